import { open, type FileHandle } from "node:fs/promises";
import type { StreamSpec } from "../../stream/header.js";
import {
  allocateValues,
  bytesPerValue,
  type SampleBlock,
  type SampleValues,
} from "../../stream/samples.js";
import { bytesOf, samplesPerBatch } from "../export/batches.js";
import { readAt } from "../export/file-access.js";
import { FILE_HEADER_BYTES, TAG_BYTES, padded, textIn } from "./elements.js";

// Where a matrix that we wrote has its number of rows, and its name.
const ROWS_AT = 32;
const NAME_AT = 48;

/** `position` is that of its contents. */
async function findVariable(
  file: FileHandle,
  name: string,
): Promise<{ position: number; rows: number }> {
  for (let position = FILE_HEADER_BYTES; ;) {
    const head = await readAt(file, position, NAME_AT + 64);
    if (head.length < NAME_AT) throw new Error(`it has no variable ${name}.`);
    if (head.toString("latin1", NAME_AT, NAME_AT + head.readUInt32LE(NAME_AT - 4)) === name) {
      return {
        position: position + NAME_AT + padded(name.length),
        rows: head.readUInt32LE(ROWS_AT),
      };
    }
    position += TAG_BYTES + head.readUInt32LE(4);
  }
}

/** Gives the next `count` values of one column. */
type ColumnReader = (count: number) => Promise<SampleValues>;

function numberReader(
  file: FileHandle,
  position: number,
  format: StreamSpec["format"],
): ColumnReader {
  return async (count) => {
    const values = allocateValues(format, count);
    const bytes = bytesOf(values as ArrayBufferView);
    position += (await file.read(bytes, 0, bytes.length, position)).bytesRead;
    return values;
  };
}

async function textReaders(
  file: FileHandle,
  start: number,
  rows: number,
  columns: number,
): Promise<ColumnReader[]> {
  const sizeAt = async (position: number) =>
    TAG_BYTES + (await readAt(file, position, TAG_BYTES)).readUInt32LE(4);
  const starts = [start];
  while (starts.length < columns) {
    let position = starts.at(-1)!;
    for (let row = 0; row < rows; row++) position += await sizeAt(position);
    starts.push(position);
  }
  return starts.slice(0, columns).map((position) => async (count) => {
    const texts: string[] = [];
    while (texts.length < count) {
      const size = await sizeAt(position);
      texts.push(textIn(await readAt(file, position, size)));
      position += size;
    }
    return texts;
  });
}

/** Reads a stream from a MAT-file of our own, to verify it. */
export async function* readMatStream(
  path: string,
  name: string,
  spec: StreamSpec,
): AsyncGenerator<SampleBlock> {
  const { format, channelCount } = spec;
  const file = await open(path);
  try {
    const { position, rows } = await findVariable(file, `data_${name}`);
    const time = await findVariable(file, `time_${name}`);
    const readTimes = numberReader(file, time.position + TAG_BYTES, "double64");
    const columnBytes = rows * bytesPerValue(format);
    const readers =
      format === "string"
        ? await textReaders(file, position, rows, channelCount)
        : Array.from({ length: channelCount }, (_, column) =>
            numberReader(file, position + TAG_BYTES + column * columnBytes, format),
          );
    const batch = samplesPerBatch(spec, 1024 * 1024);
    for (let row = 0; row < rows; row += batch) {
      const count = Math.min(batch, rows - row);
      const values = allocateValues(format, count * channelCount);
      for (const [column, read] of readers.entries()) {
        const cells = await read(count);
        for (let at = 0; at < count; at++) values[at * channelCount + column] = cells[at]!;
      }
      yield { stampsSeconds: (await readTimes(count)) as Float64Array, values };
    }
  } finally {
    await file.close();
  }
}
