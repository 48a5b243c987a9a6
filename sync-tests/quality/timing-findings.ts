// What the stamps show: whether each stream is there, whole, and on time.
import { keepsItsRate } from "../../core/sampling/limits.js";
import { holdsStatus, type Finding, type StreamQuality } from "./result.js";
import {
  clock,
  counted,
  duration,
  listed,
  nominalRate,
  percent,
  quoted,
  rough,
  trueRate,
} from "./wording.js";

/** A loss of this share is a problem. Less than `warningShare`, in short gaps, is only noted. */
const LOSS = { problemShare: 0.05, warningShare: 0.001, warningSeconds: 1 };
/** Devices connect and close some seconds apart, and slow ones send seldom. */
const COVERAGE = { seconds: 5, periods: 3, seriousShare: 0.1 };
/** Errors below this matter to few analyses. */
const NOTABLE_MS = 10;

type Found = Omit<Finding, "streamId"> | false;

function missedMarkers(count: number): string {
  return count > 0
    ? ` ${counted(count, "marker")} ${count > 1 ? "fall" : "falls"} in that time.`
    : "";
}

function gapFinding(stream: StreamQuality): Found {
  const { gapCount, gapSeconds, gaps, lostSamples, markersMissed } = stream;
  const [longest] = gaps.toSorted((a, b) => b.seconds - a.seconds);
  if (!longest) return false;
  const share = stream.lostShare ?? 0;
  const where = `${duration(longest.seconds)} at ${clock(longest.atSeconds)}`;
  const what =
    gapCount === 1
      ? `a gap of ${where}`
      : `${counted(gapCount, "gap")}, ${duration(gapSeconds)} in total, the longest ${where}`;
  const text = `${quoted(stream)} is missing ${counted(lostSamples ?? 0, "sample")} (${percent(share)}) in ${what}.${missedMarkers(markersMissed.inGaps)}`;
  const isBrief = longest.seconds < LOSS.warningSeconds;
  if (stream.gaze && stream.nominalRateHz === 0 && isBrief) {
    const advice = "Some eye trackers send nothing during a blink.";
    return { level: "note", kind: "gaps", text, advice };
  }
  const isSlight = isBrief && share < LOSS.warningShare;
  return {
    level: share >= LOSS.problemShare ? "problem" : isSlight ? "note" : "warning",
    kind: "gaps",
    text,
    advice:
      "Place events by the time stamps, not by counting samples, and leave out trials that overlap a gap.",
  };
}

function coverageFindings(stream: StreamQuality, all: readonly StreamQuality[]): Found[] {
  const peers = all.filter(({ kind, isOnTimeline }) => isOnTimeline && kind !== "timing");
  // Markers before and after the signals are often a program's greetings, so they set no limits.
  const signals = peers.filter(({ kind }) => kind === "signal");
  const from = Math.min(...signals.map(({ fromSeconds }) => fromSeconds!));
  const to = Math.max(...signals.map(({ toSeconds }) => toSeconds!));
  const graceSeconds = Math.max(COVERAGE.seconds, COVERAGE.periods / (stream.rateHz ?? Infinity));
  const ends = (side: "fromSeconds" | "toSeconds") => peers.map((peer) => peer[side]!);
  const { before, after } = stream.markersMissed;
  const late = stream.fromSeconds! - (before > 0 ? Math.min(...ends("fromSeconds")) : from);
  const early = (after > 0 ? Math.max(...ends("toSeconds")) : to) - stream.toSeconds!;
  const isLong = (seconds: number) => seconds >= COVERAGE.seriousShare * (to - from);
  const cameBack = all.some(({ continuesAs }) => continuesAs === stream.id);
  const next = all.find(({ id }) => id === stream.continuesAs);
  const othersGoOn = to - stream.toSeconds! > graceSeconds;
  return [
    late > graceSeconds &&
      !cameBack && {
        level: before > 0 || isLong(late) ? "warning" : "note",
        kind: "late-start",
        text: `${quoted(stream)} has no samples for the first ${duration(late)}.${missedMarkers(before)}`,
      },
    next
      ? {
          level: "warning",
          kind: "reconnection",
          text: `${quoted(stream)} stops at ${clock(stream.toSeconds!)}, and comes back ${duration(next.fromSeconds! - stream.toSeconds!)} later as ${quoted(next)}.`,
          advice: "Load both streams in your analysis.",
        }
      : early > graceSeconds && {
          level: isLong(early) && (othersGoOn || after > 1) ? "problem" : "warning",
          kind: "early-end",
          text: `${quoted(stream)} stops at ${clock(stream.toSeconds!)}, ${duration(early)} before the recording ends.${missedMarkers(after)}`,
          advice: "If it was not stopped on purpose, check the device's battery and connection.",
        },
  ];
}

