import { isGzipName } from "../../files.js";
import type { RecordedBlock } from "../recording.js";
import { openXdf } from "../xdf/read.js";
import { writeXdf } from "../xdf/write.js";
import type { FormatWriter, OutputStream } from "./job.js";

/** Takes from the stream that is least far along, so that the file is in about the order of time. */
async function* interleaved(streams: readonly OutputStream[]): AsyncGenerator<RecordedBlock> {
  const readers = streams.map((stream) => ({
    stream,
    blocks: stream.read()[Symbol.asyncIterator](),
    done: 0,
  }));
  try {
    while (readers.length > 0) {
      const reader = readers.reduce((least, other) => (other.done < least.done ? other : least));
      const next = await reader.blocks.next();
      if (next.done) readers.splice(readers.indexOf(reader), 1);
      else {
        reader.done += next.value.stampsSeconds.length / (reader.stream.sampleCount || 1);
        yield { ...next.value, streamId: reader.stream.id };
      }
    }
  } finally {
    for (const { blocks } of readers) await blocks.return?.();
  }
}

export const writer: FormatWriter = {
  async write(job, path) {
    const { streams, stamps, fileHeaderXml } = job;
    const recording = {
      format: job.sourceFormat,
      streams,
      warnings: [],
      blocks: () => interleaved(streams),
      close: () => Promise.resolve(),
    };
    await writeXdf(recording, path, { stamps, fileHeaderXml, gzip: isGzipName(job.extension) });
  },

  async *readBack(job, path, index) {
    const written = await openXdf(path);
    try {
      yield* written.blocks({ streamIds: [job.streams[index]!.id], stamps: "raw" });
    } finally {
      await written.close();
    }
  },
};
