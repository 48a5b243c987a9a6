import { basename } from "node:path";
import type { OnProgress } from "../../progress.js";
import { namedRole } from "../../stream/channels.js";
import { describeStream, headerOf, type StreamDescription } from "../../stream/header.js";
import { allocateValues, type SampleBlock } from "../../stream/samples.js";
import { isAmbiguous, isMissing, parseNumber } from "../../text/numbers.js";
import { numberAt, openTable, tableRows, type Table, type TableRow } from "../../text/table.js";
import { withoutFormulaGuard } from "../../text/write-table.js";
import { oneClockRecording, type StreamOnDisk } from "../one-clock-recording.js";
import type { OpenOptions } from "../open-options.js";
import type { Recording } from "../recording.js";
import { StampSurvey, surveyOptionsOf } from "../../sampling/survey.js";
import { TimeOrder, openTimeColumn, type TimeColumn } from "../../text/time-column.js";

/** In a column with less text than this among its numbers, the text is a mistake. */
const LEAST_TEXT_SHARE = 0.25;
const NOTE_NAME = /label|comment|annotation|note|condition/i;
/** Emotiv's logger writes this in every row that has no marker. */
const NO_MARKERS = "[]";

interface ColumnSurvey {
  column: number;
  numbers: number;
  texts: number;
  firstText?: TableRow;
  /** Numbers in quotes that they do not need, beside a time that has none. That marks them as text. */
  quoted: number;
  /** Whether it holds integers only, and whether some are too large for a double. */
  areIntegers: boolean;
  areHuge: boolean;
}

const hasText = (cell: string) => cell !== "" && cell.trim() !== NO_MARKERS;

function surveyCell(table: Table, row: TableRow, survey: ColumnSurvey, timeColumn: number): void {
  const cell = row.cells[survey.column]!;
  const value = parseNumber(cell, table.numberStyle);
  const isQuoted =
    row.quoted?.includes(survey.column) && timeColumn >= 0 && !row.quoted.includes(timeColumn);
  if (value === undefined) {
    if (isAmbiguous(cell, table.numberStyle) && !isQuoted) numberAt(table, row, survey.column);
    survey.texts++;
    survey.firstText ??= row;
  } else if (isQuoted && !cell.includes(table.delimiter)) survey.quoted++;
  else if (!Number.isNaN(value) || !isMissing(cell)) survey.numbers++;
  survey.areIntegers &&=
    /^-?\d{1,19}$/.test(cell) && BigInt.asIntN(64, BigInt(cell)) === BigInt(cell);
  survey.areHuge ||= survey.areIntegers && !Number.isSafeInteger(value);
}

function isTextColumn(
  table: Table,
  { column, numbers, texts, firstText, quoted }: ColumnSurvey,
  warn: (text: string) => void,
): boolean {
  if (!firstText) return quoted > 0 && numbers === 0;
  const name = table.columns[column]!;
  if (numbers === 0 || namedRole(name) === "code" || NOTE_NAME.test(name)) return true;
  if (texts < Math.max(2, LEAST_TEXT_SHARE * (numbers + texts))) numberAt(table, firstText, column);
  warn(
    `Column "${name}" was read as text, since it has "${firstText.cells[column]!.slice(0, 40)}" in line ${firstText.line}.`,
  );
  return true;
}

/** The rate that steady stamps show. */
function nominalRateOf(survey: StampSurvey): number {
  const { rateHz, spacing } = survey.sampling();
  if (rateHz === null || spacing === "irregular" || spacing === "bursts") return 0;
  return Math.abs(Math.round(rateHz) / rateHz - 1) < 1e-3
    ? Math.round(rateHz)
    : Number(rateHz.toPrecision(5));
}

type Kind = Pick<StreamDescription, "name" | "type" | "format" | "nominalRateHz">;