function rateFinding(stream: StreamQuality): Found {
  const { nominalRateHz, rateHz, jitterMs, compensation } = stream;
  if (nominalRateHz === 0 || rateHz === null) return false;
  const rates = `${quoted(stream)} declares ${nominalRate(stream)} and runs at ${trueRate(stream) ?? `${rough(rateHz)} Hz`}`;
  const advice = "Place events by the time stamps, not by counting samples.";
  if (!keepsItsRate(nominalRateHz, rateHz)) {
    return {
      level: holdsStatus(stream) ? "note" : "warning",
      kind: "rate",
      text: `${rates}.`,
      advice,
    };
  }
  const errorMs = 1000 * (stream.samples - 1) * Math.abs(1 / rateHz - 1 / nominalRateHz);
  return (
    errorMs > Math.max(NOTABLE_MS, jitterMs, 1000 / nominalRateHz) &&
    (compensation ?? "clock-fit") === "clock-fit" && {
      level: "note",
      kind: "drift",
      text: `${rates}. Counting samples at the declared rate would be off by ${duration(errorMs / 1000)} at the end.`,
      advice,
    }
  );
}

function bridgeFindings(stream: StreamQuality, all: readonly StreamQuality[]): Found[] {
  const { timing, compensation } = stream;
  const cameBack = all.some(({ continuesAs }) => continuesAs === stream.id);
  const restarts = stream.reconnectionsSeconds.slice(cameBack ? 1 : 0);
  const unseen = (timing?.lostSamples ?? 0) - (stream.lostSamples ?? 0);
  const uncertaintyMs = timing?.medianUncertaintyMs ?? 0;
  return [
    restarts.length > 0 && {
      level: "warning",
      kind: "reconnection",
      text: `${quoted(stream)} reconnected or restarted at ${listed(restarts.map(clock))}.`,
      advice: "Its time stamps are less certain for some seconds afterwards.",
    },
    compensation === "none" && {
      level: "warning",
      kind: "not-compensated",
      text: `${quoted(stream)} was recorded without drift compensation, so its time stamps drift away from the other streams.`,
    },
    unseen > 0 && {
      level: unseen >= LOSS.warningShare * stream.samples ? "warning" : "note",
      kind: "loss",
      text: `The bridge of ${quoted(stream)} counted ${counted(unseen, "lost sample")} that left no gap in the time stamps.`,
    },
    uncertaintyMs > Math.max(NOTABLE_MS, 1000 / (stream.rateHz ?? Infinity)) && {
      level: "warning",
      kind: "uncertainty",
      text: `The time stamps of ${quoted(stream)} are uncertain by ±${rough(uncertaintyMs)} ms or more for half of the recording.`,
      advice: "A short, direct connection and a less busy computer make them more certain.",
    },
  ];
}

function scatterFinding(stream: StreamQuality): Found {
  const scatterMs = stream.scatterMs ?? 0;
  return (
    scatterMs > Math.max(NOTABLE_MS, 500 / (stream.rateHz ?? Infinity)) && {
      level: "note",
      kind: "uneven-stamps",
      text: `The time stamps of ${quoted(stream)} are uneven, by ${rough(scatterMs)} ms (RMS).`,
      advice: "Remove the jitter (dejitter) when you load the file, or try `driftlock retime`.",
    }
  );
}

function placeFinding(stream: StreamQuality, all: readonly StreamQuality[]): Found {
  if (stream.samples === 0) {
    return {
      level: stream.kind === "signal" ? "warning" : "note",
      kind: "empty",
      text: `${quoted(stream)} contains no ${stream.kind === "markers" ? "markers" : "samples"}.`,
    };
  }
  const isAlone = all.filter(({ samples }) => samples > 0).length === 1;
  if (stream.onForeignClock) {
    return {
      level: isAlone ? "note" : "problem",
      kind: "foreign-clock",
      text: `${quoted(stream)} did not take its time stamps from the LSL clock, so its alignment with other streams is not known.`,
      advice: "The sending program has to take its time stamps from LSL's local_clock().",
    };
  }
  return (
    !stream.isOnTimeline &&
    stream.fromSeconds !== null && {
      level: "problem",
      kind: "no-overlap",
      text: `The time stamps of ${quoted(stream)} differ by ${duration(Math.abs(stream.fromSeconds))} from those of the other streams, so it cannot be aligned with them.`,
    }
  );
}

export function timingFindings(stream: StreamQuality, all: readonly StreamQuality[]): Finding[] {
  const isSignal = stream.kind === "signal" && stream.samples > 0;
  return [
    placeFinding(stream, all),
    ...(isSignal && stream.isOnTimeline ? coverageFindings(stream, all) : []),
    ...(isSignal ? [gapFinding(stream), rateFinding(stream), scatterFinding(stream)] : []),
    ...(isSignal ? bridgeFindings(stream, all) : []),
  ].flatMap((found) => (found ? { ...found, streamId: stream.id } : []));
}
