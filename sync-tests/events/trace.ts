import { hashToUnit } from "../../core/random.js";
import { samplingOf } from "../../core/sampling/survey.js";
import { median } from "../../core/statistics.js";

/** One channel with its stamps. Stamps may jitter, bunch and even step backwards. */
export interface Trace {
  stampsSeconds: Float64Array;
  values: Float64Array;
}

export interface Sampling {
  /** As measured, leaving gaps out. */
  periodSeconds: number;
  /** The index of the last sample before each stretch of lost ones. */
  gapsAfter: number[];
}

/** Longer than the pause between the bursts of any usable device. */
const BURST_SECONDS = 2.5;
const STAMP_PROBES = 31;

/** At most `most` items, evenly spread, the first and last among them. */
export function thinOut<Item>(items: readonly Item[], most: number): Item[] {
  if (items.length <= most) return [...items];
  const stride = (items.length - 1) / (most - 1);
  return Array.from({ length: most }, (_, index) => items[Math.round(index * stride)]!);
}

/** All channels of a stream share one array of stamps. */
const samplings = new WeakMap<Float64Array, Sampling>();

export function measureSampling(stamps: Float64Array): Sampling {
  if (!samplings.has(stamps)) {
    const { rateHz, gaps } = samplingOf(stamps);
    const gapsAfter = gaps.map(({ sample }) => sample - 1);
    samplings.set(stamps, { periodSeconds: 1 / (rateHz ?? NaN), gapsAfter });
  }
  return samplings.get(stamps)!;
}

/** The time at a fractional index. */
export function secondsAt(stamps: Float64Array, index: number): number {
  const below = Math.min(Math.max(Math.floor(index), 0), stamps.length - 2);
  return stamps[below]! + (stamps[below + 1]! - stamps[below]!) * (index - below);
}

/** How much later a sample is stamped than the samples around it say that it was taken. */
export function stampErrorAt(stamps: Float64Array, sampling: Sampling, index: number): number {
  const { gapsAfter, periodSeconds } = sampling;
  const centre = Math.floor(index);
  const nextGap = firstAtOrAbove(gapsAfter, centre);
  const reach = Math.min(
    Math.round(BURST_SECONDS / periodSeconds),
    centre - (gapsAfter[nextGap - 1] ?? -1) - 1,
    (gapsAfter[nextGap] ?? stamps.length - 1) - centre,
  );
  const stampSeconds = secondsAt(stamps, index);
  let sum = 0;
  for (let at = centre - reach; at <= centre + reach; at++) sum += stampSeconds - stamps[at]!;
  return sum / (2 * reach + 1) - (index - centre) * periodSeconds;
}

/** How far a usual sample's stamp is from where the samples around it place it. */
export function usualStampErrorSeconds(stamps: Float64Array): number {
  const sampling = measureSampling(stamps);
  const errors = Array.from({ length: STAMP_PROBES }, (_, probe) =>
    Math.abs(stampErrorAt(stamps, sampling, Math.floor(hashToUnit(probe) * stamps.length))),
  );
  return median(errors);
}

/** The index of the first item at or above `value`, or the length if there is none. */
export function firstAtOrAbove(sorted: ArrayLike<number>, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether samples were lost between two indices. */
export function hasGap({ gapsAfter }: Sampling, from: number, to: number): boolean {
  return (gapsAfter[firstAtOrAbove(gapsAfter, Math.floor(from))] ?? Infinity) < to;
}

function isAllFinite(values: Float64Array): boolean {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += 0 * values[at]!;
  return sum === 0;
}

/** Samples that hold no number become gaps. */
export function finiteOnly(trace: Trace): Trace {
  const { stampsSeconds, values } = trace;
  if (isAllFinite(values) && isAllFinite(stampsSeconds)) return trace;
  const keep = (_: number, at: number) => Number.isFinite(values[at]! + stampsSeconds[at]!);
  return { stampsSeconds: stampsSeconds.filter(keep), values: values.filter(keep) };
}

/** The differences between neighbours. */
export function intervalsOf(sorted: readonly number[]): number[] {
  return sorted.slice(1).map((value, index) => value - sorted[index]!);
}

/** The mean of `width` samples around an index. Both may be fractional. */
export type WindowMeans = (centre: number, width: number) => number;

/** Beyond its ends, the signal is taken to stay at its first and last value. */
export function windowMeans(values: Float64Array): WindowMeans {
  const sums = new Float64Array(values.length + 1);
  const [first, last] = [values[0]!, values.length - 1];
  for (let at = 0; at <= last; at++) sums[at + 1] = sums[at]! + (values[at]! - first);
  const sumTo = (position: number) => {
    const whole = Math.min(Math.max(Math.floor(position), 0), last);
    return sums[whole]! + (position - whole) * (values[whole]! - first);
  };
  return (centre, width) =>
    (sumTo(centre + (1 + width) / 2) - sumTo(centre + (1 - width) / 2)) / width;
}
