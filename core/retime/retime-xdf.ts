import { isGzipName } from "../files.js";
import { openXdf } from "../formats/xdf/read.js";
import { writeXdf } from "../formats/xdf/write.js";
import { writeWhole } from "../output-files.js";
import { retimeRecording } from "./retime-recording.js";
import type { RetimeOptions, RetimeResult } from "./types.js";

/** Copies an XDF file, with new stamps for its regular streams. They stay on the sender's clock. */
export async function retimeXdf(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions,
): Promise<RetimeResult> {
  const progress = (from: number, share: number) => (done: number) =>
    options.onProgress?.(from + share * done);
  const input = await openXdf(inputPath, { onProgress: progress(0, 0.2) });
  try {
    const { recording, streams, warnings } = await retimeRecording(input, {
      ...options,
      onProgress: progress(0.2, 0.4),
    });
    await writeWhole(outputPath, { overwrite: options.overwrite, inputs: [inputPath] }, (path) =>
      writeXdf(recording, path, {
        stamps: "raw",
        gzip: isGzipName(outputPath),
        onProgress: progress(0.6, 0.4),
      }),
    );
    return { streams, warnings: [...input.warnings, ...warnings] };
  } finally {
    await input.close();
  }
}
