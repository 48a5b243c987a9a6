import { UserError } from "../errors.js";
import type { OnProgress } from "../progress.js";
import { setting } from "../setting-names.js";
import { joinNumbers } from "../stream/samples.js";
import { EncodingSurvey, textChunks } from "./decode.js";
import { findLayout, isComment, type Layout } from "./layout.js";
import { isAmbiguous, isNumeral, parseNumber } from "./numbers.js";
import { RowSplitter, type TableRow } from "./row-splitter.js";
import { isTimeText } from "./time-text.js";

export type { TableRow };

/** A CSV or TSV file, however it was saved. Its rows stay on disk until `tableRows` is read. */
export interface Table extends Layout {
  path: string;
  /** What may have been misread. It is complete once all rows have been read. */
  doubts: Set<string>;
}

const MAX_ROW_CHARACTERS = 16 * 1024 * 1024;
const JUDGED_CHARACTERS = 48 * 1024;
const JUDGED_LINES = 8;

function rowTooLong(path: string, line: number): UserError {
  return new UserError(
    `${path}, line ${line}: the row is longer than the limit of ${MAX_ROW_CHARACTERS} characters. ` +
      "Check that the file is a table, and that no quote is left open.",
  );
}

export async function openTable(path: string): Promise<Table> {
  let beginning = "";
  let lines = 0;
  let isWhole = true;
  for await (const chunk of textChunks(path)) {
    if (beginning.length > MAX_ROW_CHARACTERS && lines === 0) throw rowTooLong(path, 1);
    const enough = lines >= JUDGED_LINES ? JUDGED_CHARACTERS : MAX_ROW_CHARACTERS;
    if (beginning.length > enough && chunk !== "") {
      isWhole = false;
      break;
    }
    beginning += chunk;
    lines += chunk.match(/[^\r\n][\r\n]/g)?.length ?? 0;
  }
  const layout = findLayout(beginning, isWhole);
  if (layout.columns.length === 0) {
    throw new UserError(
      `${path} contains no table. It needs a header row, then a row for each sample.`,
    );
  }
  return { ...layout, path, doubts: new Set() };
}

/** The rows of data in batches, each row with one cell for each column. May be read again. */
export async function* tableRows(
  table: Table,
  onProgress?: OnProgress,
): AsyncGenerator<TableRow[]> {
  const splitter = new RowSplitter(table.delimiter, table.isPadded);
  // Where the first column is text, a # there is a value.
  const hasComments = table.firstRows.some(
    ({ cells: [first = ""] }) => isNumeral(first) || isTimeText(first),
  );
  const keep = (rows: TableRow[]) =>
    rows
      .filter((row) => row.line > table.lastHeadLine && !(hasComments && isComment(row)))
      .map((row) => fitted(table, row));
  const encoding = new EncodingSurvey();
  for await (const chunk of textChunks(table.path, onProgress, encoding)) {
    yield keep(splitter.push(chunk));
    if (splitter.heldCharacters > MAX_ROW_CHARACTERS) throw rowTooLong(table.path, splitter.line);
  }
  if (encoding.isUnknown)
    table.doubts.add(
      `${encoding.warnings()[0]} If the letters are wrong, save the table as UTF-8.`,
    );
  const lacksLineEnd = splitter.isInsideLine;
  const rest = splitter.push("", true);
  const last = rest.at(-1);
  if (lacksLineEnd && last && isCutShort(table, last)) {
    table.doubts.add(
      `The file ends in the middle of line ${last.line}, so the last value there may have lost digits. If it was copied, copy it again.`,
    );
  }
  yield keep(rest);
  if (splitter.heldCharacters > 0) {
    throw new UserError(
      `${table.path}, line ${splitter.line}: a quote is opened and never closed. Close it, or remove it.`,
    );
  }
}

/** Some programs leave out the empty cells at a row's end, so the first rows set the standard. */
function isCutShort({ firstRows, lastHeadLine }: Table, row: TableRow): boolean {
  const others = firstRows.filter((other) => other.line < row.line && !isComment(other));
  const isData = row.line > lastHeadLine && !isComment(row) && others.length > 0;
  return isData && others.every(({ cells }) => cells.length > row.cells.length);
}

function fitted({ columns, path, delimiter }: Table, row: TableRow): TableRow {
  const { cells, line } = row;
  while (cells.length < columns.length) cells.push("");
  if (cells.length === columns.length) return row;
  const width = cells.findLastIndex(Boolean) + 1;
  if (width > columns.length) {
    throw new UserError(
      `${path}, line ${line}: "${cells.join(delimiter).slice(0, 60)}" has ${width} values, and the table has ` +
        `${columns.length} columns. Name every column in the header` +
        (delimiter === "," ? "; with decimal commas, separate the columns by semicolons." : "."),
    );
  }
  cells.length = columns.length;
  return row;
}

const comparable = (name: string) => name.toLowerCase().replace(/[\s_.-]+/g, "");

/** The first of `names` that is a column, whatever its letter case, spaces and underscores; or -1. */
export function findColumn(table: Table, ...names: string[]): number {
  const columns = table.columns.map(comparable);
  return names.map((name) => columns.indexOf(comparable(name))).find((at) => at >= 0) ?? -1;
}

export function listColumns({ columns }: Table): string {
  return columns.slice(0, 24).join(", ") + (columns.length > 24 ? ", …" : "");
}

/** The column that the setting `key` picks, by name or by index from 0. */
export function selectColumn(table: Table, selector: string, key: string): number {
  const column = findColumn(table, selector);
  if (column >= 0) return column;
  if (/^\d+$/.test(selector) && Number(selector) < table.columns.length) return Number(selector);
  throw new UserError(
    `${table.path} has no column "${selector}". Give ${setting(key)} an index from 0, or one of: ${listColumns(table)}.`,
  );
}

/** An error about one cell, which names its line, column and value. */
export function cellError(table: Table, row: TableRow, column: number, fault: string): UserError {
  const value = row.cells[column]!.slice(0, 40);
  return new UserError(
    `${table.path}, line ${row.line}, column "${table.columns[column]}": "${value}" ${fault}`,
  );
}

/** NaN for an empty cell. Text, and a number that can be read in two ways, are refused. */
export function numberAt(table: Table, row: TableRow, column: number): number {
  const cell = row.cells[column]!;
  const value = parseNumber(cell, table.numberStyle);
  if (value !== undefined) return value;
  const fault = isAmbiguous(cell, table.numberStyle)
    ? "could have a decimal mark or a thousands separator. Save the file with decimal points and no thousands separators."
    : "is not a number. Correct it, or remove the row.";
  throw cellError(table, row, column, fault);
}

/** Whole columns of numbers, each made by a function that is given every row in turn. */
export async function readColumns(
  table: Table,
  readers: readonly ((row: TableRow) => number)[],
  onProgress?: OnProgress,
): Promise<Float64Array[]> {
  const parts = readers.map((): Float64Array[] => []);
  for await (const rows of tableRows(table, onProgress)) {
    readers.forEach((read, at) => parts[at]!.push(new Float64Array(rows.map(read))));
  }
  return parts.map(joinNumbers);
}
