import { basename } from "node:path";
import { UserError } from "../../core/errors.js";
import type { Recording } from "../../core/formats/recording.js";
import { findParts } from "../../core/formats/xdf/parts.js";
import type { OnProgress } from "../../core/progress.js";
import { assessRecording } from "./assess.js";
import type { QualityReport } from "./result.js";

/** Refuses an empty file, and warns of later parts. `howToJoin` is the sentence that advises on those. */
export async function assessFile(
  path: string,
  recording: Recording,
  { howToJoin, onProgress }: { howToJoin: string; onProgress?: OnProgress },
): Promise<QualityReport> {
  if (recording.streams.every(({ sampleCount }) => sampleCount === 0)) {
    throw new UserError(
      `${path} contains no samples, so there is nothing to check. Check that the devices were streaming.`,
    );
  }
  const [, next] = recording.format === "xdf" ? (await findParts(path, true)).paths : [];
  const warnings = next
    ? [
        `The recording continues in ${basename(next)}, which this report does not cover. ${howToJoin}`,
      ]
    : [];
  return assessRecording(recording, { onProgress, warnings });
}
