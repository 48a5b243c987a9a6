import { mean, median, standardDeviation } from "../../core/statistics.js";
import { LONGEST_INTERVAL_SECONDS, PROFILES, type HeartSignal, type Peaks } from "./peaks.js";

/** A beat must correlate this well with the median beat around it. */
const LEAST_LIKENESS = 0.9;
/** And be within this factor of its size. */
const SIZE_FACTOR = 2.5;
/** An interval further than this share from the median has a missed, extra or ectopic beat. */
const INTERVAL_TOLERANCE = 0.3;
const LEAST_GOOD_SHARE = 0.7;
const LEAST_INTERVALS = 3;
/** What a filter lets through of hum, or makes of rounding, is less than this share of the signal. */
const LEAST_BAND_SHARE = 0.02;
/** R peaks stand this far above the median size of the wave. The crests of noise and of sines do not. */
const LEAST_R_PROMINENCE = 5;
const SHAPE_POINTS = 33;

export interface JudgedBeat {
  /** In samples, with fractions. */
  place: number;
  /** Since the beat before, in samples. NaN unless both are good and the interval is plausible. */
  interval: number;
}

/** The wave around a place, less its mean. Beyond the ends it stays at the last value. */
function shapeAt(wave: Float64Array, place: number, reach: number): Float64Array {
  const shape = new Float64Array(SHAPE_POINTS);
  for (let point = 0; point < SHAPE_POINTS; point++) {
    const wanted = place + reach * ((2 * point) / (SHAPE_POINTS - 1) - 1);
    const at = Math.min(Math.max(wanted, 0), wave.length - 1);
    const below = wave[Math.floor(at)]!;
    shape[point] = below + (wave[Math.ceil(at)]! - below) * (at % 1);
  }
  const level = mean(shape);
  return shape.map((value) => value - level);
}

function resembles(shape: Float64Array, template: Float64Array): boolean {
  const [size, usualSize] = [Math.hypot(...shape), Math.hypot(...template)];
  const product = shape.reduce((sum, value, point) => sum + value * template[point]!, 0);
  const isOfUsualSize = size < SIZE_FACTOR * usualSize && usualSize < SIZE_FACTOR * size;
  return isOfUsualSize && product >= LEAST_LIKENESS * size * usualSize;
}

function standsOut(signal: HeartSignal, samples: Float64Array, { wave, places }: Peaks): boolean {
  const spread = standardDeviation(samples);
  if (!(spread > 0 && standardDeviation(wave) > LEAST_BAND_SHARE * spread)) return false;
  if (signal === "ppg") return true;
  const height = median(places.map((place) => wave[Math.round(place)]!));
  return height > LEAST_R_PROMINENCE * median(wave.map(Math.abs));
}

/**
 * The peaks of a window that are heartbeats: alike in shape and size, and in a plausible rhythm.
 * Undefined if too few are, since then even those cannot be trusted.
 */
export function judgeBeats(
  signal: HeartSignal,
  samples: Float64Array,
  peaks: Peaks,
  rateHz: number,
): JudgedBeat[] | undefined {
  const { wave, places } = peaks;
  if (places.length <= LEAST_INTERVALS || !standsOut(signal, samples, peaks)) return undefined;
  const intervals = places.map((place, index) => place - (places[index - 1] ?? NaN));
  const usual = median(intervals.slice(1));
  if (usual > LONGEST_INTERVAL_SECONDS * rateHz) return undefined;

  const reach = Math.min(PROFILES[signal].shapeSeconds * rateHz, usual / 2);
  const shapes = places.map((place) => shapeAt(wave, place, reach));
  const template = shapes[0]!.map((_, point) => median(shapes.map((shape) => shape[point]!)));
  const isGood = shapes.map((shape) => resembles(shape, template));
  const beats = places.flatMap((place, index) => {
    const interval = intervals[index]!;
    const isPlausible = isGood[index - 1] && Math.abs(interval / usual - 1) <= INTERVAL_TOLERANCE;
    return isGood[index] ? [{ place, interval: isPlausible ? interval : NaN }] : [];
  });
  const trusted = beats.filter(({ interval }) => interval > 0).length;
  const expected = Math.max(places.length - 1, samples.length / usual - 2);
  return trusted >= Math.max(LEAST_INTERVALS, LEAST_GOOD_SHARE * expected) ? beats : undefined;
}
