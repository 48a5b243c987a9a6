import {
  DISORDER_SECONDS,
  EDGE_OUTLIER_SECONDS,
  MAX_EDGE_OUTLIERS,
  MAX_OUTLIER_RUN,
} from "./limits.js";
import { nextOddStep, type UsualSteps } from "./steps.js";

/** Samples in a row, with the even stamps that they should have. */
export interface EvenRun {
  sample: number;
  count: number;
  startSeconds: number;
  periodSeconds: number;
}

type Limits = Pick<UsualSteps, "periodSeconds" | "outlierSeconds">;

/** Overwrites the run's share of stamps that begin with sample `firstSample`. */
export function placeRun(stamps: Float64Array, run: EvenRun, firstSample = 0): void {
  const start = run.sample - firstSample;
  const end = Math.min(start + run.count, stamps.length);
  for (let index = Math.max(start, 0); index < end; index++) {
    stamps[index] = run.startSeconds + (index - start) * run.periodSeconds;
  }
}

/** Whether a step is too wild to be real, with only a few samples on one side of it. */
function cutsOffEdge(step: number, { periodSeconds, outlierSeconds }: Limits): boolean {
  const farSeconds = Math.max(EDGE_OUTLIER_SECONDS, MAX_OUTLIER_RUN * periodSeconds);
  return step < -DISORDER_SECONDS - outlierSeconds || step > farSeconds + outlierSeconds;
}

/** The first sample that is back in line with the one before `start`, or `start` if none is. */
function endOfRun(stamps: Float64Array, start: number, limits: Limits, edge: number): number {
  const before = stamps[start - 1]!;
  const errorAt = (index: number) =>
    Math.abs(stamps[index]! - before - (index - start + 1) * limits.periodSeconds);
  let end = start;
  while (end < stamps.length && !Number.isFinite(stamps[end])) end++;
  if (end > start || limits.outlierSeconds === Infinity) return end;
  const entry = stamps[start]! - before;
  for (end++; end < Math.min(start + MAX_OUTLIER_RUN + 1, stamps.length); end++) {
    if (!(errorAt(end) < errorAt(start) / 2)) continue;
    // Stamps that only catch up are late, not wrong: outliers go back in time, and return at once.
    const exit = stamps[end]! - stamps[end - 1]!;
    const isLate = Math.abs(exit) < errorAt(start) / 2 || (entry > 0 && exit >= 0);
    return isLate ? start : end;
  }
  return stamps.length - start <= edge && cutsOffEdge(entry, limits) ? stamps.length : start;
}

/** The first sample that can be trusted. */
function firstInLine(stamps: Float64Array, limits: Limits, edge: number): number {
  const first = stamps.findIndex(Number.isFinite);
  let trusted = first;
  for (let index = first + 1; index <= edge; index++) {
    if (cutsOffEdge(stamps[index]! - stamps[index - 1]!, limits)) trusted = index;
  }
  // If the first stamp agrees with the later ones, then the outliers lie between them.
  const isFirstRight = !cutsOffEdge(stamps[trusted]! - stamps[first]!, limits);
  return isFirstRight ? first : trusted;
}

/** Puts in line the stamps that are not numbers, or lie far from those on both sides. */
export function repairOutliers(stamps: Float64Array, limits: Limits): EvenRun[] {
  const { periodSeconds, outlierSeconds } = limits;
  const runs: EvenRun[] = [];
  const repair = (run: EvenRun) => {
    runs.push(run);
    placeRun(stamps, run);
  };
  const edge = Math.min(MAX_EDGE_OUTLIERS, stamps.length >> 2);
  const first = firstInLine(stamps, limits, edge);
  const startSeconds = stamps[first]! - first * periodSeconds;
  if (first > 0) repair({ sample: 0, count: first, startSeconds, periodSeconds });
  const next = (from: number) => nextOddStep(stamps, from, periodSeconds, outlierSeconds);
  for (let sample = next(first + 1); sample < stamps.length; sample = next(sample + 1)) {
    const before = stamps[sample - 1]!;
    const count = endOfRun(stamps, sample, limits, edge) - sample;
    if (count === 0) continue;
    // Spread evenly between the neighbours, unless a gap or jump lies between those.
    const evenSeconds = (stamps[sample + count]! - before) / (count + 1);
    const isBridged = Math.abs(evenSeconds - periodSeconds) * (count + 1) < outlierSeconds;
    const stepSeconds = isBridged ? evenSeconds : periodSeconds;
    repair({ sample, count, startSeconds: before + stepSeconds, periodSeconds: stepSeconds });
    sample += count - 1;
  }
  return runs;
}
