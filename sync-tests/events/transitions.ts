// Finds the transitions in a signal with no threshold given. A step filter is tried at several widths.
// Where there is a wave, the filter's peaks fall into a class of tall ones, well clear of the rest.
import { hashToUnit } from "../../core/random.js";
import { median, quantile, quantileOfSorted } from "../../core/statistics.js";
import { intervalsOf } from "./trace.js";

export interface Transition {
  /** Roughly the first sample after the transition. */
  index: number;
  height: number;
}

export interface Transitions {
  transitions: Transition[];
  /** The width of the filter that found them, in samples. */
  width: number;
  /** How many times taller the transitions are than whatever else the signal holds. */
  clarity: number;
}

interface FoundTransitions extends Transitions {
  /** More of them, down to a fraction of the usual height. They may be a wave's, or its echoes. */
  withFaint?: Transitions;
}

const WIDEST_SECONDS = 0.15;
/** Anything faster is hum, or a backlight's flicker. */
const SHORTEST_PERIOD_SECONDS = 0.024;
const LEAST_TRANSITIONS = 3;
/** As many as a verdict needs. */
const LEAST_WAVE_TRANSITIONS = 5;
const LEAST_CLARITY = 1.45;
/** The peaks of noise, and of a rhythm such as alpha, are lower than this. */
const LEAST_DEVIATIONS = 3.5;
const DEVIATION_PROBES = 600;
/** Lower peaks are most of all, and decide nothing. */
const LEAST_PEAK_DEVIATIONS = 2.5;
export const AMPLE_CLARITY = 2.5;
const MOST_CLARITY = 1000;
/** The share of the usual height that still makes a transition. An overshoot's rebound stays below it. */
const LEAST_HEIGHT = 0.5;
const WIDEST_FAINT_SECONDS = 0.01;
const LEAST_FAINT_HEIGHT = 0.18;
/** Transitions this close together, in short bursts, are the flicker of one flash. */
const FLICKER_SECONDS = 0.06;
/** Faint transitions this close together are interference, whatever the tall ones are. */
const RIPPLE_SECONDS = 0.1;
const DENSE_WIDTHS = 16;
const LEAST_DENSE_REGULARITY = 0.8;
const LONGEST_BURST_SECONDS = 2.5;

/** Sums that give any window's mean at once, and the height below which a peak is their rounding. */
function runningSums(values: Float64Array, sign: number): { sums: Float64Array; floor: number } {
  const sums = new Float64Array(values.length + 1);
  const start = values[0]!;
  let sum = 0;
  let largest = 0;
  for (let at = 0; at < values.length; at++) {
    sum += sign * (values[at]! - start);
    sums[at + 1] = sum;
    if (Math.abs(sum) > largest) largest = Math.abs(sum);
  }
  return { sums, floor: largest * 1e-13 };
}

/** The step filter: the mean after a sample, less the mean before it. */
function heightAt(sums: Float64Array, at: number, width: number): number {
  const skip = width >> 1;
  const after = sums[at + skip + width + 1]! - sums[at + skip + 1]!;
  return (after - (sums[at - skip]! - sums[at - skip - width]!)) / width;
}

/** The filter's deviation between the transitions, from a low quantile, as they may fill half the time. */
function deviationOf(sums: Float64Array, width: number): number {
  const margin = 2 * width + 1;
  const heights = new Float64Array(DEVIATION_PROBES);
  for (let probe = 0; probe < DEVIATION_PROBES; probe++) {
    const at = margin + Math.floor(hashToUnit(probe) * (sums.length - 2 * margin));
    heights[probe] = Math.abs(heightAt(sums, at, width));
  }
  return quantileOfSorted(heights.sort(), 0.3) / 0.385;
}

