import { UserError } from "../../errors.js";
import { channelsOf } from "../../stream/channels.js";
import { VERSION } from "../../version.js";
import { inBatches, samplesPerBatch } from "../export/batches.js";
import { columnTitles } from "../export/columns.js";
import { withFile } from "../export/file-access.js";
import type { ExportJob, FormatWriter, OutputStream } from "../export/job.js";
import { distinctNames, renamings, streamNames } from "../export/names.js";
import { EMPTY_CELL, Workbook, numberCell, textCell } from "./workbook.js";

const LAYOUT_VERSION = 1;
// Excel's limits.
const MAX_ROWS = 1_048_576;
const MAX_COLUMNS = 16_384;
const MAX_CELL_CHARACTERS = 32_767;
const MAX_EXACT_INTEGER = 10n ** 15n;
/** Keeps a sheet of numbers under the 4 GiB that one entry of a zip archive can hold. */
const MAX_SHEET_CELLS = 90_000_000;
/** Keeps the packed workbook under 4 GiB too, whatever its numbers are. */
const MAX_CELLS = 300_000_000;
const SHEET_NAMING = { reserved: ["Settings", "History"], ignoresCase: true };

const widthOf = ({ header, textColumns }: OutputStream) =>
  1 + header.channelCount + (textColumns?.length ?? 0);
const samplesPerSheet = (stream: OutputStream) =>
  Math.min(MAX_ROWS - 1, Math.floor(MAX_SHEET_CELLS / widthOf(stream)));

/** For each stream, the names of its sheets. */
function sheetNames({ streams }: ExportJob): string[][] {
  const legal = (length: number) => (name: string) =>
    name.slice(0, length).replace(/[[\]:*?/\\\p{Cc}\p{Cs}]|^'|'$/gu, "_");
  const plan = (length: number) => {
    const sheets = streamNames(streams, legal(length), SHEET_NAMING).map((name, index) => {
      const count = Math.ceil(streams[index]!.sampleCount / samplesPerSheet(streams[index]!)) || 1;
      return Array.from({ length: count }, (_, part) =>
        part === 0 ? name : `${name} (${part + 1})`,
      );
    });
    const distinct = distinctNames(sheets.flat(), (index) => index, SHEET_NAMING);
    return sheets.map(({ length }) => distinct.splice(0, length));
  };
  // A name has 31 characters at most, with whatever is added to it.
  for (let length = 31; ; length--) {
    const sheets = plan(length);
    if (sheets.flat().every((name) => name.length <= 31)) return sheets;
  }
}

function cellMaker(job: ExportJob, { title, textColumns }: OutputStream) {
  const changed = (what: string, cell: string) => {
    job.warn(`In ${title}, ${what}.`);
    return cell;
  };
  return (value: number | bigint | string): string => {
    if (typeof value === "number") {
      if (Number.isFinite(value)) return numberCell(value);
      if (!Number.isNaN(value))
        return changed("infinite values are text", textCell(value > 0 ? "Inf" : "-Inf"));
      return textColumns ? EMPTY_CELL : changed("NaN values are empty cells", EMPTY_CELL);
    }
    if (typeof value === "bigint") {
      if (value < MAX_EXACT_INTEGER && value > -MAX_EXACT_INTEGER) return numberCell(value);
      return changed(
        "integers of over 15 digits are text, which keeps every digit",
        textCell(`${value}`),
      );
    }
    if (value.length <= MAX_CELL_CHARACTERS) return value === "" ? EMPTY_CELL : textCell(value);
    return changed(
      `text is cut to ${MAX_CELL_CHARACTERS} characters`,
      textCell(value.slice(0, MAX_CELL_CHARACTERS)),
    );
  };
}

async function writeStream(
  book: Workbook,
  job: ExportJob,
  stream: OutputStream,
  sheets: string[],
): Promise<void> {
  const { header, sampleCount, textColumns = [] } = stream;
  const cell = cellMaker(job, stream);
  const titles = columnTitles(stream, job);
  const perSheet = samplesPerSheet(stream);
  let row = 0;
  const startSheet = () => {
    book.startSheet(
      sheets[row / perSheet]!,
      1 + Math.min(perSheet, sampleCount - row),
      titles.length,
    );
    book.addRow(titles.map(cell).join(""));
  };
  startSheet();
  const batches = inBatches(stream.read(), header, samplesPerBatch(header, 8192));
  for await (const { stampsSeconds, values } of batches) {
    let at = 0;
    for (const seconds of stampsSeconds) {
      if (row > 0 && row % perSheet === 0) startSheet();
      let cells = cell(seconds);
      for (const end = at + header.channelCount; at < end; at++) cells += cell(values[at]!);
      for (const column of textColumns) cells += cell(column.cells.get(row) ?? "");
      book.addRow(cells);
      row++;
    }
    await book.flush();
  }
  if (sheets.length > 1) {
    job.warn(
      `${stream.title} is too long for one sheet, and continues on: ${sheets.slice(1).join(", ")}.`,
    );
  }
}

type Setting = [stream: string, setting: string, value: string | number];

function settingsOf({ id, header, sampleCount }: OutputStream, sheets: string[]): Setting[] {
  const settings = Object.entries({
    name: header.name,
    id,
    type: header.type,
    format: header.format,
    channels: header.channelCount,
    "nominal rate (Hz)": header.nominalRateHz,
    samples: sampleCount,
    sheets: sheets.join(", "),
  });
  for (const { label, unit } of channelsOf(header))
    if (unit) settings.push([`unit of ${label}`, unit]);
  for (const part of header.xml.match(/.{1,16000}/gsu) ?? []) settings.push(["header", part]);
  return settings.map((setting) => [sheets[0]!, ...setting]);
}

function writeSettings(book: Workbook, job: ExportJob, sheets: string[][]): void {
  const rows: Setting[] = [
    ["stream", "setting", "value"],
    ["", "writer", `driftlock ${VERSION}`],
    ["", "layout version", LAYOUT_VERSION],
    ["", "stamps", job.stamps],
    ["", "file header", job.fileHeaderXml?.slice(0, MAX_CELL_CHARACTERS) ?? ""],
    ...job.streams.flatMap((stream, index) => settingsOf(stream, sheets[index]!)),
  ];
  book.startSheet("Settings", rows.length, 3);
  for (const row of rows) {
    book.addRow(
      row
        .map((value) => (typeof value === "number" ? numberCell(value) : textCell(value)))
        .join(""),
    );
  }
}

export const writer: FormatWriter = {
  check({ streams }) {
    const cells = streams.reduce((sum, stream) => sum + stream.sampleCount * widthOf(stream), 0);
    if (cells > MAX_CELLS) {
      throw new UserError(
        `The workbook would have ${cells} cells, and the limit is ${MAX_CELLS}. ` +
          "Write .h5 or .csv, or choose fewer channels or a shorter time range.",
      );
    }
    const wide = streams.find((stream) => widthOf(stream) > MAX_COLUMNS);
    if (!wide) return;
    throw new UserError(
      `Stream ${wide.title} needs ${widthOf(wide)} columns, and a sheet has ${MAX_COLUMNS}. ` +
        "Choose fewer channels, or write .h5.",
    );
  },

  write: (job, path) =>
    withFile(path, "w", async (file) => {
      const book = new Workbook(file);
      const sheets = sheetNames(job);
      renamings(
        job.streams,
        sheets.map(([first]) => first!),
      ).forEach((text) => job.warn(text));
      for (const [index, stream] of job.streams.entries()) {
        await writeStream(book, job, stream, sheets[index]!);
      }
      writeSettings(book, job, sheets);
      await book.finish();
    }),
};
