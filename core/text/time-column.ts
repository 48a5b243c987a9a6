// Which column of a table holds its times, and what they mean. Every command asks here.
import { UserError } from "../errors.js";
import { setting } from "../setting-names.js";
import { median } from "../statistics.js";
import { isMissing, parseNumber, plainNumeral } from "./numbers.js";
import {
  cellError,
  findColumn,
  listColumns,
  numberAt,
  selectColumn,
  tableRows,
  type Table,
  type TableRow,
} from "./table.js";
import { isTimeText, parseTimeText, unwrapper } from "./time-text.js";
import {
  TIME_UNITS,
  toSecondsFrom,
  unitInWords,
  unitNamedIn,
  unixUnitOf,
  type TimeUnit,
} from "./time-units.js";

export interface TimeOptions {
  /** A table's nominal rate. One with no column of times needs it. */
  rateHz?: number;
  /** A table's column of times, by name or index, where it has no usual name. */
  timeColumn?: string;
  /** The unit of that column, where the table does not state it. */
  timeUnit?: TimeUnit;
}

export interface TimeColumn {
  /** -1 where times are counted from a rate. */
  column: number;
  /** Columns of dates or times as text, besides that one. They hold neither signal nor markers. */
  otherColumns: number[];
  /** What was assumed. */
  warnings: string[];
  /** Gives a function that takes every row in turn, and gives its time in seconds. */
  reader(): (row: TableRow) => number;
  /** Where a cell's number is all that is needed. */
  toSeconds?: (value: number) => number;
}

const USUAL_NAMES = [
  "time",
  "timestamp",
  "timestamps",
  "times",
  "seconds",
  "t",
  "onset",
  "arrival",
];
const TIME_WORD =
  /time|stamp|elapsed|arriv|zeit|^(t|ts|tiempo|temps|tempo|date|clock|unix|epoch|onset)(?![a-z\d])/i;
/** No biosignal is sampled this fast, so such times are not in seconds. */
const FASTEST_RATE_HZ = 200_000;
/** Even steps this long, over this many rows, are more likely milliseconds than seconds. */
const SLOW = { stepSeconds: 1.05, rows: 100 };
/** Excel dates from 1990 to 2065, and the steps at which slow loggers write them. */
const EXCEL = { least: 32_874, most: 60_268, stepsSeconds: [0.5, 1, 2, 5, 10, 15, 30, 60] };

const firstCells = ({ firstRows }: Table, column: number) =>
  firstRows.map((row) => row.cells[column] ?? "");

const firstNumbers = (table: Table, column: number) =>
  firstCells(table, column)
    .map((cell) => parseNumber(cell, table.numberStyle) ?? NaN)
    .filter(Number.isFinite);

function isMostly(table: Table, column: number, test: (cell: string) => boolean): boolean {
  const cells = firstCells(table, column).slice(0, 50);
  return cells.filter(test).length > 0.75 * cells.length;
}

const holdsTimeText = (table: Table, column: number) => isMostly(table, column, isTimeText);
const holdsDatesOnly = (table: Table, column: number) =>
  isMostly(table, column, (cell) => !/[:P]|day/.test(cell) && isTimeText(cell));

function rises(values: number[], share = 0.75): boolean {
  const kept = values.filter((value, at) => at === 0 || value >= values[at - 1]!).length;
  return values.at(-1)! > values[0]! && kept >= share * values.length;
}

/** Such as `millis`, `Hours` or `ms_since_start`. `HR` is a heart rate. */
const isUnitAlone = (name: string) =>
  /^\P{L}*(?!hr$)\p{L}{2,}\P{L}*$|since|^s$/iu.test(name) && unitNamedIn(name) !== undefined;

/** -1 if there is none. A column named in `preferred` comes first, with or without a unit. */
export function findTimeColumn(table: Table, preferred: readonly string[] = []): number {
  if (table.startSeconds && table.statedRateHz) return -1;
  const { columns } = table;
  const bare = columns.map((name) =>
    unitNamedIn(name)
      ? name.replace(/([\s_./([]+\p{L}+[)\]]?|(?<=\p{Ll})\p{Lu}\p{L}*)$/u, "")
      : name,
  );
  const all = [...columns.keys()];
  const isText = (at: number) => holdsTimeText(table, at) && !holdsDatesOnly(table, at);
  const isUnix = (at: number) => unixUnitOf(firstNumbers(table, at)[0]!) !== undefined;
  const isRising = (at: number) => rises(firstNumbers(table, at));
  const named = all.filter((at) => TIME_WORD.test(columns[at]!));
  // With no names to go by, a first column of fractions that never fall can only be time.
  const first = table.hasHeader ? [] : firstNumbers(table, 0);
  const searches = [
    () => findColumn(table, ...preferred),
    () => findColumn({ ...table, columns: bare }, ...preferred),
    () => findColumn(table, ...USUAL_NAMES),
    () => named.find((at) => isText(at) || isRising(at)),
    () => all.find((at) => isUnitAlone(columns[at]!) && isRising(at)),
    () => (first.length > 2 && rises(first, 1) && !first.every(Number.isInteger) ? 0 : -1),
    () => all.find((at) => isUnix(at) && rises(firstNumbers(table, at), 1)),
    () => all.find(isText),
    () => named.find((at) => /time|stamp/i.test(columns[at]!) || holdsTimeText(table, at)),
  ];
  for (const search of searches) {
    const column = search() ?? -1;
    if (column >= 0) return column;
  }
  return -1;
}

