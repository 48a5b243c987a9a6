// Most tables are one header row and then bare decimal numbers. Such a file is read and copied as
// bytes, several times faster than by the reader that takes every form.
import { readFile, stat, writeFile } from "node:fs/promises";
import type { Table } from "../text/table.js";
import { addedCells, headerWithColumns, type AddedColumn } from "../text/write-table.js";

/** The file is held in memory. A larger one is streamed by the general reader. */
const MAX_BYTES = 64 * 1024 * 1024;
const [FEED, RETURN, COMMA, MINUS, POINT, ZERO] = [10, 13, 44, 45, 46, 48];
/** With this many digits, a number and its power of ten are exact, and so is their quotient. */
const EXACT_DIGITS = 15;
const PIECE_BYTES = 128 * 1024;

export interface PlainTable {
  /** Of the columns that were asked for. */
  values: Float64Array[];
  /** The rows, each ended by a line feed. */
  body: Buffer;
}

/** Undefined if the table is of any other form. */
export async function readPlainTable(
  table: Table,
  columns: readonly number[],
): Promise<PlainTable | undefined> {
  const { path, delimiter, hasHeader, lastHeadLine, numberStyle } = table;
  if (delimiter !== "," || !hasHeader || lastHeadLine !== 1 || numberStyle["."] !== "decimal")
    return undefined;
  if ((await stat(path)).size > MAX_BYTES) return undefined;
  const bytes = await readFile(path);
  const headerEnd = bytes.indexOf(FEED);
  if (headerEnd < 1 || bytes.subarray(0, headerEnd - 1).includes(RETURN)) return undefined;
  const rest = bytes.subarray(headerEnd + 1);
  const body = rest.at(-1) === FEED ? rest : Buffer.concat([rest, Buffer.of(FEED)]);
  const values = parseRows(body, table.columns.length, columns);
  return values && { values, body };
}

function parseRows(
  body: Buffer,
  width: number,
  columns: readonly number[],
): Float64Array[] | undefined {
  const rowCount = countRows(body);
  const values = columns.map(() => new Float64Array(rowCount));
  const cells = new Float64Array(width);
  for (let row = 0, at = 0; row < rowCount; row++) {
    for (let column = 0; column < width; column++) {
      const from = at;
      if (body[at] === MINUS) at++;
      let mantissa = 0;
      let digits = 0;
      let scale = 0;
      for (; ; at++) {
        const digit = body[at]! - ZERO;
        if (digit >= 0 && digit <= 9) {
          mantissa = mantissa * 10 + digit;
          digits++;
          scale *= 10;
        } else if (body[at] === POINT && scale === 0) scale = 1;
        else break;
      }
      if (digits === 0) return undefined;
      cells[column] =
        digits > EXACT_DIGITS
          ? Number(body.toString("latin1", from, at))
          : (body[from] === MINUS ? -mantissa : mantissa) / (scale || 1);
      if (column === width - 1 && body[at] === RETURN) at++;
      if (body[at++] !== (column === width - 1 ? FEED : COMMA)) return undefined;
    }
    for (let index = 0; index < columns.length; index++)
      values[index]![row] = cells[columns[index]!]!;
  }
  return values;
}

/** Writes what `copyTableWithColumns` would. The added cells hold no line break. */
export async function copyPlainTable(
  table: Table,
  { body }: PlainTable,
  path: string,
  added: readonly AddedColumn[],
): Promise<void> {
  function* pieces(): Generator<string | Uint8Array> {
    yield headerWithColumns(table, added, ",");
    for (let from = 0, row = 0; from < body.length;) {
      const to = body.indexOf(FEED, from + PIECE_BYTES) + 1 || body.length;
      const rows = body.subarray(from, to);
      const cells = Array.from({ length: countRows(rows) }, () => addedCells(added, row++, ","));
      yield appendCells(rows, Buffer.from(`${cells.join("\n")}\n`));
      from = to;
    }
  }
  await writeFile(path, pieces());
}

/** `cells` has a line for each row. */
function appendCells(rows: Buffer, cells: Buffer): Uint8Array {
  const joined = new Uint8Array(rows.length + cells.length);
  let size = 0;
  for (let at = 0, cellAt = 0; at < rows.length; at++) {
    const byte = rows[at]!;
    if (byte === FEED) {
      joined[size++] = COMMA;
      while ((joined[size++] = cells[cellAt++]!) !== FEED);
    } else if (byte !== RETURN) joined[size++] = byte;
  }
  return joined.subarray(0, size);
}

function countRows(body: Buffer): number {
  let count = 0;
  for (let at = 0; at < body.length; at++) if (body[at] === FEED) count++;
  return count;
}
