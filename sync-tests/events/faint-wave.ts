// Finds a wave whose edges do not stand out one by one: it is weak, or so slow that it never rests.
// What gives it away is that a wide step filter swings up and down by turns, always equally far.
import { mean, median, quantileOfSorted, standardDeviation } from "../../core/statistics.js";
import { heightAt, matchedFilter } from "./matched-filter.js";
import type { Transition, Transitions } from "./transitions.js";
import { firstAtOrAbove, intervalsOf, windowMeans, type WindowMeans } from "./trace.js";

/** Of the step filter. Faster waves are rhythms of the body, or found by their edges. */
const WIDTHS_SECONDS = [0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
const POINTS_PER_WIDTH = 6;
const LEAST_CYCLES = 5;
/** A swing counts from a share of the tall ones. Too high a share skips cycles, and too low a one adds some. */
const LEAST_SWINGS = [0.4, 0.3, 0.2];
/** The peaks of noise vary by this share of their mean, and those of a wave by less than the next. */
const NOISE_VARIATION = 0.35;
const MOST_HEIGHT_VARIATION = 0.25;
/** Noise does not stay regular for so many cycles, so their heights need prove nothing. */
const AMPLE_CYCLES = 20;
/** A channel with sharp edges is the better one to test. */
export const MOST_FAINT_CLARITY = 10;
/** This share of the intervals lies within `INTERVAL_FACTOR` of the usual one, also in a coded wave. */
const LEAST_REGULARITY = 0.9;
const INTERVAL_FACTOR = 1.5;
/** The share of its swing that a wave covers in the steepest quarter of a half cycle. A sine has 0.38. */
const LEAST_STEEP_SHARE = 0.55;
/** A low-pass filter starts steeply: it is halfway within this share of the half cycle. A sine needs 0.5. */
const LATEST_HALFWAY = 0.43;
const CYCLE_POINTS = 48;
/** How many places are tried for a transition in a quarter of a cycle. */
const SEARCH_POINTS = 32;
/** So many transitions on either side say where one is expected. */
const NEIGHBOURS = 4;
/** Of the Student's t by which they miss that place. Its long tails let a clear edge stand anywhere. */
const MISS_FREEDOM = 4;

interface Swings {
  up: Transition[];
  down: Transition[];
  width: number;
  variation: number;
  regularity: number;
}

/** The top of each swing beyond `least`, up and down by turns. */
function turnsOf(heights: Float64Array, least: number, indexOf: (point: number) => number) {
  const [up, down]: [Transition[], Transition[]] = [[], []];
  let side: Transition[] | undefined;
  for (let point = 0; point < heights.length; point++) {
    const height = Math.abs(heights[point]!);
    if (!(height > least)) continue;
    const own = heights[point]! > 0 ? up : down;
    if (own !== side) (side = own).push({ index: indexOf(point), height });
    else if (height > own.at(-1)!.height) own[own.length - 1] = { index: indexOf(point), height };
  }
  return { up, down };
}

/** The ways in which a filter of this width swings like a wave. */
function swingsOf(meanOf: WindowMeans, length: number, width: number): Swings[] {
  const stride = Math.max(1, Math.floor(width / POINTS_PER_WIDTH));
  const points = Math.floor((length - 2 * width) / stride);
  if (points < 4 * LEAST_CYCLES) return [];
  const indexOf = (point: number) => width + point * stride;
  const heights = new Float64Array(points).map((_, at) => heightAt(meanOf, indexOf(at), width));
  const tall = quantileOfSorted(heights.map(Math.abs).sort(), 0.95);
  return LEAST_SWINGS.flatMap((share) => {
    const { up, down } = turnsOf(heights, share * tall, indexOf);
    if (Math.min(up.length, down.length) < LEAST_CYCLES) return [];
    const cycles = [up, down].flatMap((side) => intervalsOf(side.map(({ index }) => index)));
    const usual = median(cycles);
    const regular = cycles.filter((one) => Math.max(one / usual, usual / one) < INTERVAL_FACTOR);
    const regularity = regular.length / cycles.length;
    const all = [...up, ...down].map(({ height }) => height);
    const variation = standardDeviation(all) / mean(all);
    const mostVariation = up.length < AMPLE_CYCLES ? MOST_HEIGHT_VARIATION : NOISE_VARIATION;
    // A filter wider than half a cycle finds the edges in the wrong places.
    const isWave =
      regularity >= LEAST_REGULARITY && usual >= 2 * width && variation <= mostVariation;
    return isWave ? [{ up, down, width, variation, regularity }] : [];
  });
}

/** Whether the mean cycle has edges, which a sine, and so a rhythm or aliased hum, has not. */
function hasEdges(
  meanOf: WindowMeans,
  length: number,
  transitions: Transition[],
  sign: number,
): boolean {
  const spacing = median(intervalsOf(transitions.map(({ index }) => index))) / CYCLE_POINTS;
  const reach = Math.round(0.3 * CYCLE_POINTS);
  const whole = transitions.filter(
    ({ index }) => Math.min(index, length - index) > (reach + 2) * spacing + 1,
  );
  const profile = Array.from({ length: 2 * reach + 1 }, (_, point) =>
    mean(
      whole.map(
        ({ index }) => sign * meanOf(index + (point - reach) * spacing, Math.max(spacing, 1)),
      ),
    ),
  );
  const [low, high] = [Math.min(...profile), Math.max(...profile)];
  const quarter = CYCLE_POINTS / 8;
  const steepest = Math.max(...profile.slice(quarter).map((value, at) => value - profile[at]!));
  const start = profile.indexOf(low);
  const halfway = profile.findIndex((value, at) => at > start && value > (low + high) / 2);
  return (
    steepest > LEAST_STEEP_SHARE * (high - low) ||
    halfway - start - 0.5 < (LATEST_HALFWAY * CYCLE_POINTS) / 2
  );
}

/**
 * Gives the log-likelihood of a place for each transition, from how evenly the others are spaced.
 * That is counted in samples, so it hides no error of the time stamps.
 */
function spacingPrior(transitions: readonly Transition[], leastMissSamples: number) {
  const indices = transitions.map(({ index }) => index);
  const cycle = median(intervalsOf(indices));
  const expected = indices.map((index, at) =>
    median(
      [
        ...indices.slice(Math.max(at - NEIGHBOURS, 0), at),
        ...indices.slice(at + 1, at + 1 + NEIGHBOURS),
      ].map((other) => other + cycle * Math.round((index - other) / cycle)),
    ),
  );
  const misses = indices.map((index, at) => Math.abs(index - expected[at]!));
  const scale = Math.max(median(misses) / 0.6745, leastMissSamples);
  return (transition: number, index: number) =>
    (-(MISS_FREEDOM + 1) / 2) *
    Math.log1p(((index - expected[transition]!) / scale) ** 2 / MISS_FREEDOM);
}

/**
 * A wide filter's peak is broad, and a narrow one's is lost in the noise. Filters of all widths together
 * place a transition well. Where noise makes a second place as likely, the wave's spacing decides.
 */
function sharpened(
  meanOf: WindowMeans,
  transitions: Transition[],
  others: Transition[],
): Transition[] {
  const borders = others.map(({ index }) => index);
  const reach = median(intervalsOf(borders)) / 4;
  const stride = Math.ceil(reach / SEARCH_POINTS);
  const widths: number[] = [];
  for (let width = 2 * stride; width <= reach; width *= 2) widths.push(width);
  const matched = matchedFilter(meanOf, transitions, widths, reach);
  const prior = spacingPrior(transitions, 2 * stride);
  return transitions.map(({ index, height }, transition) => {
    const next = firstAtOrAbove(borders, index);
    const from = Math.ceil(Math.max(borders[next - 1] ?? 0, index - 2 * reach));
    const to = Math.min(borders[next] ?? Infinity, index + 2 * reach);
    let [best, most] = [index, -Infinity];
    for (let at = from + stride; at < to; at += stride) {
      const sum = matched(at) + prior(transition, at);
      if (sum > most) [best, most] = [at, sum];
    }
    return { index: best, height };
  });
}

/** The wave's transitions up and down, if there is one. */
export function findFaintWave(
  values: Float64Array,
  rateHz: number,
): [Transitions, Transitions] | undefined {
  const meanOf = windowMeans(values);
  const even = WIDTHS_SECONDS.map((seconds) => Math.round(seconds * rateHz)).flatMap((width) =>
    width >= 2 ? swingsOf(meanOf, values.length, width) : [],
  );
  // A baseline may swing evenly too, but more slowly.
  const [best] = even
    .filter(({ up }) => even.every((other) => 2 * up.length > other.up.length))
    .sort((a, b) => b.regularity - a.regularity || a.variation - b.variation);
  if (!best) return undefined;
  const up = sharpened(meanOf, sharpened(meanOf, best.up, best.down), best.down);
  const down = sharpened(meanOf, sharpened(meanOf, best.down, up), up);
  if (!hasEdges(meanOf, values.length, up, 1) || !hasEdges(meanOf, values.length, down, -1)) {
    return undefined;
  }
  const found = {
    width: Math.ceil(best.width / 16),
    clarity: Math.min(NOISE_VARIATION / best.variation, MOST_FAINT_CLARITY),
  };
  return [
    { ...found, transitions: up },
    { ...found, transitions: down },
  ];
}
