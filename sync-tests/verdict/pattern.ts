// Whether two series of events show the same uneven pattern, which alone can prove a large offset.
import { intervalsOf } from "../events/trace.js";
import { mean, quantileOfSorted } from "../../core/statistics.js";
import { LEAST_EVENTS } from "../result.js";

/** The worst are left out, so that a few stray events or a step decide nothing. */
const KEPT_SHARE = 0.75;
/** A rate of 250 Hz that is taken for 256 Hz stays below this. */
export const LARGEST_DRIFT = 0.025;
const LARGEST_RATIO = 0.6;
const LARGEST_CHANCE = 1e-3;

export interface PatternFit {
  /** How much the lag changes from event to event, drift aside. */
  misfitSeconds: number;
  /** What the misfit would be at the least if the two series had nothing to do with each other. */
  unrelatedSeconds: number;
  /** How many intervals these rest on. */
  count: number;
}

/** The mean distance from the median, held within `largestCentre` of 0, without the farthest. */
export function scatterOf(values: readonly number[], largestCentre = Infinity): number {
  const sorted = new Float64Array(values).sort();
  const centre = Math.min(Math.max(quantileOfSorted(sorted, 0.5), -largestCentre), largestCentre);
  for (let at = 0; at < sorted.length; at++) sorted[at] = Math.abs(sorted[at]! - centre);
  return mean(sorted.sort().subarray(0, Math.ceil(sorted.length * KEPT_SHARE)));
}

/** `partners` holds each reference's target time, or NaN. Undefined where too few have one. */
export function fitPattern(
  references: readonly number[],
  partners: readonly number[],
): PatternFit | undefined {
  const allTheirs = intervalsOf(partners);
  const isKnown = (_: number, at: number) => !Number.isNaN(allTheirs[at]);
  const [ours, theirs] = [intervalsOf(references).filter(isKnown), allTheirs.filter(isKnown)];
  if (ours.length < LEAST_EVENTS - 1) return undefined;
  return {
    misfitSeconds: scatterOf(
      ours.map((interval, at) => theirs[at]! - interval),
      LARGEST_DRIFT * mean(ours),
    ),
    unrelatedSeconds: Math.min(scatterOf(ours), scatterOf(theirs)),
    count: ours.length,
  };
}

/** Whether a fit is so much closer than `rivalSeconds` that none of `tries` would be by luck. */
export function beats(fit: PatternFit, rivalSeconds: number, tries: number): boolean {
  const ratio = fit.misfitSeconds / Math.min(rivalSeconds, fit.unrelatedSeconds);
  const freedom = fit.count * KEPT_SHARE - 1;
  return ratio < LARGEST_RATIO && tries * ratio ** freedom < LARGEST_CHANCE;
}

/** Whether the events are so evenly spaced that an offset of whole periods would not show. */
export function isPeriodic(seconds: readonly number[], resolutionSeconds: number): boolean {
  return scatterOf(intervalsOf(seconds)) <= resolutionSeconds;
}
