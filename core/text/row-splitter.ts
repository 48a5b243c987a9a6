export interface TableRow {
  /** Where it starts in the file, from 1. */
  line: number;
  /** Without their quotes, and without the spaces around them. */
  cells: string[];
  /** The columns whose cells were in quotes, if any were. */
  quoted?: number[];
}

const QUOTE = '"';
const LINE_END = /\r\n?|\n/g;

/** Cuts delimited text into rows, and leaves out the empty ones. A space stands for any run of them. */
export class RowSplitter {
  /** The line at which the text that is not yet a row begins. */
  line = 1;
  private text = "";
  private position = 0;

  constructor(
    private readonly delimiter: string,
    private readonly isPadded = false,
  ) {}

  get heldCharacters(): number {
    return this.text.length - this.position;
  }

  get isInsideLine(): boolean {
    return this.heldCharacters > 0 && !this.text.endsWith("\r");
  }

  /** After the last piece, characters are held only if a quote was left open. */
  push(piece: string, isLast = false): TableRow[] {
    const text = this.text.slice(this.position) + piece + (isLast ? "\n" : "");
    this.text = text;
    this.position = 0;
    const rows: TableRow[] = [];
    const find = (character: string) => {
      const at = text.indexOf(character, this.position);
      return at < 0 ? Infinity : at;
    };
    let [feed, carriage, quote] = [-1, -1, -1];
    for (;;) {
      if (feed < this.position) feed = find("\n");
      if (carriage < this.position) carriage = find("\r");
      if (quote < this.position) quote = find(QUOTE);
      const end = Math.min(feed, carriage);
      if (!this.endsLine(end)) return rows;
      const line = this.line;
      const quoted: number[] | undefined = quote < end ? [] : undefined;
      const cells = quoted ? this.takeQuotedRow(quoted) : this.takePlainRow(end);
      if (!cells) return rows;
      if (cells.some((cell) => cell !== "")) rows.push({ line, cells, quoted });
    }
  }

  /** A carriage return at the very end may yet get its line feed. */
  private endsLine(at: number): boolean {
    return at < this.text.length - 1 || this.text[at] === "\n";
  }

  private passLineEnd(at: number): void {
    this.position = at + (this.text[at] === "\r" && this.text[at + 1] === "\n" ? 2 : 1);
    this.line++;
  }

  private withoutPadding(rowEnd: string): string {
    if (!this.isPadded) return rowEnd;
    let end = rowEnd.trimEnd().length;
    while (rowEnd[end - 1] === ";") end--;
    return rowEnd.slice(0, end);
  }

  private takePlainRow(end: number): string[] {
    const row = this.withoutPadding(this.text.slice(this.position, end));
    this.passLineEnd(end);
    if (this.delimiter === " ") return row.trim().split(/\s+/);
    const cells: string[] = [];
    let from = 0;
    for (let to; (to = row.indexOf(this.delimiter, from)) >= 0; from = to + 1) {
      cells.push(row.slice(from, to).trim());
    }
    cells.push(row.slice(from).trim());
    return cells;
  }

  private takeQuotedRow(quotedColumns: number[]): string[] | undefined {
    const { text, delimiter } = this;
    const cells: string[] = [];
    for (let at = this.position; ; at++) {
      while (text[at] === " ") at++;
      let quoted = "";
      if (text[at] === QUOTE) {
        const close = this.closingQuote(at + 1);
        if (close < 0) return undefined;
        quoted = text.slice(at + 1, close).replaceAll('""', QUOTE);
        quotedColumns.push(cells.length);
        at = close + 1;
      }
      const from = at;
      while (at < text.length && text[at] !== delimiter && !"\r\n".includes(text[at]!)) at++;
      const rest = text.slice(from, at);
      cells.push(quoted + (text[at] === delimiter ? rest : this.withoutPadding(rest)).trim());
      if (text[at] === delimiter && delimiter !== "\n") continue;
      if (!this.endsLine(at)) return undefined;
      this.line += text.slice(this.position, at).match(LINE_END)?.length ?? 0;
      this.passLineEnd(at);
      return cells;
    }
  }

  private closingQuote(from: number): number {
    let at = this.text.indexOf(QUOTE, from);
    while (at >= 0 && this.text[at + 1] === QUOTE) at = this.text.indexOf(QUOTE, at + 2);
    return at;
  }
}