/** The unit that the table states, or else the one that its numbers suggest, with a warning. */
function unitOf(table: Table, column: number, rateHz: number | undefined, warnings: string[]) {
  const name = table.columns[column]!;
  const values = firstNumbers(table, column);
  const [first = 0] = values;
  const step = (values.at(-1)! - first) / (values.length - 1);
  const taken = (unit: TimeUnit, evidence: string, kind = ""): TimeUnit => {
    const what = kind + unitInWords(unit);
    warnings.push(
      `Based on ${evidence}, column "${name}" was read as ${what}. If that is wrong, give ${setting("timeUnit")}.`,
    );
    return unit;
  };
  const stated = unitNamedIn(table.units[column] ?? "") ?? unitNamedIn(name);
  const isExcelSized = first > EXCEL.least && first < EXCEL.most;
  if (stated) return stated === "d" && isExcelSized ? taken("excel", "its size") : stated;
  const unix = unixUnitOf(first);
  if (unix) return unix === "s" ? unix : taken(unix, "its size", "Unix time in ");
  if (values.every((value) => value === first)) return "s";

  const stepIn = (unit: TimeUnit) => toSecondsFrom(unit)(step) - toSecondsFrom(unit)(0);
  const fitting = TIME_UNITS.filter((unit) => unit !== (isExcelSized ? "d" : "excel")).find(
    (unit) => Math.abs(Math.log(stepIn(unit) * rateHz!)) < Math.log(1.5),
  );
  if (fitting) return fitting === "s" ? fitting : taken(fitting, `the rate of ${rateHz} Hz`);
  const isTooFast = step > 0 && step < 1 / FASTEST_RATE_HZ;
  const isLoggerStep = EXCEL.stepsSeconds.some((one) => Math.abs(stepIn("d") / one - 1) < 0.005);
  if (isExcelSized && (isTooFast || isLoggerStep)) return taken("excel", "its size and steps");

  const areWhole = values.every(Number.isInteger);
  const steps = values.slice(1).map((value, at) => Math.abs(value - values[at]! - step));
  const isSlow =
    values.length >= SLOW.rows && step > SLOW.stepSeconds && median(steps) < 0.25 * step;
  if (!areWhole && !isSlow && !isTooFast) return "s";
  const doubt =
    `line ${table.firstRows[0]!.line}, column "${name}": the unit is in doubt. Times such as ${first} and ` +
    `${values.find((value) => value !== first)} could be seconds or ${isTooFast ? "days" : "milliseconds"}`;
  const remedy = `Put the unit in the header, as in "${name} (ms)", or give ${setting("timeUnit")}.`;
  // Our own tables and those of BIDS have seconds under these names.
  if (areWhole && !/^(time|onset)$/i.test(name))
    throw new UserError(`${table.path}, ${doubt}. ${remedy}`);
  warnings.push(`In ${doubt}, and were read as seconds. ${remedy}`);
  return "s";
}

function numberReader(table: Table, column: number, unit: TimeUnit) {
  const scale = toSecondsFrom(unit);
  const toSeconds = (value: number) => (table.startSeconds ?? 0) + scale(value);
  // Unix time in nanoseconds has more digits than a double, so the point is moved before rounding.
  const isLong = unit === "ns" && firstNumbers(table, column)[0]! > Number.MAX_SAFE_INTEGER;
  const read = (row: TableRow) => {
    const exact = isLong
      ? Number(`${plainNumeral(row.cells[column]!, table.numberStyle)}e-9`)
      : NaN;
    const seconds = Number.isNaN(exact) ? toSeconds(numberAt(table, row, column)) : exact;
    if (Number.isFinite(seconds)) return seconds;
    throw cellError(table, row, column, "is not a time. Fill it in, or remove the row.");
  };
  return { reader: () => read, toSeconds: isLong ? undefined : toSeconds };
}

