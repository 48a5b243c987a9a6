import { once } from "node:events";
import { open, type FileHandle } from "node:fs/promises";
import { createGzip } from "node:zlib";
import { explainFileError, isGzipName } from "../../files.js";
import type { ReadOptions, RecordedOffset, RecordedStream, Recording } from "../recording.js";
import { XdfEncoder } from "./encoder.js";
import { WriteQueue } from "./write-queue.js";

export interface XdfFileOptions {
  /** Default: whether the path ends in `.xdfz` or `.xdf.gz`. */
  gzip?: boolean;
  fileHeaderXml?: string;
}

const STEP_BYTES = 1024 * 1024;

/**
 * Writes to exactly `path` what `fill` adds to the encoder, then the footers. `fill` awaits `pace`
 * now and then, which keeps memory bounded and adds the boundaries.
 */
export async function writeXdfFile(
  path: string,
  options: XdfFileOptions,
  fill: (encoder: XdfEncoder, pace: () => Promise<void>) => void | Promise<void>,
): Promise<void> {
  const gzip = options.gzip ?? isGzipName(path);
  try {
    const file = await open(path, "w");
    try {
      const sink = gzip ? gzipSink(file) : undefined;
      const queue = new WriteQueue(sink?.write ?? ((bytes) => file.writeFile(bytes)));
      const encoder = new XdfEncoder((bytes) => queue.append(bytes), options.fileHeaderXml);
      await fill(encoder, async () => {
        if (queue.backlogBytes < STEP_BYTES) return;
        encoder.addBoundary();
        await queue.flush();
      });
      encoder.addFooters();
      await queue.flush();
      await sink?.end();
    } finally {
      await file.close();
    }
  } catch (error) {
    throw explainFileError(error, "write", path);
  }
}

function gzipSink(file: FileHandle) {
  const gzip = createGzip({ chunkSize: 256 * 1024 });
  const packed: Buffer[] = [];
  gzip.on("data", (bytes: Buffer) => packed.push(bytes));
  const store = () => file.writeFile(Buffer.concat(packed.splice(0)));
  return {
    write: (bytes: Buffer) => new Promise((resolve) => gzip.write(bytes, resolve)).then(store),
    end: () => once(gzip.end(), "end").then(store),
  };
}

/** Offsets of zero say that stamps are on the recorder's clock, so no reader moves them again. */
function zeroOffsets({ firstSeconds, lastSeconds }: RecordedStream): RecordedOffset[] {
  return [...new Set([firstSeconds, lastSeconds])]
    .filter((seconds) => seconds !== null)
    .sort((a, b) => a - b)
    .map((senderSeconds) => ({ senderSeconds, offsetSeconds: 0 }));
}

/** Writes to exactly `path`. `raw` stamps keep their clock offsets; others have had them applied. */
export async function writeXdf(
  recording: Recording,
  path: string,
  options: ReadOptions & XdfFileOptions = {},
): Promise<void> {
  const { streamIds, stamps = "synced", onProgress } = options;
  const streams = recording.streams.filter(({ id }) => streamIds?.includes(id) ?? true);
  const fileOptions = { fileHeaderXml: recording.fileHeaderXml, ...options };
  await writeXdfFile(path, fileOptions, async (encoder, pace) => {
    for (const stream of streams) {
      encoder.addStream(stream.id, stream.header);
      const { clockOffsets } = stream;
      // A stream that could not be synchronized must not look as if it had been.
      if (recording.format === "xdf" && clockOffsets.length === 0) continue;
      const offsets =
        stamps === "raw" && clockOffsets.length > 0
          ? clockOffsets
          : stream.onForeignClock
            ? clockOffsets.map((offset) => ({ ...offset, offsetSeconds: 0 }))
            : zeroOffsets(stream);
      for (const offset of offsets) encoder.addClockOffset(stream.id, offset);
    }
    for await (const block of recording.blocks({ streamIds, stamps, onProgress })) {
      encoder.addBlock(block.streamId, block);
      await pace();
    }
  });
}
