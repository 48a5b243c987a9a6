type Mark = "." | ",";

/** What a mark means in a number such as 1,234, which could be read either way. */
export type NumberStyle = Record<Mark, "decimal" | "grouping" | "unknown">;

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i;
const EITHER_WAY = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,'’ \u00A0\u202F])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
const INFINITE = /^([+-]?)(inf|infinity|∞)$/i;
const MISSING = /^(|-?nan|na|n\/a|#n\/a|#nv|null|none|-|–|—)$/i;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

function tidy(cell: string): string {
  return cell.trim().replace("\u2212", "-");
}

/** Whether it is a number in anybody's spelling. */
export function isNumeral(cell: string): boolean {
  const text = tidy(cell);
  return PLAIN.test(text) || WITH_COMMA.test(text) || GROUPED.test(text) || INFINITE.test(text);
}

/** Learns the meaning of each mark from the numbers that can be read in one way only. */
export function learnNumberStyle(cells: Iterable<string>, delimiter: string): NumberStyle {
  const decimal = new Set<string | undefined>();
  const grouping = new Set<string | undefined>();
  for (const text of [...cells].map(tidy)) {
    if (EITHER_WAY.test(text)) continue;
    const grouped = GROUPED.exec(text);
    if (grouped) {
      grouping.add(grouped[1]);
      decimal.add(grouped[2]);
    } else if (WITH_COMMA.test(text)) decimal.add(",");
    else if (text.includes(".") && PLAIN.test(text)) decimal.add(".");
  }
  const meaning = (mark: Mark, isUsual: boolean) => {
    if (grouping.has(mark)) return decimal.has(mark) ? "unknown" : "grouping";
    return decimal.has(mark) || isUsual ? "decimal" : "unknown";
  };
  return {
    ".": meaning(".", !decimal.has(",")),
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    ",": meaning(",", delimiter === ";" && !decimal.has(".")),
  };
}

export function isAmbiguous(cell: string, style: NumberStyle): boolean {
  const mark = EITHER_WAY.exec(tidy(cell))?.[1] as Mark | undefined;
  return mark !== undefined && style[mark] === "unknown";
}

/** The number with a decimal point and no grouping, every digit kept. Undefined if it is none, or ambiguous. */
export function plainNumeral(cell: string, style: NumberStyle): string | undefined {
  const text = tidy(cell);
  const mark = EITHER_WAY.exec(text)?.[1] as Mark | undefined;
  if (mark) {
    if (style[mark] === "unknown") return undefined;
    return text.replace(mark, style[mark] === "decimal" ? "." : "");
  }
  if (PLAIN.test(text)) return text;
  if (WITH_COMMA.test(text)) return text.replace(",", ".");
  const groupMark = GROUPED.exec(text)?.[1];
  if (groupMark) return text.replaceAll(groupMark, "").replace(",", ".");
  const sign = INFINITE.exec(text)?.[1];
  return sign === undefined ? undefined : `${sign}Infinity`;
}

/** NaN for a missing value. Undefined for text, and for an ambiguous number. */
export function parseNumber(cell: string, style: NumberStyle): number | undefined {
  if (style["."] === "decimal") {
    const value = Number(cell);
    // Number() also takes blanks for 0, and reads 0x10 and 0b1.
    if (Number.isFinite(value) && (value === 0 ? PLAIN.test(cell) : !(cell[1]! > "9")))
      return value;
  }
  const numeral = plainNumeral(cell, style);
  if (numeral !== undefined) return Number(numeral);
  return isMissing(cell.trim()) ? NaN : undefined;
}
