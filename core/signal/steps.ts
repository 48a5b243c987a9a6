// Finds the steps in a signal with no threshold given. A step filter is tried at several widths.
// Where there is a wave, the filter's peaks fall into a class of tall ones, well clear of the rest.
import { hashToUnit } from "../random.js";
import { median, quantile } from "../statistics.js";
import { intervalsOf } from "./trace.js";

export interface Step {
  /** Roughly the first sample after the step. */
  index: number;
  height: number;
}

export interface Steps {
  steps: Step[];
  /** The width of the filter that found them, in samples. */
  width: number;
  /** How many times taller the steps are than whatever else the signal holds. */
  clarity: number;
}

const WIDEST_SECONDS = 0.15;
/** Anything faster is hum, or a backlight's flicker. */
const SHORTEST_PERIOD_SECONDS = 0.024;
const LEAST_STEPS = 3;
const LEAST_CLARITY = 1.45;
/** The peaks of noise, and of a rhythm such as alpha, are lower than this. */
const LEAST_DEVIATIONS = 3.5;
const DEVIATION_PROBES = 4000;
const AMPLE_CLARITY = 2.5;
const MOST_CLARITY = 1000;
/** The share of the usual height that still makes a step. An overshoot's rebound stays below it. */
const LEAST_HEIGHT = 0.5;

/** Sums that give any window's mean at once. */
function runningSums(values: Float64Array, sign: number): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let at = 0; at < values.length; at++) {
    sums[at + 1] = sums[at]! + sign * (values[at]! - values[0]!);
  }
  return sums;
}

/** The step filter: the mean after a sample, less the mean before it. */
function heightAt(sums: Float64Array, at: number, width: number): number {
  const skip = width >> 1;
  const after = sums[at + skip + width + 1]! - sums[at + skip + 1]!;
  return (after - (sums[at - skip]! - sums[at - skip - width]!)) / width;
}

/** The filter's deviation between the steps, from a low quantile, as they may fill half the time. */
function deviationOf(sums: Float64Array, width: number): number {
  const margin = 2 * width + 1;
  const heights = Array.from({ length: DEVIATION_PROBES }, (_, probe) => {
    const at = margin + Math.floor(hashToUnit(probe) * (sums.length - 2 * margin));
    return Math.abs(heightAt(sums, at, width));
  });
  return quantile(heights, 0.3) / 0.385;
}

/** The top of each stretch in which the step filter is above 0. */
function peaksOf(sums: Float64Array, width: number, floor: number): Step[] {
  const peaks: Step[] = [];
  const skip = width >> 1;
  const stride = Math.max(1, width >> 2);
  let [top, topIndex, trough] = [0, 0, 0];
  for (let at = width + skip; at + width + skip + 1 < sums.length; at += stride) {
    const height = heightAt(sums, at, width);
    if (top > 0 && height < top / 3) {
      if (top > floor) peaks.push({ index: topIndex, height: top });
      top = 0;
      trough = height;
    } else if (top > 0 ? height > top : height > Math.max(2 * trough, 0)) {
      top = height;
      topIndex = at;
    } else trough = Math.min(trough, height);
  }
  if (top > floor) peaks.push({ index: topIndex, height: top });
  return peaks;
}

/** One way to part a filter's peaks into steps and clutter. */
interface Reading extends Steps {
  peaks: readonly Step[];
  least: number;
  usualHeight: number;
  /** The share of the intervals that are near the usual one. Chance events have about a third. */
  regularity: number;
}

/** Each height at which the peaks, tallest first, fall off a cliff. */
function cliffsOf(peaks: readonly Step[]): { least: number; clarity: number }[] {
  const heights = new Float64Array(peaks.length);
  peaks.forEach(({ height }, at) => (heights[at] = height));
  heights.sort().reverse();
  const cliffs = [];
  for (let count = LEAST_STEPS; count <= heights.length; count += 1 + (count >> 5)) {
    const slack = Math.floor(count / 10);
    const [above, below] = [heights[count - 1 - slack]!, heights[count + slack] ?? 0];
    const usual = heights[Math.floor(count / 3)]!;
    if (above < usual * LEAST_HEIGHT || above < below * LEAST_CLARITY) continue;
    const least = Math.max(Math.sqrt(above * below), Math.min(usual * LEAST_HEIGHT, above * 0.8));
    cliffs.push({ least, clarity: Math.min(above / below, MOST_CLARITY) });
  }
  const distinct: typeof cliffs = [];
  for (const cliff of cliffs.sort((a, b) => b.clarity - a.clarity)) {
    if (distinct.every(({ least }) => Math.abs(Math.log(least / cliff.least)) > 0.4)) {
      distinct.push(cliff);
    }
  }
  return distinct;
}

