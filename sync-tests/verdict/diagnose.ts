// Takes a lag that is out of tolerance apart: steps, drift, jitter and a fixed offset.
import { intervalsOf } from "../events/trace.js";
import { fitLine, median, quantile, standardDeviation } from "../../core/statistics.js";
import { robustSlope } from "./match.js";
import { largest, type Measurement } from "./measure.js";
import { signed } from "../report/figures.js";
import type { Assessment } from "./rule.js";
import { setting } from "../../core/setting-names.js";
import type { Fault, LagSeries } from "../result.js";

const STEP_EVENTS = 5;
const STEP_DEVIATIONS = 4;

interface LagStep {
  index: number;
  sizeMs: number;
}

/** Lasting jumps, which stand out from the scatter on both sides. */
function findLagSteps({ atSeconds, lagsMs }: LagSeries, leastMs: number): LagStep[] {
  const slope = robustSlope(atSeconds, lagsMs);
  const level = lagsMs.map((lagMs, at) => lagMs - slope * atSeconds[at]!);
  // For normal scatter, three in four differences are within 1.63 deviations.
  const scatterMs = quantile(intervalsOf(level).map(Math.abs), 0.75) / 1.63;
  const barMs = Math.max(leastMs, STEP_DEVIATIONS * scatterMs);
  const steps: LagStep[] = [];
  for (let index = 3; index <= level.length - 3; index++) {
    if (Math.abs(level[index]! - level[index - 1]!) < barMs / 2) continue;
    const sizeOver = (count: number) =>
      median(level.slice(index, index + count)) -
      median(level.slice(Math.max(index - count, 0), index));
    const sizeMs = sizeOver(STEP_EVENTS);
    const isHere = (level[index]! - level[index - 1]!) / sizeMs > 0.5;
    if (!isHere || Math.abs(sizeMs) < barMs || sizeOver(2 * STEP_EVENTS) / sizeMs < 0.5) continue;
    steps.push({ index, sizeMs });
    index += STEP_EVENTS - 1;
  }
  return steps;
}

function stepFault(steps: readonly LagStep[], atSeconds: readonly number[]): Fault {
  const { index, sizeMs } = steps.toSorted((a, b) => Math.abs(b.sizeMs) - Math.abs(a.sizeMs))[0]!;
  const others = steps.length > 1 ? `, the largest of ${steps.length} jumps` : "";
  return {
    kind: "step",
    finding: `The lag jumps by ${signed(sizeMs)} ms at ${atSeconds[index]!.toFixed(0)} s${others}.`,
    remedy:
      "Samples were lost without a gap in the time stamps, or a clock was reset. " +
      "Check the connection at that time, and make the time stamps from the device's " +
      "counter, as `driftlock bridge` does.",
  };
}

/** `apartFrom` says why the figure differs from the pair's own. */
function driftFault(slopeMsPerSecond: number, spanSeconds: number, apartFrom?: string): Fault {
  return {
    kind: "drift",
    finding:
      `${apartFrom ? `Apart from ${apartFrom}, the` : "The"} lag drifts by ` +
      `${signed(slopeMsPerSecond * 1000)} ppm, which adds up to ` +
      `${signed(slopeMsPerSecond * spanSeconds)} ms in ${spanSeconds.toFixed(0)} s.`,
    remedy:
      "The time stamps assume that a device runs at exactly its nominal rate. " +
      `Run its bridge with ${setting("compensation", "clock-fit")} or per-second. ` +
      "If the time stamps are arrival times, `driftlock retime` corrects the recording.",
  };
}

/** A lag as a line, and the scatter about it. */
interface Trend {
  slope: number;
  startMs: number;
  /** How far the line climbs or falls over the run, and the standard error of that. */
  driftMs: number;
  driftErrorMs: number;
  deviationMs: number;
  farthestMs: number;
}

function trendOf(atSeconds: readonly number[], lagsMs: readonly number[]): Trend {
  const { slope, intercept } = fitLine(atSeconds, lagsMs);
  const residualsMs = lagsMs.map((lagMs, at) => lagMs - intercept - slope * atSeconds[at]!);
  const deviationMs = standardDeviation(residualsMs);
  return {
    slope,
    startMs: intercept + slope * atSeconds[0]!,
    driftMs: Math.abs(slope * (atSeconds.at(-1)! - atSeconds[0]!)),
    driftErrorMs: deviationMs * Math.sqrt(12 / lagsMs.length),
    deviationMs,
    farthestMs: largest(residualsMs.map(Math.abs)),
  };
}

function isDrift({ driftMs, driftErrorMs }: Trend, toleranceMs: number): boolean {
  return driftMs > toleranceMs / 2 && driftMs > (driftMs > toleranceMs ? 3 : 4) * driftErrorMs;
}

export function unevenStampsRemedy(): string {
  return (
    "Samples or markers probably get their time stamps when they arrive. " +
    `Use a bridge with ${setting("compensation", "clock-fit")}, or test smoothed time ` +
    `stamps with ${setting("stamps", "smoothed")} if your analysis uses those. ` +
    "If a bridge already does that, close other programs: " +
    "a busy computer also causes jitter."
  );
}

