// The paragraph for a paper. Each clause stands on a figure in the report, and is left out without it.
import { GSR_RANGE_MICROSIEMENS } from "../../analysis/quality/limits.js";
import { holdsStatus, type QualityReport, type StreamQuality } from "./result.js";
import {
  counted,
  duration,
  listed,
  nominalRate,
  percent,
  quoted,
  rough,
  trueRate,
  whole,
} from "./wording.js";

const MOST_STREAMS = 12;
const COMPENSATIONS: Record<string, string> = {
  "clock-fit":
    "Its time stamps were corrected for clock drift with a fit of the device's clock to the computer's",
  "per-second": "Its clock drift was compensated by adding or removing samples once a second",
  resample: "Its clock drift was compensated by resampling to the nominal rate",
  none: "Its clock drift was not compensated",
};

function samplingSentence(stream: StreamQuality): string {
  const { lostSamples, lostShare, gapCount, nominalRateHz } = stream;
  const facts = [
    stream.emulated && "emulated",
    counted(stream.channelCount, "channel"),
    nominalRateHz > 0 && `nominal rate ${nominalRate(stream)}`,
    trueRate(stream) && `measured rate ${trueRate(stream)}`,
  ];
  const loss =
    gapCount > 0
      ? `was missing ${counted(lostSamples ?? 0, "sample")} (${percent(lostShare ?? 0)}) in ${counted(gapCount, "gap")}`
      : lostSamples === null
        ? "had irregular time stamps"
        : "had no gaps in its time stamps";
  return `${quoted(stream)} (${facts.filter(Boolean).join(", ")}) ${loss}.`;
}

function timingSentences({ compensation, timing, latency }: StreamQuality): string[] {
  const method = Object.hasOwn(COMPENSATIONS, compensation ?? "") && COMPENSATIONS[compensation!];
  const uncertaintyMs = compensation === "none" ? null : (timing?.medianUncertaintyMs ?? null);
  const details = [
    timing &&
      compensation === "per-second" &&
      `${whole(timing.addedSamples)} added, ${whole(timing.removedSamples)} removed`,
    uncertaintyMs !== null &&
      `median uncertainty of the clock fit ±${rough(uncertaintyMs)} ms, 95 % bound`,
  ].filter(Boolean);
  return [
    method ? `${method}${details.length > 0 ? ` (${details.join("; ")})` : ""}.` : "",
    latency.isMeasured || latency.ms
      ? `Its time stamps were corrected for a latency of ${latency.description}.`
      : "",
  ];
}

function signalSentences({ channels, gaze, gsr }: StreamQuality): string[] {
  const judged = channels.filter(({ shares }) => shares);
  const faults = (["missing", "flat", "clipped", "noisy"] as const).flatMap((fault) => {
    const count = judged.filter(({ status }) => status === fault).length;
    return count > 0 ? `${count} as ${fault === "missing" ? "empty" : fault}` : [];
  });
  const { from, to } = GSR_RANGE_MICROSIEMENS;
  return [
    judged.length > 0
      ? `Automatic screening of ${counted(judged.length, "channel")} flagged ${listed(faults) || "none"}.`
      : "",
    gaze ? `Gaze was valid for ${percent(gaze.validShare)} of the time.` : "",
    ...gsr.map(({ inRangeShare: share }) =>
      share === null
        ? ""
        : `Skin conductance was between ${from} and ${to} µS in ${percent(share)} of the samples.`,
    ),
  ];
}

export function methodsOf(
  report: Pick<QualityReport, "streams" | "markers" | "durationSeconds" | "version">,
): string {
  const signals = report.streams.filter(
    (one) => one.kind === "signal" && one.samples > 1 && !holdsStatus(one),
  );
  const markerCount = report.markers.reduce((sum, { total }) => sum + total, 0);
  const unmeasured = signals.filter(({ latency }) => !latency.isMeasured);
  const unaligned = report.streams.filter(
    ({ samples, onForeignClock, isOnTimeline }) => samples > 0 && (onForeignClock || !isOnTimeline),
  );
  const markers = markerCount > 0 ? ` and ${counted(markerCount, "event marker")}` : "";
  return [
    `The recording lasted ${duration(report.durationSeconds)} and contained ${counted(signals.length, "signal stream")}${markers}.`,
    ...signals
      .slice(0, MOST_STREAMS)
      .flatMap((one) => [samplingSentence(one), ...timingSentences(one), ...signalSentences(one)]),
    signals.length > MOST_STREAMS ? "[Further streams are not described here.]" : "",
    unaligned.length > 0
      ? `${listed(unaligned.map(quoted))} could not be placed on a common clock.`
      : "",
    unmeasured.length > 0
      ? `The recording contains no latency measurement for ${listed(unmeasured.map(quoted))}.`
      : "",
    `These values were computed with driftlock ${report.version}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
