// Finds a wave whose edges do not stand out one by one: it is weak, or so slow that it never rests.
// What gives it away is that a wide step filter swings up and down by turns, always equally far.
import { mean, median, quantile, standardDeviation } from "../../core/statistics.js";
import type { Step, Steps } from "./steps.js";
import { intervalsOf, windowMeans, type WindowMeans } from "./trace.js";

/** Of the step filter. Faster waves are rhythms of the body, or found by their edges. */
const WIDTHS_SECONDS = [0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
const POINTS_PER_WIDTH = 6;
const LEAST_CYCLES = 5;
/** A swing counts from this share of the tall ones. */
const LEAST_SWING = 0.4;
/** The peaks of noise vary by about 0.35 of their mean. */
const MOST_HEIGHT_VARIATION = 0.25;
/** This share of the intervals lies within `INTERVAL_FACTOR` of the usual one, also in a coded wave. */
const LEAST_REGULARITY = 0.9;
const INTERVAL_FACTOR = 1.5;
/** The share of its swing that a wave covers in the steepest quarter of a half cycle. A sine has 0.38. */
const LEAST_STEEP_SHARE = 0.55;
/** A low-pass filter starts steeply: it is halfway within this share of the half cycle. A sine needs 0.5. */
const LATEST_HALFWAY = 0.43;
const CYCLE_POINTS = 48;

interface Swings {
  up: Step[];
  down: Step[];
  width: number;
  variation: number;
}

function swingsOf(meanOf: WindowMeans, length: number, width: number): Swings | undefined {
  const stride = Math.max(1, Math.floor(width / POINTS_PER_WIDTH));
  const points = Math.floor((length - 2 * width) / stride);
  if (points < 4 * LEAST_CYCLES) return undefined;
  const indexOf = (point: number) => width + point * stride;
  const heights = new Float64Array(points).map(
    (_, point) =>
      meanOf(indexOf(point) + (width - 1) / 2, width) -
      meanOf(indexOf(point) - (width + 1) / 2, width),
  );
  const least = LEAST_SWING * quantile(heights.map(Math.abs), 0.95);
  const [up, down]: [Step[], Step[]] = [[], []];
  let side: Step[] | undefined;
  heights.forEach((signed, point) => {
    const [height, own] = [Math.abs(signed), signed > 0 ? up : down];
    if (!(height > least)) return;
    const step = { index: indexOf(point), height };
    if (own !== side) (side = own).push(step);
    else if (height > own.at(-1)!.height) own[own.length - 1] = step;
  });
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
function hasEdges(meanOf: WindowMeans, length: number, steps: Step[], sign: number): boolean {
  const spacing = median(intervalsOf(steps.map(({ index }) => index))) / CYCLE_POINTS;
  const reach = Math.round(0.3 * CYCLE_POINTS);
  const whole = steps.filter(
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

/** The wave's steps up and down, if there is one. */
export function findFilledWave(values: Float64Array, rateHz: number): [Steps, Steps] | undefined {
  const meanOf = windowMeans(values);
  const [best] = WIDTHS_SECONDS.map((seconds) => Math.round(seconds * rateHz))
    .flatMap((width) => (width >= 2 && swingsOf(meanOf, values.length, width)) || [])
    .sort((a, b) => a.variation - b.variation);
  if (!best || best.variation > MOST_HEIGHT_VARIATION) return undefined;
  const { up, down } = best;
  if (!hasEdges(meanOf, values.length, up, 1) || !hasEdges(meanOf, values.length, down, -1)) {
    return undefined;
  }
  const found = {
    width: Math.ceil(best.width / 4),
    clarity: 1 + MOST_HEIGHT_VARIATION - best.variation,
  };
  return [
    { ...found, steps: up },
    { ...found, steps: down },
  ];
}