/** The top of each stretch in which the step filter is above `floor`. */
function peaksOf(sums: Float64Array, width: number, floor: number): Transition[] {
  const peaks: Transition[] = [];
  const skip = width >> 1;
  const stride = Math.max(1, width >> 2);
  let top = 0;
  let topIndex = 0;
  let trough = 0;
  for (let at = width + skip; at + width + skip + 1 < sums.length; at += stride) {
    const height = heightAt(sums, at, width);
    if (top > 0 && height < top / 3) {
      peaks.push({ index: topIndex, height: top });
      top = 0;
      trough = height;
    } else if (height > floor && height > (top > 0 ? top : 2 * trough)) {
      top = height;
      topIndex = at;
    } else if (height < trough) trough = height;
  }
  if (top > 0) peaks.push({ index: topIndex, height: top });
  return peaks;
}

/** One way to part a filter's peaks into transitions and clutter. */
interface Candidate extends Transitions {
  peaks: readonly Transition[];
  least: number;
  usualHeight: number;
  intervalSeconds: number;
  /** The share of the intervals that are near the usual one. Chance events have about a third. */
  regularity: number;
}

/** Each height at which the peaks, tallest first, drop sharply. */
function thresholdsOf(
  heights: Float64Array,
  noiseFloor: number,
  leastShare: number,
): { least: number; clarity: number }[] {
  const thresholds = [];
  for (let count = LEAST_TRANSITIONS; count <= heights.length; count += 1 + (count >> 5)) {
    const slack = Math.floor(count / 10);
    const [above, below] = [heights[count - 1 - slack]!, heights[count + slack] ?? noiseFloor];
    const usual = heights[Math.floor(count / 3)]!;
    if (above < usual * leastShare || above < below * LEAST_CLARITY) continue;
    const least = Math.max(Math.sqrt(above * below), Math.min(usual * leastShare, above * 0.8));
    thresholds.push({ least, clarity: Math.min(above / below, MOST_CLARITY) });
  }
  const distinct: typeof thresholds = [];
  for (const threshold of thresholds.sort((a, b) => b.clarity - a.clarity)) {
    if (distinct.every(({ least }) => Math.abs(Math.log(least / threshold.least)) > 0.4)) {
      distinct.push(threshold);
    }
  }
  return distinct;
}

function isFlicker(intervals: readonly number[], usual: number, rateHz: number): boolean {
  const lit = intervals.filter((interval) => interval < 3 * usual);
  const bursts = intervals.length - lit.length + 1;
  const burstSeconds = (lit.length * usual) / bursts / rateHz;
  return usual < FLICKER_SECONDS * rateHz && bursts > 4 && burstSeconds < LONGEST_BURST_SECONDS;
}

function candidatesOf(
  peaks: readonly Transition[],
  thresholds: ReturnType<typeof thresholdsOf>,
  width: number,
  rateHz: number,
): Candidate[] {
  return thresholds.flatMap(({ least, clarity }) => {
    const transitions = peaks.filter(({ height }) => height >= least);
    const intervals = intervalsOf(transitions.map(({ index }) => index));
    const usual = median(intervals);
    if (!(usual >= Math.max(SHORTEST_PERIOD_SECONDS * rateHz, 3 * width))) return [];
    if (isFlicker(intervals, usual, rateHz)) return [];
    const regular = intervals.filter((interval) => Math.abs(Math.log(interval / usual)) < 0.5);
    const regularity = regular.length / intervals.length;
    // Beside a calm stretch, the peaks of a noisy one stand out too, but they come thick and by chance.
    if (regularity < LEAST_DENSE_REGULARITY && usual < DENSE_WIDTHS * width) return [];
    const usualHeight = median(transitions.map(({ height }) => height));
    return [
      {
        transitions,
        width,
        clarity,
        peaks,
        least,
        usualHeight,
        intervalSeconds: usual / rateHz,
        regularity,
      },
    ];
  });
}

function merit({ clarity, transitions, regularity }: Candidate): number {
  return (
    Math.log(Math.min(clarity, AMPLE_CLARITY)) * Math.log(transitions.length) * regularity ** 2
  );
}

