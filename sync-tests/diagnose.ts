// Takes a lag that is out of tolerance apart: steps, drift, jitter and a fixed offset.
import { intervalsOf } from "../core/signal/trace.js";
import { fitLine, median, quantile, standardDeviation } from "../core/statistics.js";
import { robustSlope } from "./match.js";
import { largest, type Measurement } from "./measure.js";
import type { Fault, LagSeries } from "./result.js";

const STEP_EVENTS = 5;
const STEP_DEVIATIONS = 4;

export function signed(value: number, decimals = 1): string {
  const text = Math.abs(value).toFixed(decimals);
  return `${Number(text) === 0 ? "" : value < 0 ? "-" : "+"}${text}`;
}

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
      "Samples were lost without a gap in the stamps, or a clock was reset. Check the link at that " +
      "time, and stamp from the device's counter, as `driftlock bridge` does.",
  };
}

function driftFault(slopeMsPerSecond: number, spanSeconds: number): Fault {
  return {
    kind: "drift",
    finding:
      `The lag drifts by ${signed(slopeMsPerSecond * 1000)} ppm, which makes ` +
      `${signed(slopeMsPerSecond * spanSeconds)} ms in ${spanSeconds.toFixed(0)} s.`,
    remedy:
      "A device's clock is taken at its nominal rate. Run its bridge with --compensation clock-fit " +
      "or per-second. Where the stamps are arrival times, `driftlock retime` mends the recording.",
  };
}

function jitterFault(residualsMs: readonly number[]): Fault {
  return {
    kind: "jitter",
    finding:
      `Single events scatter by ${standardDeviation(residualsMs).toFixed(1)} ms (SD), ` +
      `and by up to ${largest(residualsMs.map(Math.abs)).toFixed(1)} ms.`,
    remedy:
      "Samples or markers are probably stamped on arrival. Use a bridge with --compensation " +
      "clock-fit, or judge dejittered stamps with --stamps smoothed if the analysis uses those.",
  };
}

function offsetFault(errorMs: number, offsetMs: number): Fault {
  return {
    kind: "fixed offset",
    finding: `The target is ${Math.abs(errorMs).toFixed(1)} ms too ${errorMs > 0 ? "late" : "early"}.`,
    remedy:
      `Add ${errorMs.toFixed(1)} to its bridge's --latency-ms (--write-latency KIT puts it into a ` +
      `kit file), or accept the delay with --expect-offset-ms ${offsetMs.toFixed(1)}.`,
  };
}

/** Why a lag is out of tolerance. Never empty. */
export function diagnoseLag(measurement: Measurement): Fault[] {
  const { series, toleranceMs, expectedOffsetMs, offsetMs } = measurement;
  const { atSeconds, lagsMs } = series;
  const steps = findLagSteps(series, Math.max(toleranceMs / 2, 0.01));
  const sizes = new Map(steps.map(({ index, sizeMs }) => [index, sizeMs]));
  let steppedMs = 0;
  const level = lagsMs.map((lagMs, at) => lagMs - (steppedMs += sizes.get(at) ?? 0));
  const { slope, intercept } = fitLine(atSeconds, level);
  const residualsMs = level.map((lagMs, at) => lagMs - intercept - slope * atSeconds[at]!);
  const spanSeconds = atSeconds.at(-1)! - atSeconds[0]!;
  const driftMs = Math.abs(slope * spanSeconds);
  const driftErrorMs = standardDeviation(residualsMs) * Math.sqrt(12 / lagsMs.length);
  const scatterMs = largest(residualsMs.map(Math.abs));
  const drifts =
    (driftMs > toleranceMs && driftMs > 2 * driftErrorMs) ||
    (driftMs > toleranceMs / 2 && driftMs > 4 * driftErrorMs);
  // A drifting or stepping lag has an offset only if it was wrong from the start.
  const startMs = drifts || steps.length > 0 ? intercept + slope * atSeconds[0]! : offsetMs;
  const errorMs = startMs - expectedOffsetMs;
  const [drift, jitter, offset] = [
    driftFault(slope, spanSeconds),
    jitterFault(residualsMs),
    offsetFault(errorMs, startMs),
  ];
  const faults = [
    ...(steps.length > 0 ? [stepFault(steps, atSeconds)] : []),
    ...(drifts ? [drift] : []),
    ...(Math.abs(errorMs) > Math.max(toleranceMs, driftErrorMs) ? [offset] : []),
    ...(scatterMs > toleranceMs ? [jitter] : []),
  ];
  if (faults.length > 0) return faults;
  // No part is too large alone. Name the offset if taking it off would do.
  const aboutMedianMs = largest(lagsMs.map((lagMs) => Math.abs(lagMs - offsetMs)));
  if (aboutMedianMs <= toleranceMs) return [offset];
  return [driftMs / 2 > scatterMs ? drift : jitter];
}
