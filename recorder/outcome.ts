import type { Notice, RecordingSummary } from "./types.js";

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

const MAX_KEPT_WARNINGS = 100;

/** Adds the notice to a summary's warnings, if it belongs there. */
export function keepWarning(warnings: string[], { level, text }: Notice): void {
  if (level !== "info" && warnings.length < MAX_KEPT_WARNINGS) warnings.push(text);
}
