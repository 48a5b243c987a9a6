import type { RecordedStream, Recording } from "../../core/formats/recording.js";
import { describeDisorder } from "../../core/sampling/warnings.js";
import { FINDING_LEVELS, holdsStatus, type Finding, type StreamQuality } from "./result.js";
import { signalFindings } from "./signal-findings.js";
import { timingFindings } from "./timing-findings.js";
import { listed, quoted, trueRateHz } from "./wording.js";

/** Stamps that go back or stand still misplace many samples, and a stray one only itself. */
const DISORDER_LEVELS = {
  invalid: "warning",
  outliers: "warning",
  jumps: "problem",
  still: "problem",
} as const;

function disorderOf({ sampling }: RecordedStream): [keyof typeof DISORDER_LEVELS, string][] {
  const texts = sampling ? describeDisorder(sampling) : {};
  return Object.entries(texts) as [keyof typeof DISORDER_LEVELS, string][];
}

/** The reader's warnings, without those that other findings give in more detail. */
function readerFindings(recording: Recording, moreWarnings: readonly string[]): Finding[] {
  const warnings = recording.warnings.filter((text) => !recording.stampWarnings?.includes(text));
  return [...warnings, ...moreWarnings].map((text, at) => ({
    level: "warning",
    kind: "file",
    text,
    advice:
      recording.isDamaged && recording.format === "xdf" && at === 0
        ? "This report covers the part that could be read. `driftlock repair` makes a file that other programs can open."
        : undefined,
  }));
}

function recordingFindings(streams: readonly StreamQuality[]): Finding[] {
  const held = streams.filter(({ samples }) => samples > 0);

  const signals = held.filter((stream) => stream.kind === "signal" && !holdsStatus(stream));
  const about = (some: readonly StreamQuality[], make: (names: string) => Finding) =>
    some.length > 0 ? [make(listed(some.map(quoted)))] : [];
  const emulated = streams.filter(({ emulated, kind }) => emulated && kind !== "timing");
  // Alone, a stream has nothing to be late against.
  const unmeasured = held.length > 1 ? signals.filter(({ latency }) => !latency.isMeasured) : [];
  const counted = signals.filter((one) => one.isOnNominalGrid && trueRateHz(one) === null);
  return [
    ...about(emulated, (names) => ({
      level: "warning",
      kind: "emulated",
      text: `This recording contains emulated devices: ${names}. Their data is not from a participant, and says nothing about real devices.`,
    })),
    ...about(unmeasured, (names) => ({
      level: "note",
      kind: "latency",
      text: `The file contains no measurement of the latency of ${names}. A fixed delay, often tens of milliseconds, cannot be seen in an ordinary recording.`,
      advice:
        "If your analysis depends on it, measure it once with a test signal (`driftlock sync run`).",
    })),
    ...about(counted, (names) => ({
      level: "note",
      kind: "nominal-stamps",
      text: `The time stamps of ${names} follow the declared rate exactly. They were probably counted instead of measured, so drift and lost samples may not show in them.`,
    })),
  ];
}

/** The most serious first. */
export function findingsOf(
  recording: Recording,
  streams: readonly StreamQuality[],
  moreWarnings: readonly string[],
): Finding[] {
  const ofStreams = streams.flatMap((stream, at): Finding[] => [
    ...disorderOf(recording.streams[at]!).map(([fault, text]) => ({
      level: stream.fromSeconds === null ? "problem" : DISORDER_LEVELS[fault],
      kind: "disorder",
      streamId: stream.id,
      text: `${quoted(stream)} ${text}.`,
    })),
    ...timingFindings(stream, streams),
    ...signalFindings(stream),
  ]);
  const empty: Finding[] = streams.some(({ samples }) => samples > 0)
    ? []
    : [{ level: "problem", kind: "empty", text: "The recording contains no samples." }];
  const rank = ({ level }: Finding) => FINDING_LEVELS.indexOf(level);
  return [
    ...empty,
    ...readerFindings(recording, moreWarnings),
    ...ofStreams,
    ...recordingFindings(streams),
  ].sort((a, b) => rank(a) - rank(b));
}