function jitterFault({ deviationMs, farthestMs }: Trend, steady?: Trend): Fault {
  const cause = steady
    ? ` The time stamps are uneven: without that, ${steady.deviationMs.toFixed(1)} ms would remain.`
    : "";
  return {
    kind: "jitter",
    finding:
      `Single events scatter by ${deviationMs.toFixed(1)} ms (SD), ` +
      `and by up to ${farthestMs.toFixed(1)} ms.${cause}`,
    remedy: unevenStampsRemedy(),
  };
}

function lateOrEarly(errorMs: number): string {
  return `${Math.abs(errorMs).toFixed(1)} ms too ${errorMs > 0 ? "late" : "early"}`;
}

function startOffsetFault(errorMs: number): Fault {
  return {
    kind: "fixed offset",
    finding: `At the start, the target is already ${lateOrEarly(errorMs)}.`,
    remedy: "Make the lag constant first. The next test then gives the device's latency.",
  };
}

interface Calibration {
  /** What was already taken off the target's stamps. */
  latencyMs: number;
  /** The reference is not on the computer's clock. */
  isRelative: boolean;
}

function offsetFault(errorMs: number, offsetMs: number, calibration: Calibration): Fault {
  const latencyMs = calibration.latencyMs + errorMs;
  const correction = calibration.isRelative
    ? "Either device may be the cause. Measure the latency of each against a program's markers or an Arduino generator"
    : `Run its bridge with ${setting("latencyMs", latencyMs.toFixed(1))} (${setting("writeLatency", "KIT")} puts that into a kit file)`;
  return {
    kind: "fixed offset",
    finding: `The target is ${lateOrEarly(errorMs)}.`,
    remedy: `${correction}, or accept the delay with ${setting("expectOffsetMs", offsetMs.toFixed(1))}.`,
    latencyMs,
  };
}

/** Why a lag is out of tolerance. Never empty. */
export function diagnoseLag(
  measurement: Measurement,
  assessment: Assessment,
  calibration: Calibration,
): Fault[] {
  const { series, toleranceMs, offsetMs, steadyLagsMs } = measurement;
  const { allowedOffsetsMs, expectedOffsetMs, scatterMs, showsBlinkDrift, detectable } = assessment;
  const { atSeconds, lagsMs } = series;
  const steps = findLagSteps(series, Math.max(toleranceMs / 2, 0.01));
  const sizes = new Map(steps.map(({ index, sizeMs }) => [index, sizeMs]));
  const withoutSteps = (all: readonly number[]): number[] => {
    let steppedMs = 0;
    return all.map((lagMs, at) => lagMs - (steppedMs += sizes.get(at) ?? 0));
  };
  const recorded = trendOf(atSeconds, withoutSteps(lagsMs));
  // Uneven stamps can hide a drift in a short run, or feign one.
  const evened = trendOf(atSeconds, withoutSteps(steadyLagsMs));
  const steady = evened.deviationMs < 0.7 * recorded.deviationMs ? evened : undefined;
  const trend = steady ?? recorded;
  const drifts = isDrift(trend, toleranceMs) || (showsBlinkDrift && steps.length === 0);
  // A drifting or stepping lag has an offset only if it was wrong from the start.
  const moves = drifts || steps.length > 0;
  const startMs = moves ? trend.startMs : offsetMs;
  const [earliestMs, latestMs] = allowedOffsetsMs;
  const errorMs = startMs - (earliestMs + latestMs) / 2;
  // An offset that was to be accepted as it is cannot be the fault.
  const isOffsetJudged = expectedOffsetMs !== offsetMs;
  const apartFrom = steps.length > 0 ? "the steps" : steady && "the uneven time stamps";
  const drift = driftFault(trend.slope, atSeconds.at(-1)! - atSeconds[0]!, apartFrom);
  const jitter = jitterFault(recorded, steady);
  const offset = offsetFault(errorMs, startMs, calibration);
  // A drift has been at work for a moment before the first event.
  const leadMs = drifts ? (2 * trend.driftMs) / lagsMs.length : 0;
  const leastMs = Math.max(toleranceMs, trend.driftErrorMs) + leadMs;
  const isOffset = Math.max(earliestMs - startMs, startMs - latestMs) > leastMs;
  const isJitter =
    detectable.eventMs === null
      ? recorded.deviationMs > scatterMs + toleranceMs
      : recorded.farthestMs > detectable.eventMs;
  const faults = [
    ...(steps.length > 0 ? [stepFault(steps, atSeconds)] : []),
    ...(drifts ? [drift] : []),
    ...(isOffset ? [moves ? startOffsetFault(errorMs) : offset] : []),
    ...(isJitter ? [jitter] : []),
  ];
  if (faults.length > 0) return faults;
  // No part is too large alone. Name the offset if taking it off would do.
  const aboutMedianMs = largest(lagsMs.map((lagMs) => Math.abs(lagMs - offsetMs)));
  if (isOffsetJudged && aboutMedianMs <= toleranceMs + STEP_DEVIATIONS * scatterMs) return [offset];
  return [recorded.driftMs / 2 > recorded.farthestMs ? drift : jitter];
}
