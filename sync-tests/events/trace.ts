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

const MOST_PROBES = 2000;
/** Longer than the pause between the bursts of any usable device. */
const BURST_SECONDS = 2.5;

/** At most `most` items, evenly spread, the first and last among them. */
export function thinOut<Item>(items: readonly Item[], most: number): Item[] {
  if (items.length <= most) return [...items];
  const stride = (items.length - 1) / (most - 1);
  return Array.from({ length: most }, (_, index) => items[Math.round(index * stride)]!);
}

function medianPeriod(stamps: Float64Array, span: number): number {
  const periods: number[] = [];
  // An odd stride, so that the probes do not all fall on one place in a chunk.
  const stride = Math.ceil(stamps.length / MOST_PROBES) | 1;
  for (let index = span; index < stamps.length; index += stride) {
    periods.push((stamps[index]! - stamps[index - span]!) / span);
  }
  return median(periods);
}

function isEven(stamps: Float64Array, periodSeconds: number): boolean {
  let bunched = 0;
  for (let index = 1; index < stamps.length; index++) {
    if (stamps[index]! - stamps[index - 1]! < periodSeconds / 2) bunched++;
  }
  return periodSeconds > 0 && bunched <= stamps.length / 2000;
}

/** Tells lost samples from late ones: after a mere pause, the stamps catch up again. */
export function measureSampling(stamps: Float64Array): Sampling {
  const meanSeconds = (stamps.at(-1)! - stamps[0]!) / (stamps.length - 1);
  const reach = Math.max(1, Math.min(Math.ceil(BURST_SECONDS / meanSeconds), stamps.length >> 2));
  const usualSeconds = medianPeriod(stamps, 1);
  const lastingSeconds = medianPeriod(stamps, reach);
  // Stamps that are even only within each burst run faster there than they do over seconds.
  const even = usualSeconds > 0.75 * lastingSeconds && isEven(stamps, usualSeconds);
  const periodSeconds = even ? usualSeconds : lastingSeconds;
  const earliest = (from: number, direction: number): number => {
    let least = Infinity;
    for (let step = 0, at = from; step < reach && at >= 0 && at < stamps.length; step++) {
      least = Math.min(least, stamps[at]! - at * periodSeconds);
      at += direction;
    }
    return least;
  };
  // Only the longest pause in a stretch is looked into, which bounds the work on bunched stamps.
  const stretch = even ? 1 : Math.ceil(reach / 4);
  const gapsAfter: number[] = [];
  const pause = (index: number): number => stamps[index + 1]! - stamps[index]! - periodSeconds;
  for (let start = 0; start < stamps.length - 1; start += stretch) {
    let index = start;
    for (let other = start + 1; other < Math.min(start + stretch, stamps.length - 1); other++) {
      if (pause(other) > pause(index)) index = other;
    }
    if (!(pause(index) > periodSeconds / 2)) continue;
    const least = Math.max(pause(index) * 0.75, 3 * periodSeconds);
    if (even || earliest(index + 1, 1) - earliest(index, -1) > least) gapsAfter.push(index);
  }
  return { periodSeconds, gapsAfter };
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

/** Samples that hold no number become gaps. */
export function finiteOnly(trace: Trace): Trace {
  const { stampsSeconds, values } = trace;
  let whole = 0;
  while (whole < values.length && Number.isFinite(values[whole]! + stampsSeconds[whole]!)) whole++;
  if (whole === values.length) return trace;
  const keep = (_: number, at: number) => Number.isFinite(values[at]! + stampsSeconds[at]!);
  return { stampsSeconds: stampsSeconds.filter(keep), values: values.filter(keep) };
}

/** The differences between neighbours. */
export function intervalsOf(sorted: readonly number[]): number[] {
  return sorted.slice(1).map((value, index) => value - sorted[index]!);
}
