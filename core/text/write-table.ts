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

export function headerWithColumns(
  table: Table,
  added: readonly AddedColumn[],
  delimiter: string,
): string {
  const addedNames = added.map(({ name }) => name);
  const clashes = addedNames.map((name) => findColumn(table, name));
  const names = table.columns.map((name, at) => (clashes.includes(at) ? `${name}_original` : name));
  return `${[...names, ...addedNames].map(textCell).join(delimiter)}\n`;
}

export function addedCells(added: readonly AddedColumn[], row: number, delimiter: string): string {
  let text = added[0]!.cell(row);
  for (let at = 1; at < added.length; at++) text += delimiter + added[at]!.cell(row);
  return text;
}

/**
 * Writes the table's rows to exactly `path` in the plain form (UTF-8, one header row, decimal
 * points), with more columns at the end. A column that has one of their names gets `_original` added.
 */
export async function copyTableWithColumns(
  table: Table,
  path: string,
  added: readonly AddedColumn[],
  { delimiter = ",", onProgress }: { delimiter?: string; onProgress?: OnProgress } = {},
): Promise<void> {
  const { numberStyle } = table;
  const isPlain = numberStyle["."] === "decimal" ? /^-?[\d.]*$/ : /^-?\d*$/;
  const plain = (cell: string) =>
    isPlain.test(cell)
      ? cell
      : (plainNumeral(cell, numberStyle) ?? textCell(withoutFormulaGuard(cell)));
  async function* pieces(): AsyncGenerator<string> {
    yield headerWithColumns(table, added, delimiter);
    let index = 0;
    for await (const rows of tableRows(table, onProgress)) {
      let text = "";
      for (const { cells } of rows) {
        for (const cell of cells) text += plain(cell) + delimiter;
        text += `${addedCells(added, index++, delimiter)}\n`;
      }
      yield text;
    }
  }
  await writeFile(path, pieces());
}
