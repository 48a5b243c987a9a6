import type { ExportJob } from "../export/job.js";
import { fileFactsOf } from "../xdf/file-header.js";

/** No LSL clock, which counts from a computer's start, gets this far. */
const LEAST_UNIX_SECONDS = 1e9;

/** The local time of a stamp, in the date's UTC fields. Unix time has no zone, and stays UTC. */
export function startDateOf(
  job: Pick<ExportJob, "fileHeaderXml" | "stamps">,
  stampSeconds: number,
): Date | undefined {
  if (stampSeconds >= LEAST_UNIX_SECONDS) return new Date(1000 * stampSeconds);
  const { wallClock } = fileFactsOf(job.fileHeaderXml);
  if (!wallClock || job.stamps === "raw") return undefined;
  const localMs = Date.parse(wallClock.localTime.replace(/[+-]\d\d:?\d\d$/, "Z"));
  return new Date(localMs + 1000 * (stampSeconds - wallClock.lslSeconds));
}