function readingsOf(peaks: readonly Step[], width: number, rateHz: number): Reading[] {
  return cliffsOf(peaks).flatMap(({ least, clarity }) => {
    const steps = peaks.filter(({ height }) => height >= least);
    const intervals = intervalsOf(steps.map(({ index }) => index));
    const usual = median(intervals);
    if (!(usual >= Math.max(SHORTEST_PERIOD_SECONDS * rateHz, 3 * width))) return [];
    const regular = intervals.filter((interval) => Math.abs(Math.log(interval / usual)) < 0.5);
    const regularity = regular.length / intervals.length;
    const usualHeight = median(steps.map(({ height }) => height));
    return [{ steps, width, clarity, peaks, least, usualHeight, regularity }];
  });
}

function merit({ clarity, steps, regularity }: Reading): number {
  return Math.log(Math.min(clarity, AMPLE_CLARITY)) * Math.log(steps.length) * regularity ** 2;
}

/** Ripple may have more steps than the wave. Artefacts may be taller, but are not regular. */
function dwarfs(tall: Reading, low: Reading): boolean {
  const isWave = tall.regularity >= 0.85 && tall.steps.length >= 7 && tall.clarity >= 2;
  return isWave && tall.usualHeight > 4 * low.usualHeight;
}

/** Also takes the lower steps of a wave that fades, by comparing each with those just before it. */
function followFading(peaks: readonly Step[], least: number, taken: Set<Step>): void {
  const recent: number[] = [];
  let bar = least;
  for (const peak of peaks) {
    if (peak.height < bar) continue;
    taken.add(peak);
    if (recent.push(peak.height) > 7) recent.shift();
    if (recent.length === 7) bar = Math.min(least, median(recent) * 0.75);
  }
}

function withFaded({ steps, peaks, least, width, clarity }: Reading): Steps {
  if (clarity < AMPLE_CLARITY) return { steps, width, clarity };
  const taken = new Set<Step>();
  followFading(peaks, least, taken);
  followFading(peaks.toReversed(), least, taken);
  return { steps: peaks.filter((peak) => taken.has(peak)), width, clarity };
}

/** The steps up (`sign` 1) or down (−1). None, where nothing stands out. */
export function findSteps(values: Float64Array, rateHz: number, sign: 1 | -1): Steps {
  const sums = runningSums(values, sign);
  // Below this, a peak is the rounding of the sums.
  const floor = sums.reduce((most, sum) => Math.max(most, Math.abs(sum)), 0) * 1e-13;
  const all: Reading[] = [];
  for (let width = 1; width <= Math.max(WIDEST_SECONDS * rateHz, 2); width *= 2) {
    const leastHeight = LEAST_DEVIATIONS * deviationOf(sums, width);
    const found = readingsOf(peaksOf(sums, width, floor), width, rateHz);
    all.push(...found.filter(({ usualHeight }) => usualHeight > leastHeight));
  }
  const readings = all.filter((low) => !all.some((tall) => dwarfs(tall, low)));
  const best = readings.toSorted((a, b) => merit(b) - merit(a))[0];
  if (!best) return { steps: [], width: 1, clarity: 0 };
  // A wide filter takes the decay of an AC-coupled edge for a second edge, so narrow is safer.
  const isAsGood = ({ clarity, steps, regularity, width }: Reading): boolean => {
    const share = steps.length / best.steps.length;
    const isHalf = width < best.width && Math.abs(share - 0.5) < 0.06;
    const isSame = share >= 1 && share < 1.5;
    return clarity >= AMPLE_CLARITY && regularity >= best.regularity - 0.02 && (isSame || isHalf);
  };
  return withFaded(readings.find(isAsGood) ?? best);
}
