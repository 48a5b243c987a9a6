import { UserError } from "../../errors.js";
import { isNumeral, parseNumber } from "../../text/numbers.js";
import { cellError, findColumn, numberAt, type Table, type TableRow } from "../../text/table.js";
import type { OpenOptions, TimeUnit } from "../open-options.js";

export interface TimeSource {
  /** -1 where times are counted from a rate. */
  column: number;
  secondsOf(row: TableRow, index: number): number;
}

const PER_SECOND: Record<TimeUnit, number> = { s: 1, ms: 1e3, us: 1e6, ns: 1e9 };
const UNIT_NAMES: [TimeUnit, RegExp][] = [
  ["ms", /(^|[^a-z])(ms|msecs?|millis|milliseconds?)[\])]?$/i],
  ["us", /(^|[^a-z])([uµμ]s|usecs?|micros|microseconds?)[\])]?$/i],
  ["ns", /(^|[^a-z])(ns|nanos|nanoseconds?)[\])]?$/i],
  ["s", /(^|[^a-z])(s|secs?|seconds?)[\])]?$/i],
];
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
const TIME_WORD = /time|stamp|^(t|zeit|tiempo|temps|millis|micros)(?![a-z\d])/i;
/** Unix time in seconds stays under the first of these until the year 5138. */
const UNIX_UNITS: [TimeUnit, number][] = [
  ["ns", 1e17],
  ["us", 1e14],
  ["ms", 1e11],
];
const DAY_SECONDS = 86_400;
/** A time this long before the first row's is on the next day. */
const WRAP_MARGIN_SECONDS = 3600;
const CLOCK_TIME =
  /^(?:(\d{4})[-/](\d\d)[-/](\d\d)[T _])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(Z|[+-]\d\d:?\d\d)?$/;

/** Unix time for a date, which is UTC unless it names its zone; otherwise seconds since midnight. */
function clockSeconds(cell: string): number {
  const [, year = "1970", month = "01", day = "01", hours, minutes, seconds, zone = "Z"] =
    CLOCK_TIME.exec(cell) ?? [];
  const minuteMs = Date.parse(
    `${year}-${month}-${day}T${hours?.padStart(2, "0")}:${minutes}:00${zone}`,
  );
  return minuteMs / 1000 + Number(seconds?.replace(",", "."));
}

/** Times of day alone start again at midnight. */
function afterMidnight(seconds: number, firstSeconds: number): number {
  const hasWrapped = firstSeconds < DAY_SECONDS && seconds < firstSeconds - WRAP_MARGIN_SECONDS;
  return hasWrapped ? seconds + DAY_SECONDS : seconds;
}

function firstNumbers({ firstRows, numberStyle }: Table, column: number): number[] {
  return firstRows
    .map((row) => parseNumber(row.cells[column] ?? "", numberStyle) ?? NaN)
    .filter(Number.isFinite);
}

function findTimeColumn(table: Table, { timeColumn, rateHz }: OpenOptions): number {
  const { columns, path } = table;
  const shown = columns.slice(0, 12).join(", ") + (columns.length > 12 ? ", …" : "");
  if (timeColumn !== undefined) {
    const named = findColumn(table, timeColumn);
    const column = named < 0 && /^\d+$/.test(timeColumn) ? Number(timeColumn) : named;
    if (column >= 0 && column < columns.length) return column;
    throw new UserError(
      `${path} has no column "${timeColumn}". Give an index from 0, or one of: ${shown}.`,
    );
  }
  const usual = findColumn(table, ...USUAL_NAMES);
  const column = usual >= 0 ? usual : columns.findIndex((name) => TIME_WORD.test(name));
  if (column >= 0 || rateHz !== undefined) return column;
  // With no names to go by, a first column of fractions that never fall can only be time.
  const first = firstNumbers(table, 0);
  const isRising =
    first.length > 2 && first.every((value, at) => at === 0 || value >= first[at - 1]!);
  if (!table.hasHeader && isRising && first.at(-1)! > first[0]! && !first.every(Number.isInteger))
    return 0;
  throw new UserError(
    `${path} has no column of times (${table.hasHeader ? `it has: ${shown}` : "it has no header"}). ` +
      'Name that column "time", or give convert --time-column or --input-rate.',
  );
}

function unitOf(table: Table, column: number, warn: (text: string) => void): TimeUnit {
  const name = table.columns[column]!;
  for (const text of [table.units[column] ?? "", name]) {
    const stated = UNIT_NAMES.find(([, pattern]) => pattern.test(text));
    if (stated) return stated[0];
  }
  const first = firstNumbers(table, column);
  const unix = UNIX_UNITS.find(([, least]) => first[0]! >= least)?.[0];
  if (unix) warn(`By its size, column "${name}" was taken for Unix time in ${unix}.`);
  if (unix || /^(time|onset)$/i.test(name) || first.length < 2 || !first.every(Number.isInteger))
    return unix ?? "s";
  throw new UserError(
    `${table.path}, line ${table.firstRows[0]!.line}, column "${name}": whole numbers such as ${first[0]} could be seconds or milliseconds. ` +
      `Put the unit in the header, as in "${name} (ms)", or give convert --time-unit.`,
  );
}

export function timeSourceOf(
  table: Table,
  options: OpenOptions,
  warn: (text: string) => void,
): TimeSource {
  const column = findTimeColumn(table, options);
  if (column < 0) return { column, secondsOf: (_, index) => index / options.rateHz! };
  const first = table.firstRows[0]?.cells[column] ?? "";
  const isClock = !isNumeral(first) && /\d[:/]\d/.test(first);
  const firstSeconds = clockSeconds(first);
  const perSecond = isClock ? 1 : PER_SECOND[options.timeUnit ?? unitOf(table, column, warn)];
  return {
    column,
    secondsOf(row) {
      const seconds = isClock
        ? afterMidnight(clockSeconds(row.cells[column]!), firstSeconds)
        : numberAt(table, row, column) / perSecond;
      if (Number.isFinite(seconds)) return seconds;
      const forms = isClock ? "2024-01-31 13:45:00.250, 13:45:00.250 or seconds" : "seconds";
      throw cellError(table, row, column, `is not a time. Give every row one, as ${forms}.`);
    },
  };
}
