import { createHash } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import { bytesPerValue, type SampleBlock } from "../../stream/samples.js";
import { bytesOf, inBatches, pickColumns } from "../export/batches.js";
import { withFile, writeAt } from "../export/file-access.js";
import type { ExportJob, FormatWriter, OutputStream } from "../export/job.js";
import { withMarkerColumn } from "../export/marker-column.js";
import { hasMarkerColumn, legendOf } from "../export/markers.js";
import { renamings, toIdentifier } from "../export/names.js";
import { withChannels } from "../export/selection.js";
import { deriveKey, encrypt } from "./cipher.js";
import { pack, swapBytes } from "./codecs.js";
import { renderExtension, renderIndex, type Variable } from "./index-line.js";
import { renderInformation } from "./information.js";
import { openClis } from "./read.js";

/** LSLRec's own blocks hold 10 MiB. Its readers take any size, and smaller ones need less memory. */
const BLOCK_BYTES = 4 * 1024 * 1024;
const PADDING = 0x0d;
const MD5_DIGITS = 32;

/** A variable that is yet to be written. */
interface Source extends Variable {
  bytes: number;
  /** Its share of a block of samples, in the host's byte order. */
  take(block: SampleBlock): Buffer;
}

const blockBytesOf = ({ columns, format }: Variable) => {
  const rowBytes = columns * bytesPerValue(format);
  return Math.max(1, Math.floor(BLOCK_BYTES / rowBytes)) * rowBytes;
};

/** `stream` has the marker column. */
async function sourcesOf(stream: OutputStream, name: string): Promise<Source[]> {
  const { format, channelCount: columns } = stream.header;
  const source = (
    role: string,
    format: Variable["format"],
    columns: number,
    take: Source["take"],
  ): Source => {
    const bytes = stream.sampleCount * columns * bytesPerValue(format);
    return { name: `${role}_${name}`, format, columns, blockSizes: [], bytes, take };
  };
  const time = source("time", "double64", 1, ({ stampsSeconds }) => bytesOf(stampsSeconds));
  if (format !== "string") {
    return [
      source("data", format, columns, ({ values }) => bytesOf(values as ArrayBufferView)),
      time,
    ];
  }
  const isMarker = (index: number) => index % columns === columns - 1;
  const text = source("data", "int8", 1, ({ values }) =>
    Buffer.concat(
      (values as string[]).map((cell, index) => Buffer.from(isMarker(index) ? "" : cell)),
    ),
  );
  text.bytes = 0;
  for await (const block of stream.read()) text.bytes += text.take(block).length;
  const lengths = source("length", "int64", columns, ({ values }) =>
    bytesOf(
      BigInt64Array.from(values as string[], (cell, index) =>
        BigInt(isMarker(index) ? cell : Buffer.byteLength(cell)),
      ),
    ),
  );
  return [text, lengths, time];
}

/** A variable's blocks before packing: big-endian, whole rows. Each is good until the next is asked for. */
async function* blocksOf(
  source: Source,
  samples: AsyncIterable<SampleBlock>,
): AsyncGenerator<Buffer> {
  const block = Buffer.alloc(Math.max(1, Math.min(source.bytes, blockBytesOf(source))));
  const width = bytesPerValue(source.format);
  let filled = 0;
  for await (const part of samples) {
    const bytes = source.take(part);
    for (let at = 0; at < bytes.length;) {
      const copied = bytes.copy(block, filled, at);
      at += copied;
      filled = (filled + copied) % block.length;
      if (filled === 0) yield swapBytes(block, width);
    }
  }
  if (filled > 0) yield swapBytes(block.subarray(0, filled), width);
}

/** The stream as its header is to describe it, which is without the marker column. */
function described(stream: OutputStream): OutputStream {
  if (!hasMarkerColumn(stream.header)) return stream;
  return {
    ...stream,
    header: withChannels(stream.header, [...Array(stream.header.channelCount - 1).keys()]),
  };
}

async function writeClis(job: ExportJob, file: FileHandle): Promise<void> {
  const original = job.streams[0]!;
  // LSLRec's Matlab importer makes fields of the variables. The information keeps the true name.
  const name = toIdentifier(original.header.name) || "stream";
  renamings([original], [name]).forEach((text) => job.warn(text));
  const stream = withMarkerColumn(original, job);
  const sources = await sourcesOf(stream, name);
  const key = job.password ? deriveKey(job.password) : undefined;
  const check = key ? encrypt(Buffer.from(job.password!), key) : Buffer.alloc(0);
  const legend = new Map([...legendOf(original.header), ...job.legend]);
  const information = (isColumnUnused: boolean) =>
    encrypt(
      Buffer.from(renderInformation(job, described(original), name, { legend, isColumnUnused })),
      key,
    );
  const header = (
    variables: Variable[],
    headerBytes: number,
    about: Uint8Array,
    checksum: string,
  ) => {
    const index = renderIndex({
      compression: job.compression,
      headerBytes,
      variables,
      informationBytes: about.length,
    });
    return Buffer.concat([
      Buffer.from(index + renderExtension(check.length, checksum)),
      check,
      about,
    ]);
  };

  // The blocks are written first, after room for the longest header that they could need.
  const widest = sources.map((source) => ({
    ...source,
    blockSizes: new Array<number>(Math.ceil(source.bytes / blockBytesOf(source))).fill(1e9),
  }));
  const headerBytes = header(widest, 1e9, information(true), "0".repeat(MD5_DIGITS)).length;
  const hash = createHash("md5");
  let position = headerBytes;
  let isColumnUsed = stream === original;
  async function* watched(): AsyncGenerator<SampleBlock> {
    const { channelCount } = stream.header;
    for await (const block of inBatches(stream.read(), stream.header)) {
      for (
        let at = channelCount - 1;
        at < block.values.length && !isColumnUsed;
        at += channelCount
      ) {
        isColumnUsed = Number(block.values[at]) !== 0;
      }
      yield block;
    }
  }
  for (const source of sources) {
    for await (const block of blocksOf(
      source,
      source === sources.at(-1) ? original.read() : watched(),
    )) {
      const stored = encrypt(await pack(block, job.compression), key);
      hash.update(stored);
      source.blockSizes.push(stored.length);
      position = await writeAt(file, position, stored);
    }
  }
  const about = information(!isColumnUsed);
  const checksum = hash.update(header(sources, headerBytes, about, "")).digest("hex");
  const padded = Buffer.alloc(headerBytes, PADDING);
  padded.set(header(sources, headerBytes, about, checksum));
  await writeAt(file, 0, padded);
}

export const writer: FormatWriter = {
  write(job, path) {
    if (job.password) {
      job.warn(
        "CLIS encryption is weak, and exists only for compatibility with LSLRec. Keep sensitive data on an encrypted disk too.",
      );
    }
    return withFile(path, "w", (file) => writeClis(job, file));
  },

  async *readBack(job, path) {
    const channels = [...Array(job.streams[0]!.header.channelCount).keys()];
    const written = await openClis(path, { password: job.password });
    try {
      for await (const block of written.blocks()) {
        yield { ...block, values: pickColumns(block, written.streams[0]!.header, channels) };
      }
    } finally {
      await written.close();
    }
  },
};
