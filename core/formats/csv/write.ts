import { createWriteStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { isGzipName } from "../../files.js";
import { isMissing, isNumeral } from "../../text/numbers.js";
import { looksLikeFormula, textCell } from "../../text/write-table.js";
import { inBatches, samplesPerBatch } from "../export/batches.js";
import { columnTitles } from "../export/columns.js";
import type { ExportJob, FormatWriter, OutputStream } from "../export/job.js";

async function* lines(job: ExportJob, stream: OutputStream): AsyncGenerator<string> {
  const { header, textColumns } = stream;
  const delimiter = job.extension.startsWith(".tsv") ? "\t" : ",";
  // In a merged table, an empty cell is a time at which that stream has no data.
  const missing = textColumns ? "" : "NaN";
  const cell = (value: number | bigint | string): string => {
    if (typeof value === "number") {
      // Every digit that the value needs as a double, since that is what readers parse it into.
      if (Number.isFinite(value)) return `${value}`;
      return Number.isNaN(value) ? missing : value > 0 ? "Inf" : "-Inf";
    }
    if (typeof value === "bigint") return `${value}`;
    if (looksLikeFormula(value)) {
      job.warn(
        `In ${stream.title}, text that a spreadsheet would run as a formula got an apostrophe in front.`,
      );
    }
    return textCell(value);
  };
  // Quotes are all that tells the marker 007 from the number 7, and the marker NA from none.
  const valueCell = (value: number | bigint | string): string => {
    const text = cell(value);
    return typeof value === "string" && (isNumeral(text) || isMissing(text)) ? `"${text}"` : text;
  };
  yield `${columnTitles(stream, job).map(cell).join(delimiter)}\n`;
  let row = 0;
  const batches = inBatches(
    stream.read(undefined, "borrowed"),
    header,
    samplesPerBatch(header, 8192),
  );
  for await (const { stampsSeconds, values } of batches) {
    let text = "";
    let at = 0;
    for (const seconds of stampsSeconds) {
      text += cell(seconds);
      for (const end = at + header.channelCount; at < end; at++)
        text += delimiter + valueCell(values[at]!);
      for (const { cells } of textColumns ?? [])
        text += delimiter + (cells.has(row) ? valueCell(cells.get(row)!) : "");
      text += "\n";
      row++;
    }
    yield text;
  }
}

export const writer: FormatWriter = {
  write(job, path) {
    const text = lines(job, job.streams[0]!);
    if (!isGzipName(job.extension)) return writeFile(path, text);
    return pipeline(text, createGzip(), createWriteStream(path));
  },
};
