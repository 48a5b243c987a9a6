import { isMissing, isNumeral, learnNumberStyle, type NumberStyle } from "./numbers.js";
import { RowSplitter, type TableRow } from "./row-splitter.js";
import { isTimeText, parseTimeText } from "./time-text.js";
import { unitSpelled, unixUnitOf } from "./time-units.js";

/** How a table is laid out, as judged from its beginning. */
export interface Layout {
  delimiter: string;
  /** Rows end in semicolons that belong to no value. */
  isPadded?: boolean;
  /** As the header spells them. With no header they are `ch0`, `ch1` and so on. */
  columns: string[];
  hasHeader: boolean;
  /** From a row of units under the header. Empty where there is none. */
  units: string[];
  /** The lines above the header. */
  title: string;
  /** The rate that those lines state. */
  statedRateHz?: number;
  /** The Unix time from which the rows count, where those lines state one. */
  startSeconds?: number;
  /** Rows up to this line are not data. */
  lastHeadLine: number;
  numberStyle: NumberStyle;
  /** The rows of data from which this was judged. */
  firstRows: TableRow[];
}

// In order of preference. The last never occurs in a row, so it stands for a single column.
const DELIMITERS = ["\t", ";", ",", "|", " ", "\n"];
const JUDGED_ROWS = 400;
const STEADY_ROWS = 3;
const SEP_LINE = /^\s*"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])/i;
/** Such as #DIV/0!, #¿NOMBRE? or the ##### of a narrow column. Its row is data that went wrong. */
const SPREADSHEET_ERROR = /^#([¡¿]?[\p{Lu}/\d]+[!?]|#{2,})$/u;
const UNIT =
  /^(\[.*\]|\(.*\)|[mµμunk]?(s|v|a|g|m|hz|ohms?|Ω|pa)|(milli|micro|nano)?(secs?|seconds?|volts?|siemens)|no[_ ]units?|a\.?u\.?|ticks|counts|deg(rees)?|°[cf]?|%|bpm|px|\w+\/[\w^²()]+|yyyy.*)$/i;

/** As EmotivPRO and OpenBCI's GUI write it. */
const STATED_RATE = /sampl(?:ing|e)[ _]rate\s*[:=]\s*(?:eeg_)?(\d+(?:\.\d+)?)(?![\d.]|,\d| ?k)/i;

const isText = (cell: string) => !isMissing(cell) && !isNumeral(cell);
const count = <T>(items: readonly T[], test: (item: T, index: number) => boolean) =>
  items.filter(test).length;

export function isComment({ cells }: TableRow): boolean {
  const [first = ""] = cells;
  if (!first.startsWith("#") || isMissing(first)) return false;
  return !(SPREADSHEET_ERROR.test(first) && (/[!?]$/.test(first) || cells.some(isNumeral)));
}

function widthOf(rows: readonly TableRow[]): number {
  return rows.reduce((width, row) => Math.max(width, row.cells.findLastIndex(Boolean) + 1), 0);
}

/** The later rows show what data looks like, whatever stands above it. */
function kindsOfColumns(rows: readonly TableRow[]): ("number" | "text" | "empty")[] {
  const late = rows.slice(Math.floor(rows.length / 2));
  const body = late.slice(
    Math.max(
      0,
      late.findIndex((row) => row.cells.some(isNumeral)),
    ),
  );
  return Array.from({ length: widthOf(body) }, (_, column) => {
    const cells = body.map((row) => row.cells[column] ?? "").filter(Boolean);
    if (cells.length === 0) return "empty";
    return 2 * count(cells, isText) > cells.length ? "text" : "number";
  });
}

function isUnitsRow({ cells }: TableRow): boolean {
  const filled = cells.filter((cell) => !isMissing(cell));
  if (filled.length === 0) return cells.every((cell) => /^[-–—]?$/.test(cell));
  const units = count(filled, (cell) => UNIT.test(cell) || unitSpelled(cell) !== undefined);
  return (
    units > 0 &&
    2 * units >= filled.length &&
    !filled.some((cell) => isNumeral(cell) || isTimeText(cell))
  );
}

