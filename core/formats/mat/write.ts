import type { FileHandle } from "node:fs/promises";
import { UserError } from "../../errors.js";
import { channelsOf } from "../../stream/channels.js";
import { bytesPerValue } from "../../stream/samples.js";
import { VERSION } from "../../version.js";
import { bytesOf, inBatches, pickColumns, samplesPerBatch } from "../export/batches.js";
import { withFile, writeAt } from "../export/file-access.js";
import type { ExportJob, FormatWriter, NumberFormat, OutputStream } from "../export/job.js";
import { renamings, streamNames, toIdentifier } from "../export/names.js";
import {
  cellsHead,
  characters,
  doubles,
  fileHeader,
  numbersHead,
  padded,
  rowOfTexts,
} from "./elements.js";
import { readMatStream } from "./read-back.js";

const LAYOUT_VERSION = 1;
/** Matlab loads no variable of 2 GiB or more from a level 5 file. */
const MAX_VARIABLE_BYTES = 2 ** 31 - 1024;
const BATCH_VALUES = 1024 * 1024;

const variableNames = ({ streams }: ExportJob) => streamNames(streams, toIdentifier);

function checkSize({ title }: OutputStream, bytes: number): void {
  if (bytes <= MAX_VARIABLE_BYTES) return;
  throw new UserError(
    `Stream ${title} takes ${(bytes / 2 ** 30).toFixed(2)} GiB, and a MAT 5 variable holds ` +
      "under 2 GiB. Write .h5, which Matlab reads with h5read, or choose fewer channels or a " +
      "shorter time range.",
  );
}

/** Matlab stores column after column, so each batch is spread over the space kept for the matrix. */
async function writeNumbers(
  file: FileHandle,
  position: number,
  name: string,
  stream: OutputStream,
): Promise<number> {
  const { header, sampleCount } = stream;
  const format = header.format as NumberFormat;
  const width = bytesPerValue(format);
  const dataBytes = sampleCount * header.channelCount * width;
  const head = numbersHead(name, format, [sampleCount, header.channelCount], dataBytes);
  const start = await writeAt(file, position, head);
  const size = Math.max(1, Math.min(sampleCount, samplesPerBatch(header, BATCH_VALUES)));
  let row = 0;
  for await (const block of inBatches(stream.read(), header, size)) {
    for (let column = 0; column < header.channelCount; column++) {
      const values = pickColumns(block, header, [column]) as ArrayBufferView;
      await writeAt(file, start + (column * sampleCount + row) * width, bytesOf(values));
    }
    row += block.stampsSeconds.length;
  }
  return start + padded(dataBytes);
}

async function writeTexts(
  file: FileHandle,
  position: number,
  name: string,
  stream: OutputStream,
): Promise<number> {
  const { header, sampleCount } = stream;
  const head = (bytes: number) => cellsHead(name, [sampleCount, header.channelCount], bytes);
  const start = position + head(0).length;
  let end = start;
  for (let column = 0; column < header.channelCount; column++) {
    for await (const block of inBatches(stream.read(), header, 1024)) {
      const texts = pickColumns(block, header, [column]) as string[];
      end = await writeAt(file, end, Buffer.concat(texts.map((text) => characters(text))));
      checkSize(stream, end - start);
    }
  }
  await writeAt(file, position, head(end - start));
  return end;
}

function timesOf(stream: OutputStream): OutputStream {
  return {
    ...stream,
    header: { ...stream.header, format: "double64", channelCount: 1 },
    async *read() {
      for await (const { stampsSeconds } of stream.read())
        yield { stampsSeconds, values: stampsSeconds };
    },
  };
}

function description(name: string, { header, clockOffsets }: OutputStream): Buffer {
  const channels = channelsOf(header);
  return Buffer.concat([
    rowOfTexts(
      `labels_${name}`,
      channels.map(({ label }) => label),
    ),
    rowOfTexts(
      `units_${name}`,
      channels.map(({ unit }) => unit ?? ""),
    ),
    doubles(`rate_${name}`, [1, 1], [header.nominalRateHz]),
    characters(header.xml, `header_${name}`),
    doubles(
      `clock_offsets_${name}`,
      [clockOffsets.length, 2],
      [
        ...clockOffsets.map(({ senderSeconds }) => senderSeconds),
        ...clockOffsets.map(({ offsetSeconds }) => offsetSeconds),
      ],
    ),
  ]);
}

export const writer: FormatWriter = {
  check({ streams }) {
    for (const stream of streams) {
      const { channelCount, format } = stream.header;
      checkSize(stream, stream.sampleCount * Math.max(8, channelCount * bytesPerValue(format)));
    }
  },

  write: (job, path) =>
    withFile(path, "w", async (file) => {
      const names = variableNames(job);
      renamings(job.streams, names).forEach((text) => job.warn(text));
      const title = `written by driftlock ${VERSION}, layout ${LAYOUT_VERSION}, ${job.stamps} stamps`;
      let position = await writeAt(file, 0, fileHeader(title));
      for (const [index, stream] of job.streams.entries()) {
        const name = names[index]!;
        const writeData = stream.header.format === "string" ? writeTexts : writeNumbers;
        position = await writeData(file, position, `data_${name}`, stream);
        position = await writeNumbers(file, position, `time_${name}`, timesOf(stream));
        position = await writeAt(file, position, description(name, stream));
      }
      if (job.fileHeaderXml)
        await writeAt(file, position, characters(job.fileHeaderXml, "file_header"));
    }),

  readBack: (job, path, index) =>
    readMatStream(path, variableNames(job)[index]!, job.streams[index]!.header),
};