/** Ripple may have more transitions than the wave. Artefacts may be taller, but are not regular. */
function dwarfs(tall: Candidate, low: Candidate): boolean {
  if (tall.transitions.length < LEAST_WAVE_TRANSITIONS || tall.clarity < 2) return false;
  const ratio = tall.usualHeight / low.usualHeight;
  return tall.regularity >= 0.85 ? ratio > 4 : ratio > 10 && low.intervalSeconds < RIPPLE_SECONDS;
}

/** Also takes the lower transitions of a wave that fades, by comparing each with those just before it. */
function followFading(peaks: readonly Transition[], least: number, taken: Set<Transition>): void {
  const recent: number[] = [];
  let bar = least;
  for (const peak of peaks) {
    if (peak.height < bar) continue;
    taken.add(peak);
    if (recent.push(peak.height) > 7) recent.shift();
    if (recent.length === 7) bar = Math.min(least, median(recent) * 0.75);
  }
}

function withFaded({ transitions, peaks, least, width, clarity }: Candidate): Transitions {
  if (clarity < AMPLE_CLARITY) return { transitions, width, clarity };
  const taken = new Set<Transition>();
  followFading(peaks, least, taken);
  followFading(peaks.toReversed(), least, taken);
  return { transitions: peaks.filter((peak) => taken.has(peak)), width, clarity };
}

function bestOf(all: readonly Candidate[]): Transitions {
  const candidates = all.filter((low) => !all.some((tall) => dwarfs(tall, low)));
  const best = candidates.toSorted((a, b) => merit(b) - merit(a))[0];
  if (!best) return { transitions: [], width: 1, clarity: 0 };
  // A wide filter takes the decay of an AC-coupled edge for a second edge, so narrow is safer.
  const isAsGood = ({ clarity, transitions, regularity, width }: Candidate): boolean => {
    const share = transitions.length / best.transitions.length;
    const isHalf = width < best.width && Math.abs(share - 0.5) < 0.06;
    const isSame = share >= 1 && share < 1.5;
    const isAsRegular = share === 1 || regularity >= best.regularity - 0.02;
    return clarity >= AMPLE_CLARITY && isAsRegular && (isSame || isHalf);
  };
  return withFaded(candidates.find(isAsGood) ?? best);
}

/** The transitions up (`sign` 1) or down (−1). None, where nothing stands out. */
export function findTransitions(
  values: Float64Array,
  rateHz: number,
  sign: 1 | -1,
): FoundTransitions {
  const { sums, floor } = runningSums(values, sign);
  const [alike, mixed]: [Candidate[], Candidate[]] = [[], []];
  for (let width = 1; width <= Math.max(WIDEST_SECONDS * rateHz, 2); width *= 2) {
    const deviation = deviationOf(sums, width);
    const [noiseFloor, leastHeight] = [
      LEAST_PEAK_DEVIATIONS * deviation,
      LEAST_DEVIATIONS * deviation,
    ];
    const peaks = peaksOf(sums, width, Math.max(floor, noiseFloor));
    const heights = new Float64Array(peaks.length);
    peaks.forEach(({ height }, at) => (heights[at] = height));
    heights.sort().reverse();
    const candidates = (leastShare: number) =>
      candidatesOf(peaks, thresholdsOf(heights, noiseFloor, leastShare), width, rateHz).filter(
        ({ usualHeight }) => usualHeight > leastHeight,
      );
    alike.push(...candidates(LEAST_HEIGHT));
    mixed.push(...candidates(LEAST_FAINT_HEIGHT).filter(({ clarity }) => clarity >= AMPLE_CLARITY));
  }
  const best = bestOf(alike);
  const leastFaint =
    LEAST_FAINT_HEIGHT * (median(best.transitions.map(({ height }) => height)) || 0);
  // A wider filter would see slow ringing as transitions.
  const widest = Math.max(best.width, WIDEST_FAINT_SECONDS * rateHz);
  const withFaint = mixed.find(
    ({ transitions, width }) =>
      (width <= widest || best.transitions.length === 0) &&
      transitions.length > 1.05 * best.transitions.length &&
      quantile(
        transitions.map(({ height }) => height),
        0.1,
      ) > leastFaint,
  );
  return { ...best, withFaint };
}