/** `keeps` picks the rows that are samples of this stream. */
function streamOf(
  table: Table,
  time: TimeColumn,
  columns: number[],
  kind: Kind,
  keeps?: (row: TableRow) => boolean,
): Omit<StreamOnDisk, "survey"> {
  const channels = columns.map((column) => ({
    label: withoutFormulaGuard(table.columns[column]!),
    unit: table.units[column]?.replace(/^no_units$/, "") || undefined,
  }));
  const valueAt = (row: TableRow, column: number) => {
    if (kind.format === "double64") return numberAt(table, row, column);
    return kind.format === "int64"
      ? BigInt(row.cells[column]!)
      : withoutFormulaGuard(row.cells[column]!);
  };
  async function* read(onProgress?: OnProgress): AsyncGenerator<SampleBlock> {
    const secondsOf = time.reader();
    for await (const rows of tableRows(table, onProgress)) {
      const stamps: number[] = [];
      const values = allocateValues(
        kind.format,
        (keeps ? rows.filter(keeps) : rows).length * columns.length,
      );
      let at = 0;
      for (const row of rows) {
        const seconds = secondsOf(row);
        if (keeps?.(row) ?? true) {
          stamps.push(seconds);
          for (const column of columns) values[at++] = valueAt(row, column);
        }
      }
      if (stamps.length > 0) yield { stampsSeconds: new Float64Array(stamps), values };
    }
  }
  const desc = { title: table.title || undefined };
  return { header: headerOf(describeStream({ ...kind, channels, desc })), read };
}

/** Opens a table. Its columns of numbers make one stream, and its columns of text one of markers. */
export async function openCsv(path: string, options: OpenOptions = {}): Promise<Recording> {
  const table = await openTable(path);
  const time = await openTimeColumn(table, options);
  const warnings = [...time.warnings];
  const warn = (text: string) => void warnings.push(text);
  for (const column of time.otherColumns)
    warn(
      `Column "${table.columns[column]}" contains dates or times as text, so it is not read as a channel.`,
    );
  const columns = [...table.columns.keys()]
    .filter((column) => column !== time.column && !time.otherColumns.includes(column))
    .map((column): ColumnSurvey => ({
      column,
      numbers: 0,
      texts: 0,
      quoted: 0,
      areIntegers: true,
      areHuge: false,
    }));
  const [survey, order, secondsOf] = [new StampSurvey(), new TimeOrder(), time.reader()];
  let hasEmptyRows = false;
  for await (const rows of tableRows(table, options.onProgress)) {
    const stampsSeconds = rows.map(secondsOf);
    survey.add(stampsSeconds);
    for (const [at, row] of rows.entries()) {
      order.add(stampsSeconds[at]!, row.line);
      for (const column of columns) surveyCell(table, row, column, time.column);
      hasEmptyRows ||= columns.every(({ column }) => row.cells[column] === "");
    }
  }
  warnings.push(...order.warnings(), ...table.doubts);
  const texts = columns
    .filter((column) => isTextColumn(table, column, warn))
    .map(({ column }) => column);
  const numeric = columns.filter(({ column }) => !texts.includes(column));
  const name = basename(path).replace(/\.\w+(\.gz)?$/i, "");
  const markers = { name, type: "Markers", format: "string", nominalRateHz: 0 } as const;
  const about = {
    format: table.delimiter === "\t" ? "tsv" : "csv",
    warnings,
    close: () => Promise.resolve(),
  };
  if (numeric.length === 0)
    return oneClockRecording(about, [{ ...streamOf(table, time, texts, markers), survey }]);

  const huge = numeric.find(({ areHuge }) => areHuge);
  const format = huge && numeric.every(({ areIntegers }) => areIntegers) ? "int64" : "double64";
  if (huge && format !== "int64")
    warn(`The integers in column "${table.columns[huge.column]}" were rounded to 16 digits.`);
  const channels = numeric.map(({ column }) => column);
  const kind = { name, type: "", format, nominalRateHz: 0 } as const;
  const surveyed = async (stream: Omit<StreamOnDisk, "survey">) => {
    const survey = new StampSurvey(surveyOptionsOf(stream.header));
    for await (const { stampsSeconds } of stream.read()) survey.add(stampsSeconds);
    return { ...stream, survey };
  };
  // Muse's apps give each event a row of its own. Where rows are empty anyway, they are a gap.
  const isSample =
    texts.length > 0 && !hasEmptyRows && time.column >= 0
      ? (row: TableRow) => channels.some((column) => row.cells[column] !== "")
      : undefined;
  const samples = isSample
    ? (await surveyed(streamOf(table, time, channels, kind, isSample))).survey
    : survey;
  const nominalRateHz = options.rateHz ?? table.statedRateHz ?? nominalRateOf(samples);
  const signal = streamOf(table, time, channels, { ...kind, nominalRateHz }, isSample);
  const streams = [{ ...signal, survey: samples }];
  if (texts.length > 0) {
    const isEvent = (row: TableRow) => texts.some((column) => hasText(row.cells[column]!));
    const events = await surveyed(
      streamOf(table, time, texts, { ...markers, name: `${name} markers` }, isEvent),
    );
    if (events.survey.count > 0) streams.push(events);
  }
  return oneClockRecording(about, streams);
}
