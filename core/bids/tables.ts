// The dataset's tab-separated tables. Users edit some of them, and their edits stay as they are.
import { UserError } from "../errors.js";
import { onOneLine } from "../formats/brainvision/syntax.js";
import { looksLikeFormula } from "../text/write-table.js";

export const NOT_KNOWN = "n/a";

/**
 * Someone's text as a cell that every reader takes for that one text. MNE knows no quoting, and pandas
 * and spreadsheets do, so a leading quote is guarded as a formula is.
 */
export function tsvCell(text: string): string {
  const line = onOneLine(text).trim();
  if (line === "" || line === NOT_KNOWN) return `(${line || "empty"})`;
  return looksLikeFormula(line) || line.startsWith('"') ? `'${line}` : line;
}

export function renderTable(rows: readonly (readonly string[])[]): string {
  return rows.map((cells) => `${cells.join("\t")}\n`).join("");
}

const plainCell = (cell = "") => cell.trim().replace(/^"(.*)"$/, "$1");

/** A table in which one column names each row, such as `participants.tsv`. */
export class KeyedTable {
  isChanged = false;
  private readonly lineEnd: string;
  private readonly header: string;
  private readonly columns: string[];
  private readonly keyColumn: number;
  private rows: string[][];

  constructor(path: string, text: string, keyName: string) {
    this.lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
    const [header = keyName, ...lines] = text.split(/\r\n?|\n/).filter((line) => line.trim());
    this.header = header;
    this.columns = header.split("\t").map((cell) => plainCell(cell));
    this.keyColumn = this.columns.indexOf(keyName);
    this.rows = lines.map((line) => line.split("\t"));
    if (this.keyColumn >= 0) return;
    throw new UserError(
      `${path} must begin with a header row that has the column ${keyName}, with tabs between the columns. ` +
        `It begins with "${header.slice(0, 60)}". Correct it, or save it as tab-separated text.`,
    );
  }

  /** Adds the row if it is missing, and sets those of the cells that the table has columns for. */
  set(key: string, cells: Record<string, string> = {}): void {
    let row = this.rows.find((each) => plainCell(each[this.keyColumn]) === key);
    if (!row) {
      row = this.columns.map((_, column) => (column === this.keyColumn ? key : NOT_KNOWN));
      this.rows.push(row);
      this.isChanged = true;
    }
    for (const [column, name] of this.columns.entries()) {
      if (!Object.hasOwn(cells, name) || row[column] === cells[name]) continue;
      row[column] = cells[name]!;
      this.isChanged = true;
    }
  }

  rename(key: string, newKey: string): void {
    const row = this.rows.find((each) => plainCell(each[this.keyColumn]) === key);
    if (row) [row[this.keyColumn], this.isChanged] = [newKey, true];
  }

  remove(keys: readonly string[]): void {
    const kept = this.rows.filter((row) => !keys.includes(plainCell(row[this.keyColumn])));
    this.isChanged ||= kept.length < this.rows.length;
    this.rows = kept;
  }

  render(): string {
    return [this.header, ...this.rows.map((row) => row.join("\t")), ""].join(this.lineEnd);
  }
}