/** One version of OpenBCI's GUI writes zeros in place of a header, even above its clock times. */
function isFiller({ cells }: TableRow, next?: TableRow): boolean {
  return cells.every((cell) => cell === "0.0") && next?.cells.some(isTimeText) === true;
}

/** The index of the header among the rows, or -1. */
function findHeader(rows: readonly TableRow[]): number {
  const kinds = kindsOfColumns(rows);
  // A row with a time where the later rows have one is data, even if one of its numbers is wrong.
  const clockColumn = rows.at(-1)?.cells.findIndex(isTimeText) ?? -1;
  const isData = ({ cells }: TableRow) =>
    isTimeText(cells[clockColumn] ?? "") ||
    !cells.some((cell, column) => kinds[column] === "number" && isText(cell));
  const used = (row: TableRow) => row.cells.filter((_, at) => (kinds[at] ?? "empty") !== "empty");
  const usedCount = count(kinds, (kind) => kind !== "empty");
  const steady = rows.findIndex((_, at) => rows.slice(at, at + STEADY_ROWS).every(isData));
  const hasNumbers = kinds.includes("number");
  let [best, bestScore] = [-1, 0];
  for (const [index, row] of rows.slice(0, hasNumbers && steady >= 0 ? steady : 40).entries()) {
    const filled = count(used(row), Boolean);
    if (hasNumbers && (isData(row) || (filled < 2 && widthOf([row]) < usedCount))) continue;
    if (index > 0 && best === index - 1 && isUnitsRow(row)) continue;
    const score = filled + count(used(row), isText);
    // Of equals, the one nearest to the numbers wins. Among rows of text only, the first does.
    if (score > bestScore || (score === bestScore && hasNumbers))
      [best, bestScore] = [index, score];
  }
  return best;
}

