import { timelineOf } from "../../core/sampling/timeline.js";
import type { Recording } from "../../core/formats/recording.js";
import { fileFactsOf } from "../../core/formats/xdf/file-header.js";
import type { OnProgress } from "../../core/progress.js";
import { splitOffArrivals } from "../../core/stream/arrivals-stream.js";
import { VERSION } from "../../core/version.js";
import { signalFacts } from "./figures.js";
import { findingsOf } from "./findings.js";
import { measureStreams } from "./measure-streams.js";
import { methodsOf } from "./methods.js";
import type { Finding, QualityReport, StreamQuality } from "./result.js";
import { counted } from "./wording.js";

function assessmentOf(
  findings: readonly Finding[],
  streams: readonly StreamQuality[],
): Pick<QualityReport, "assessment" | "summary"> {
  const countOf = (wanted: string) => findings.filter(({ level }) => level === wanted).length;
  const [problems, warnings] = [countOf("problem"), countOf("warning")];
  if (problems > 0) {
    const also = warnings > 0 ? ` and ${counted(warnings, "warning")}` : "";
    const summary = `${counted(problems, "problem")}${also}. Part of this recording may not be usable.`;
    return { assessment: "problems", summary };
  }
  if (warnings > 0) {
    const summary = `${counted(warnings, "warning")} to read before you use this recording.`;
    return { assessment: "warnings", summary };
  }
  const summary = streams.some((stream) => signalFacts(stream).length > 0)
    ? "These checks found nothing wrong with this recording."
    : "These checks found nothing wrong, but they could not assess the quality of its signals.";
  return { assessment: "clean", summary };
}

/**
 * Measures an ordinary recording, which holds no test signal, and says what is wrong with it.
 * `warnings` are what the caller knows about the file, beyond what its reader found.
 */
export async function assessRecording(
  whole: Recording,
  options: { onProgress?: OnProgress; warnings?: readonly string[] } = {},
): Promise<QualityReport> {
  const recording: Recording = { ...whole, streams: splitOffArrivals(whole.streams)[0] };
  const timeline = timelineOf(recording.streams);
  const { startSeconds, durationSeconds } = timeline;
  const { streams, markers } = await measureStreams(recording, timeline, options.onProgress);
  const findings = findingsOf(recording, streams, options.warnings ?? []);
  const { date, description, wallClock } = fileFactsOf(recording.fileHeaderXml);
  return {
    version: VERSION,
    format: recording.format,
    date: wallClock?.localTime ?? date ?? null,
    description: description ?? null,
    startSeconds,
    durationSeconds,
    ...assessmentOf(findings, streams),
    findings,
    methods: methodsOf({ streams, markers, durationSeconds, version: VERSION }),
    streams,
    markers,
  };
}
