// Finds a wave whose edges do not stand out one by one: it is weak, or so slow that it never rests.
// What gives it away is that a wide step filter swings up and down by turns, always equally far.
import { mean, median, quantileOfSorted, standardDeviation } from "../../core/statistics.js";
import type { Transition, Transitions } from "./transitions.js";
import { firstAtOrAbove, intervalsOf, windowMeans, type WindowMeans } from "./trace.js";

/** Of the step filter. Faster waves are rhythms of the body, or found by their edges. */
const WIDTHS_SECONDS = [0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
const POINTS_PER_WIDTH = 6;
const LEAST_CYCLES = 5;
/** A swing counts from this share of the tall ones. */
const LEAST_SWING = 0.4;
/** The peaks of noise vary by this share of their mean, and those of a wave by less than the next. */
const NOISE_VARIATION = 0.35;
const MOST_HEIGHT_VARIATION = 0.25;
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

interface Swings {
  up: Transition[];
  down: Transition[];
  width: number;
  variation: number;
}

/** The step filter: the mean from a sample on, less the mean before it. */
function heightAt(meanOf: WindowMeans, index: number, width: number): number {
  return meanOf(index + (width - 1) / 2, width) - meanOf(index - (width + 1) / 2, width);
}

function swingsOf(meanOf: WindowMeans, length: number, width: number): Swings | undefined {
  const stride = Math.max(1, Math.floor(width / POINTS_PER_WIDTH));
  const points = Math.floor((length - 2 * width) / stride);
  if (points < 4 * LEAST_CYCLES) return undefined;
  const indexOf = (point: number) => width + point * stride;
  const [heights, sizes] = [new Float64Array(points), new Float64Array(points)];
  for (let point = 0; point < points; point++) {
    sizes[point] = Math.abs((heights[point] = heightAt(meanOf, indexOf(point), width)));
  }
  const least = LEAST_SWING * quantileOfSorted(sizes.sort(), 0.95);
  const [up, down]: [Transition[], Transition[]] = [[], []];
  let side: Transition[] | undefined;
  for (let point = 0; point < points; point++) {
    const height = Math.abs(heights[point]!);
    if (!(height > least)) continue;
    const own = heights[point]! > 0 ? up : down;
    if (own !== side) (side = own).push({ index: indexOf(point), height });
    else if (height > own.at(-1)!.height) own[own.length - 1] = { index: indexOf(point), height };
  }
  if (Math.min(up.length, down.length) < LEAST_CYCLES) return undefined;
  const intervals = intervalsOf(up.map(({ index }) => index));
  const usual = median(intervals);
  const regular = intervals.filter((one) => Math.max(one / usual, usual / one) < INTERVAL_FACTOR);
  // A filter wider than half a cycle finds the edges in the wrong places.
  if (regular.length < LEAST_REGULARITY * intervals.length || usual < 2 * width) return undefined;
  const all = [...up, ...down].map(({ height }) => height);
  return { up, down, width, variation: standardDeviation(all) / mean(all) };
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
 * A wide filter's peak is broad, and a narrow one's is lost in the noise. Filters of all widths together
 * place a transition well, each counting as much as it has stood out so far.
 */
function sharpened(
  meanOf: WindowMeans,
  transitions: Transition[],
  others: Transition[],
): Transition[] {
  const borders = others.map(({ index }) => index);
  const reach = median(intervalsOf(borders)) / 4;
  const stride = Math.ceil(reach / SEARCH_POINTS);
  const filters: { width: number; weight: number }[] = [];
  for (let width = 2 * stride; width <= reach; width *= 2) {
    const heights = transitions.map(({ index }) => heightAt(meanOf, index, width));
    filters.push({ width, weight: mean(heights) / standardDeviation(heights) ** 2 });
  }
  return transitions.map(({ index, height }) => {
    const next = firstAtOrAbove(borders, index);
    const from = Math.ceil(Math.max(borders[next - 1] ?? 0, index - 2 * reach));
    const to = Math.min(borders[next] ?? Infinity, index + 2 * reach);
    let [best, most] = [index, 0];
    for (let at = from + stride; at < to; at += stride) {
      let sum = 0;
      for (const { width, weight } of filters) sum += weight * heightAt(meanOf, at, width);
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
  const even = WIDTHS_SECONDS.map((seconds) => Math.round(seconds * rateHz))
    .flatMap((width) => (width >= 2 && swingsOf(meanOf, values.length, width)) || [])
    .filter(({ variation }) => variation <= MOST_HEIGHT_VARIATION);
  // A baseline may swing evenly too, but more slowly.
  const [best] = even
    .filter(({ up }) => even.every((other) => 2 * up.length > other.up.length))
    .sort((a, b) => a.variation - b.variation);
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
