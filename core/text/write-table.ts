import { writeFile } from "node:fs/promises";
import type { OnProgress } from "../progress.js";
import { plainNumeral } from "./numbers.js";
import { findColumn, tableRows, type Table } from "./table.js";

const FORMULA_START = /^'*\s*[=+\-@]|^'*[\t\r]/;
const SIGNED_NUMBER = /^[+-](\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;

/** Whether a spreadsheet would run this text, so that `textCell` puts an apostrophe before it. */
export function looksLikeFormula(text: string): boolean {
  return FORMULA_START.test(text) && !SIGNED_NUMBER.test(text);
}

/** Text as one cell of a CSV or TSV file. */
export function textCell(text: string): string {
  const inert = looksLikeFormula(text) ? `'${text}` : text;
  return NEEDS_QUOTES.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Takes off the apostrophe that `textCell` added. */
export function withoutFormulaGuard(cell: string): string {
  return cell.startsWith("'") && looksLikeFormula(cell.slice(1)) ? cell.slice(1) : cell;
}

export interface AddedColumn {
  name: string;
  /** The text of the cell, for each row counted from 0. */
  cell: (row: number) => string;
}

export function headerWithColumn(table: Table, addedName: string, delimiter: string): string {
  const clash = findColumn(table, addedName);
  const names = table.columns.map((name, at) => (at === clash ? `${name}_original` : name));
  return `${[...names, addedName].map(textCell).join(delimiter)}\n`;
}

/**
 * Writes the table's rows to exactly `path` in the plain form (UTF-8, one header row, decimal
 * points), with one more column at the end. A column that has its name gets `_original` added.
 */
export async function copyTableWithColumn(
  table: Table,
  path: string,
  added: AddedColumn,
  { delimiter = ",", onProgress }: { delimiter?: string; onProgress?: OnProgress } = {},
): Promise<void> {
  const { numberStyle } = table;
  const isPlain = numberStyle["."] === "decimal" ? /^-?[\d.]*$/ : /^-?\d*$/;
  const plain = (cell: string) =>
    isPlain.test(cell)
      ? cell
      : (plainNumeral(cell, numberStyle) ?? textCell(withoutFormulaGuard(cell)));
  async function* pieces(): AsyncGenerator<string> {
    yield headerWithColumn(table, added.name, delimiter);
    let index = 0;
    for await (const rows of tableRows(table, onProgress)) {
      let text = "";
      for (const { cells } of rows) {
        for (const cell of cells) text += plain(cell) + delimiter;
        text += `${added.cell(index++)}\n`;
      }
      yield text;
    }
  }
  await writeFile(path, pieces());
}