function layoutWith(delimiter: string, allRows: TableRow[]): Layout {
  const rows = allRows.slice(0, JUDGED_ROWS);
  const headerIndex = findHeader(rows);
  const header = rows[headerIndex];
  const next = header && rows[headerIndex + 1];
  const units = next && isUnitsRow(next) ? next.cells : [];
  const start = header
    ? headerIndex + (units.length > 0 ? 2 : 1)
    : Math.max(
        0,
        rows.findIndex(
          (row, at) => row.cells.some(isNumeral) && !isComment(row) && !isFiller(row, rows[at + 1]),
        ),
      );
  const firstRows = allRows.slice(start);
  const names = header?.cells.slice(0, widthOf([header])) ?? [];
  // NumPy writes its header as a comment.
  if (names[0] === "#" && delimiter === " ") names.shift();
  else if (names[0]) names[0] = names[0].replace(/^#\s*(?=.)/, "");
  const width = header
    ? Math.min(header.cells.length, Math.max(names.length, widthOf(firstRows)))
    : widthOf(firstRows);
  const title = rows
    .slice(0, header ? headerIndex : start)
    .map((row) => row.cells.join(delimiter))
    .join("\n");
  return {
    delimiter,
    columns: Array.from({ length: width }, (_, at) => names[at]?.trim() ?? `ch${at}`),
    hasHeader: header !== undefined,
    units: units.map((unit) => (isMissing(unit) ? "" : unit.replace(/^[[(](.*)[\])]$/, "$1"))),
    title,
    statedRateHz: Number(STATED_RATE.exec(title)?.[1]) || undefined,
    lastHeadLine: rows[start - 1]?.line ?? 0,
    numberStyle: { ".": "decimal", ",": "unknown" },
    firstRows,
  };
}

/** The right delimiter leaves the most digits standing in numbers, under a header that fits. */
function merit({ delimiter, columns, hasHeader, firstRows }: Layout): number {
  const rows = firstRows.slice(0, JUDGED_ROWS);
  const numerals = rows.flatMap((row) => row.cells.filter(isNumeral));
  if (delimiter === "\n" && !hasHeader && numerals.some((cell) => cell.includes(","))) return 0;
  if (delimiter === "\n" && /[,;\t]/.test(columns[0] ?? "")) return 0;
  if (delimiter !== "\n" && columns.length < 2) return 0;
  const isSpaced = ({ cells }: TableRow) => cells.length > 1 && isNumeral(cells[0]!);
  if (delimiter === " " && 2 * count(rows, isSpaced) <= rows.length) return 0;
  const fits =
    hasHeader && 2 * count(rows, (row) => widthOf([row]) <= columns.length) >= rows.length;
  return (numerals.join("").length + 1) * (fits ? 4 : 1);
}

/**
 * Empatica's E4 writes the start time above each column, and the rate under that. Its file of
 * heartbeats has no rate, and counts seconds from the start in its first column.
 */
function empaticaLayout(rows: TableRow[]): Layout | undefined {
  const [start, rate, data] = rows;
  if (!start || !rate || !data) return undefined;
  const [first = "", second] = start.cells;
  const startSeconds = parseTimeText(first)?.seconds ?? Number(first);
  const isSmall = ({ cells }: TableRow) => Math.abs(Number(cells[0])) < 1e6;
  if (unixUnitOf(startSeconds) !== "s" || !isSmall(rate) || !isSmall(data)) return undefined;
  const isBeats = second === "IBI";
  const isRepeated = ({ cells }: TableRow) => cells.every((cell) => cell === cells[0]);
  const rateHz = Number(rate.cells[0]);
  if (!isBeats && !(isRepeated(start) && isRepeated(rate) && rateHz > 0)) return undefined;
  return {
    delimiter: ",",
    columns: isBeats ? ["time", "IBI"] : start.cells.map((_, at) => `ch${at}`),
    hasHeader: isBeats,
    units: isBeats ? ["s", "s"] : [],
    title: "",
    statedRateHz: isBeats ? undefined : rateHz,
    startSeconds,
    lastHeadLine: (isBeats ? start : rate).line,
    numberStyle: { ".": "decimal", ",": "unknown" },
    firstRows: rows.slice(isBeats ? 1 : 2),
  };
}

/**
 * Where Excel separates by semicolons, it takes a whole comma-separated row for one cell, and may
 * save empty cells after it. Text can end in a semicolon too, but then its header does not.
 */
function isPadded(delimiter: string, rows: readonly TableRow[]): boolean {
  if (delimiter !== "," && delimiter !== "\t") return false;
  const ends = rows.map(({ cells }) => cells.at(-1)!);
  const later = ends.slice(Math.floor(ends.length / 2));
  const endsInSemicolon = (cell: string) => cell.endsWith(";");
  const isPaddedNumber = (cell: string) => /^[^;]*;+$/.test(cell) && !isText(cell.split(";")[0]!);
  return ends.every(endsInSemicolon) || later.every(isPaddedNumber);
}

export function findLayout(beginning: string, isWhole: boolean): Layout {
  const empatica =
    /^\d{4}/.test(beginning) && empaticaLayout(new RowSplitter(",").push(beginning, isWhole));
  if (empatica) return empatica;
  const declared = SEP_LINE.exec(beginning);
  // Its line ends stay, so that lines keep their numbers.
  const text = declared
    ? beginning.replace(SEP_LINE, (line) => line.replace(/[^\r\n]/g, ""))
    : beginning;
  // Where tabs part the values, a space is part of one.
  const hasTabs = /\d\t+\S/.test(text);
  const candidates = DELIMITERS.filter(
    (mark) => mark === "\n" || (text.includes(mark) && !(mark === " " && hasTabs)),
  );
  if (declared) candidates.unshift(declared[1]!);
  const { layout } = candidates
    .map((mark) => {
      const rows = new RowSplitter(mark).push(text, isWhole);
      if (!isPadded(mark, rows)) return layoutWith(mark, rows);
      return {
        ...layoutWith(mark, new RowSplitter(mark, true).push(text, isWhole)),
        isPadded: true,
      };
    })
    .map((layout) => ({ layout, merit: merit(layout) }))
    .reduce((best, other) => (other.merit > best.merit ? other : best));
  const cells = layout.firstRows.flatMap((row) => row.cells);
  const sepLine = declared ? declared[0].split(/\r\n?|\n/).length : 0;
  return {
    ...layout,
    lastHeadLine: Math.max(layout.lastHeadLine, sepLine),
    numberStyle: learnNumberStyle(cells, layout.delimiter),
  };
}
