import type { Recording } from "../recording.js";
import { openXdf } from "../xdf/read.js";
import { writeXdf } from "../xdf/write.js";
import type { ExportJob, FormatWriter } from "./job.js";

function asRecording({ streams }: ExportJob): Recording {
  return {
    format: "export",
    streams,
    warnings: [],
    async *blocks({ streamIds, stamps } = {}) {
      for (const stream of streams.filter(({ id }) => streamIds?.includes(id) ?? true)) {
        for await (const block of stream.read(stamps)) yield { ...block, streamId: stream.id };
      }
    },
    close: () => Promise.resolve(),
  };
}

export const writer: FormatWriter = {
  async write(job, path) {
    await writeXdf(asRecording(job), path, { stamps: job.stamps, gzip: job.extension !== ".xdf" });
  },

  async *readBack(job, path, index) {
    const written = await openXdf(path);
    try {
      yield* written.blocks({ streamIds: [job.streams[index]!.id], stamps: job.stamps });
    } finally {
      await written.close();
    }
  },
};
