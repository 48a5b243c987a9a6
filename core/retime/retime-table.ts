import { UserError } from "../errors.js";
import { writeWhole } from "../files.js";
import { findColumn, openTable, readColumns, type Table } from "../text/table.js";
import { copyTableWithColumn } from "../text/write-table.js";
import { copyPlainTable, readPlainTable } from "./plain-table.js";
import { retimeSeries } from "./retime-series.js";
import type { RetimeOptions, RetimeResult } from "./types.js";

const ARRIVAL_NAMES = [
  "arrival",
  "arrival time",
  "arrived",
  "host time",
  "received",
  "timestamp",
  "time",
  "t",
];
const COUNTER_NAMES = [
  "counter",
  "sample counter",
  "count",
  "sequence",
  "seq",
  "ticks",
  "device time",
];
const UNITS_IN_SECOND: Record<string, number> = {
  s: 1,
  sec: 1,
  seconds: 1,
  ms: 1e3,
  us: 1e6,
  µs: 1e6,
  μs: 1e6,
  ns: 1e9,
};
const UNIT_SUFFIX = /(?:[\s_.]+|\s*[([])(s|sec|seconds|ms|[uµμ]s|ns)[)\]]?$/i;

/** Copies a table of arrivals, with each row's fitted time in a new column, `time`. */
export async function retimeTable(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions,
): Promise<RetimeResult> {
  const { onProgress } = options;
  const table = await openTable(inputPath);
  const arrivalColumn = chooseArrivalColumn(table, options.arrivalColumn);
  const counterColumn = chooseCounterColumn(table, options);
  const columns = counterColumn < 0 ? [arrivalColumn] : [arrivalColumn, counterColumn];
  const delimiter = /\.tsv$/i.test(outputPath) ? "\t" : ",";
  const plain = delimiter === "," ? await readPlainTable(table, columns) : undefined;
  const read = plain ?? (await readColumns(table, columns, (done) => onProgress?.(done / 2)));
  const { values } = read;
  const unitsInSecond = unitOf(table, arrivalColumn);
  const arrivalSeconds = values[0]!.map((time) => time / unitsInSecond);
  const name = table.columns[arrivalColumn]!;
  const missing = arrivalSeconds.findIndex((seconds) => !Number.isFinite(seconds));
  if (missing >= 0) {
    const line = "lines" in read ? read.lines[missing] : missing + 2;
    throw new UserError(
      `${inputPath}, line ${line}: "${name}" holds no time. Fill it in, or remove the row.`,
    );
  }
  if (arrivalSeconds.length < 2) {
    throw new UserError(
      `${inputPath} has too few rows to show a clock. Give a table with a row for each sample.`,
    );
  }

  const series = { arrivalSeconds, ticks: values[1], counterName: table.columns[counterColumn] };
  const retimed = retimeSeries(series, options);
  if ("refusal" in retimed) {
    const remedy = retimed.rateHz
      ? `If the rate is right, "${name}" is not in seconds: end its name with the unit, as in "${name}_ms".`
      : `Check that "${name}" holds arrival times, or name the column with --arrival.`;
    throw new UserError(`${inputPath}: ${retimed.refusal} ${remedy}`);
  }
  const { stampsSeconds, findings } = retimed;
  const decimals = findings.trueRate > 10_000 ? 9 : 7;
  const added = { name: "time", cell: (row: number) => stampsSeconds[row]!.toFixed(decimals) };
  await writeWhole(outputPath, { overwrite: options.overwrite, inputs: [inputPath] }, (path) =>
    plain
      ? copyPlainTable(table, plain, path, added)
      : copyTableWithColumn(table, path, added, {
          delimiter,
          onProgress: (done) => onProgress?.((1 + done) / 2),
        }),
  );
  const warnings =
    options.counterWrap && counterColumn < 0
      ? [
          `--counter-wrap was not used, as there is no counter. To name one, give --counter ${listColumns(table)}.`,
        ]
      : [];
  return { streams: [{ id: 1, name, retimed: true, ...findings }], warnings };
}

function chooseArrivalColumn(table: Table, selector: string | undefined): number {
  if (selector !== undefined) return selectColumn(table, selector, "--arrival");
  if (!table.hasHeader) return 0;
  const bare = { ...table, columns: table.columns.map((name) => name.replace(UNIT_SUFFIX, "")) };
  const column = findColumn(bare, ...ARRIVAL_NAMES);
  if (column >= 0) return column;
  throw new UserError(
    `${table.path} has no column "arrival". Name the column of arrival times with --arrival: ${listColumns(table)}.`,
  );
}

/** Only by name: a logger's own row numbers look just like a device's counter, and show no loss. */
function chooseCounterColumn(table: Table, { counter }: RetimeOptions): number {
  if (counter === false) return -1;
  if (counter !== undefined) return selectColumn(table, counter, "--counter");
  return findColumn(table, ...COUNTER_NAMES);
}

function selectColumn(table: Table, selector: string, flag: string): number {
  const column = findColumn(table, selector);
  if (column >= 0) return column;
  if (/^\d+$/.test(selector) && Number(selector) < table.columns.length) return Number(selector);
  throw new UserError(
    `${table.path} has no column "${selector}". Give ${flag} an index from 0, or ${listColumns(table)}.`,
  );
}

function listColumns({ columns }: Table): string {
  return `one of ${columns.slice(0, 24).join(", ")}${columns.length > 24 ? ", …" : ""}`;
}

function unitOf({ columns, units }: Table, column: number): number {
  const unit = UNIT_SUFFIX.exec(columns[column]!) ?? UNIT_SUFFIX.exec(` ${units[column] ?? ""}`);
  return UNITS_IN_SECOND[unit?.[1]?.toLowerCase() ?? "s"] ?? 1;
}
