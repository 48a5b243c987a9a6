import type { RecordingSummary } from "./types.js";

/** Whether the files hold all that was asked for. If not, a command ends with a non-zero status. */
export function isComplete(summary: RecordingSummary): boolean {
  const { paths, failure, problems, missing, streams } = summary;
  return (
    paths.length > 0 &&
    !failure &&
    problems.length + missing.length === 0 &&
    streams.every(({ overflowSamples }) => overflowSamples === 0)
  );
}