/** Of the two ways to read dates such as 01/02/2024, the one that fits the whole column best. */
async function isDayFirst(table: Table, textOf: (row: TableRow) => string, warnings: string[]) {
  const first = textOf(table.firstRows[0]!);
  const readings = [parseTimeText(first), parseTimeText(first, true)];
  if (!readings[0]?.isEitherOrder || !readings[1]) return !readings[0];
  let last = first;
  for await (const rows of tableRows(table)) if (rows.length > 0) last = textOf(rows.at(-1)!);
  const [monthFirst, dayFirst] = readings.map((reading, at) =>
    Math.abs((parseTimeText(last, at === 1)?.seconds ?? Infinity) - reading!.seconds),
  );
  if (monthFirst === dayFirst && readings[0].seconds !== readings[1].seconds) {
    warnings.push(
      `In "${first}" the month was assumed to come before the day. If it does not, the date is wrong, but the intervals are still right.`,
    );
  }
  return dayFirst! < monthFirst! - 1;
}

async function textReader(table: Table, column: number, dateColumn: number, warnings: string[]) {
  const textOf = ({ cells }: TableRow) =>
    (dateColumn < 0 ? "" : `${cells[dateColumn]} `) + cells[column]!;
  const dayFirst = await isDayFirst(table, textOf, warnings);
  const reader = () => {
    const unwrap = unwrapper();
    return (row: TableRow) => {
      const time = parseTimeText(textOf(row), dayFirst);
      if (time) return unwrap(time);
      const forms = "2024-01-31 13:45:00.250, 1:45:00.250 PM or a number of seconds";
      throw cellError(table, row, column, `is not a time. Give every row one, such as ${forms}.`);
    };
  };
  return { reader };
}

function chooseColumn(table: Table, { timeColumn, rateHz }: TimeOptions): number {
  if (timeColumn !== undefined) return selectColumn(table, timeColumn, "timeColumn");
  const column = findTimeColumn(table);
  // Whoever gives a rate for bare numbers says that they are all signal.
  return rateHz && !table.hasHeader && !holdsTimeText(table, column) ? -1 : column;
}

export async function openTimeColumn(
  table: Table,
  options: TimeOptions,
  column = chooseColumn(table, options),
): Promise<TimeColumn> {
  const { timeUnit, rateHz = table.statedRateHz } = options;
  const isUnreadTime = (cell: string) => /\d:\d\d:\d/.test(cell);
  const otherColumns = [...table.columns.keys()].filter(
    (at) =>
      at !== column &&
      column >= 0 &&
      (holdsTimeText(table, at) ||
        (TIME_WORD.test(table.columns[at]!) && isMostly(table, at, isUnreadTime))),
  );
  const warnings: string[] = [];
  if (column < 0) {
    if (rateHz === undefined) {
      throw new UserError(
        `${table.path} has no column of times (${table.hasHeader ? `it has: ${listColumns(table)}` : "it has no header"}). ` +
          `Name that column "time", or give ${setting("timeColumn")} or ${setting("inputRate")}.`,
      );
    }
    const reader = () => {
      let index = 0;
      return () => (table.startSeconds ?? 0) + index++ / rateHz;
    };
    return { column, otherColumns, warnings, reader };
  }
  const first = firstCells(table, column).find((cell) => !isMissing(cell)) ?? "";
  if (
    parseNumber(first, table.numberStyle) === undefined &&
    /\d[:/]\d|\d-\d|\d days?|^P|\.\d+\./.test(first)
  ) {
    const dateColumn = parseTimeText(first)?.wrapSeconds
      ? (otherColumns.find((at) => holdsDatesOnly(table, at)) ?? -1)
      : -1;
    return {
      column,
      otherColumns,
      warnings,
      ...(await textReader(table, column, dateColumn, warnings)),
    };
  }
  const unit = timeUnit ?? unitOf(table, column, rateHz, warnings);
  return { column, otherColumns, warnings, ...numberReader(table, column, unit) };
}

/** Finds the lines at which a table's time goes back. */
export class TimeOrder {
  private previousSeconds = -Infinity;
  private count = 0;
  private firstLine = 0;
  private worst = { line: 0, seconds: 0 };

  add(seconds: number, line: number): void {
    const backSeconds = this.previousSeconds - seconds;
    this.previousSeconds = seconds;
    if (!(backSeconds > 0)) return;
    if (this.count++ === 0) this.firstLine = line;
    if (backSeconds > this.worst.seconds) this.worst = { line, seconds: backSeconds };
  }

  warnings(): string[] {
    const { count, firstLine, worst } = this;
    if (count === 0) return [];
    const step = `by ${Number(worst.seconds.toPrecision(4))} s at line ${worst.line}`;
    const where =
      count === 1 ? step : `${count} times, first at line ${firstLine}, and most ${step}`;
    return [`Time goes back ${where}. The rows were kept in the file's order.`];
  }
}
