export const EXIT_CHECK_FAILED = 1;
export const EXIT_BAD_INPUT = 2;

/** Shows control characters as escapes, so that a stream's name cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function printableLines(text: string): string {
  return `${text.split("\n").map(printable).join("\n")}\n`;
}

/** A result, on standard output. */
export function print(text: string): void {
  process.stdout.write(printableLines(text));
}

export function printJson(document: unknown): void {
  process.stdout.write(`${JSON.stringify(document, null, 2)}\n`);
}

/** Progress or advice, on standard error. */
export function note(text: string): void {
  process.stderr.write(printableLines(text));
}

export function warn(text: string): void {
  note(`warning: ${text}`);
}

/** Aligned columns. The first row is the heading. */
export function table(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
