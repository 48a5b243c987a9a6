// Finds the steps in a signal with no threshold given. A step filter is tried at several widths.
// Where there is a wave, the filter's peaks fall into a class of tall ones, well clear of the rest.
import { median } from "../statistics.js";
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
const AMPLE_CLARITY = 2.5;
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

/** The top of each stretch in which the mean after a sample exceeds the mean before it. */
function peaksOf(sums: Float64Array, width: number, floor: number): Step[] {
  const peaks: Step[] = [];
  const skip = width >> 1;
  const stride = Math.max(1, width >> 2);
  let [top, topIndex, trough] = [0, 0, 0];
  for (let at = width + skip; at + width + skip + 1 < sums.length; at += stride) {
    const after = sums[at + skip + width + 1]! - sums[at + skip + 1]!;
    const height = (after - (sums[at - skip]! - sums[at - skip - width]!)) / width;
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

function merit({ clarity, count }: { clarity: number; count: number }): number {
  return Math.log(Math.min(clarity, AMPLE_CLARITY)) * Math.log(count);
}

/** Each place at which the heights, tallest first, fall off a cliff; the most convincing first. */
function cliffsOf(peaks: readonly Step[]): { least: number; clarity: number; count: number }[] {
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
    cliffs.push({ least, clarity: Math.min(above / below, 1000), count });
  }
  return cliffs.sort((a, b) => merit(b) - merit(a) || b.clarity - a.clarity);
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

function stepsAtWidth(peaks: Step[], width: number, rateHz: number): Steps | undefined {
  const isWave = (steps: Step[]): boolean =>
    median(intervalsOf(steps.map(({ index }) => index))) >=
    Math.max(SHORTEST_PERIOD_SECONDS * rateHz, 3 * width);
  const tried: number[] = [];
  for (const { least, clarity } of cliffsOf(peaks)) {
    if (tried.some((other) => Math.abs(other / least - 1) < 0.3)) continue;
    tried.push(least);
    const steps = peaks.filter(({ height }) => height >= least);
    if (!isWave(steps)) continue;
    const taken = new Set<Step>();
    if (clarity >= AMPLE_CLARITY) {
      followFading(peaks, least, taken);
      followFading(peaks.toReversed(), least, taken);
    }
    const faded = peaks.filter((peak) => taken.has(peak));
    return { steps: faded.length > steps.length ? faded : steps, width, clarity };
  }
  return undefined;
}

/** The steps up (`sign` 1) or down (−1). None, where nothing stands out. */
export function findSteps(values: Float64Array, rateHz: number, sign: 1 | -1): Steps {
  const sums = runningSums(values, sign);
  // Below this, a peak is the rounding of the sums.
  const floor = sums.reduce((most, sum) => Math.max(most, Math.abs(sum)), 0) * 1e-13;
  const found: (Steps & { count: number })[] = [];
  for (let width = 1; width <= Math.max(WIDEST_SECONDS * rateHz, 2); width *= 2) {
    const steps = stepsAtWidth(peaksOf(sums, width, floor), width, rateHz);
    if (steps) found.push({ ...steps, count: steps.steps.length });
  }
  const best = found.toSorted((a, b) => merit(b) - merit(a))[0];
  if (!best) return { steps: [], width: 1, clarity: 0 };
  // A wide filter takes the decay of an AC-coupled edge for a second edge, so narrow is safer.
  const isAsGood = ({ clarity, count }: (typeof found)[number]): boolean =>
    clarity >= AMPLE_CLARITY &&
    (count >= 0.98 * best.count || Math.abs(count / best.count - 0.5) < 0.05);
  return found.find(isAsGood) ?? best;
}
