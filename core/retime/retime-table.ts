import { UserError } from "../errors.js";
import { writeWhole } from "../output-files.js";
import { setting } from "../setting-names.js";
import {
  findColumn,
  listColumns,
  numberAt,
  openTable,
  readColumns,
  selectColumn,
  type Table,
  type TableRow,
} from "../text/table.js";
import { TimeOrder, findTimeColumn, openTimeColumn } from "../text/time-column.js";
import { copyTableWithColumns } from "../text/write-table.js";
import { copyPlainTable, readPlainTable } from "./plain-table.js";
import { retimeSeries } from "./retime-series.js";
import type { RetimeOptions, RetimeResult } from "./types.js";

const ARRIVAL_NAMES = ["arrival", "arrival time", "arrived", "host time", "received"];
const COUNTER_NAMES = [
  "counter",
  "sample counter",
  "count",
  "sequence",
  "seq",
  "ticks",
  "device time",
];

/** Copies a table of arrivals, with each row's fitted time in a new column, `time`. */
export async function retimeTable(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions,
): Promise<RetimeResult> {
  const { onProgress } = options;
  const table = await openTable(inputPath);
  const arrivalColumn = chooseArrivalColumn(table, options.timeColumn);
  const counterColumn = chooseCounterColumn(table, options);
  const name = table.columns[arrivalColumn]!;
  const delimiter = /\.tsv$/i.test(outputPath) ? "\t" : ",";
  const { arrivalSeconds, ticks, plain, warnings } = await readArrivals(
    table,
    [arrivalColumn, counterColumn],
    { ...options, onProgress: (done) => onProgress?.(done / 2) },
  );
  if (arrivalSeconds.length < 2) {
    throw new UserError(
      `${inputPath} has too few rows for a clock fit. Give a table with a row for each sample.`,
    );
  }

  const series = {
    stampsSeconds: arrivalSeconds,
    ticks,
    counterName: table.columns[counterColumn],
  };
  const retimed = retimeSeries(series, {
    ...options,
    rateHz: options.rateHz ?? table.statedRateHz,
  });
  if ("refusal" in retimed) {
    const remedy = retimed.rateHz
      ? `If the rate is right, check the unit of "${name}", and give ${setting("timeUnit")}.`
      : `Check that "${name}" contains arrival times, or name the column with ${setting("timeColumn")}.`;
    throw new UserError(`${inputPath}: ${retimed.refusal} ${remedy}`);
  }
  const { outcome, stampsSeconds, uncertaintiesSeconds } = retimed;
  if (!outcome.retimed) warnings.push(`Column "${name}" keeps its times. ${outcome.reason}`);
  const decimals = outcome.trueRate! > 10_000 ? 9 : 7;
  const added = [{ name: "time", cell: (row: number) => stampsSeconds[row]!.toFixed(decimals) }];
  if (options.uncertainty) {
    // Rounded up, since it is a bound. It is empty where none is known.
    const cell = (row: number) => {
      const microseconds = Math.ceil((uncertaintiesSeconds?.[row] ?? NaN) * 1e6);
      return Number.isFinite(microseconds) ? `${microseconds / 1000}` : "";
    };
    added.push({ name: "uncertainty_ms", cell });
  }
  await writeWhole(outputPath, { overwrite: options.overwrite, inputs: [inputPath] }, (path) =>
    plain && delimiter === ","
      ? copyPlainTable(table, plain, path, added)
      : copyTableWithColumns(table, path, added, {
          delimiter,
          onProgress: (done) => onProgress?.((1 + done) / 2),
        }),
  );
  if (options.counterWrap && counterColumn < 0) {
    warnings.push(
      `${setting("counterWrap")} was not used, as there is no counter. To name one, give ${setting("counter")}: one of ${listColumns(table)}.`,
    );
  }
  return { streams: [{ id: 1, name, ...outcome }], warnings: [...warnings, ...table.doubts] };
}

async function readArrivals(
  table: Table,
  [arrivalColumn, counterColumn]: [number, number],
  { rateHz, timeUnit, onProgress }: RetimeOptions,
) {
  const time = await openTimeColumn(table, { rateHz, timeUnit }, arrivalColumn);
  const counters = counterColumn < 0 ? [] : [counterColumn];
  const plain = time.toSeconds && (await readPlainTable(table, [arrivalColumn, ...counters]));
  const order = new TimeOrder();
  const secondsOf = time.reader();
  const inOrder = (seconds: number, line: number) => (order.add(seconds, line), seconds);
  const [arrivalSeconds, ticks] = plain
    ? [
        plain.values[0]!.map((value, row) => inOrder(time.toSeconds!(value), row + 2)),
        plain.values[1],
      ]
    : await readColumns(
        table,
        [
          (row) => inOrder(secondsOf(row), row.line),
          ...counters.map((column) => (row: TableRow) => numberAt(table, row, column)),
        ],
        onProgress,
      );
  return {
    arrivalSeconds,
    ticks,
    plain,
    warnings: [...time.warnings, ...order.warnings()],
  };
}

function chooseArrivalColumn(table: Table, selector: string | undefined): number {
  if (selector !== undefined) return selectColumn(table, selector, "timeColumn");
  const column = findTimeColumn(table, ARRIVAL_NAMES);
  if (column >= 0) return column;
  if (!table.hasHeader && !table.statedRateHz) return 0;
  throw new UserError(
    `${table.path} has no column of arrival times. If it has one, name it with ${setting("timeColumn")}: one of ${listColumns(table)}.`,
  );
}

/** Only by name: a logger's own row numbers look just like a device's counter, and show no loss. */
function chooseCounterColumn(table: Table, { counter }: RetimeOptions): number {
  if (counter === false) return -1;
  if (counter !== undefined) return selectColumn(table, counter, "counter");
  return findColumn(table, ...COUNTER_NAMES);
}
