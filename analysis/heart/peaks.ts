import { mean, median } from "../../core/statistics.js";
import { kernelDifference, lowPassKernel, oddLength } from "../filters/fir-design.js";
import { firFilter } from "../filters/fir.js";
import { applyFilter, type FilterFactory } from "../steps/step.js";

export const HEART_SIGNALS = ["ppg", "ecg"] as const;
export type HeartSignal = (typeof HEART_SIGNALS)[number];

interface Profile {
  bandHz: [low: number, high: number];
  /** The lengths of the filters for those two edges. */
  filterSeconds: [low: number, high: number];
  leastRateHz: number;
  /** A beat's shape is compared this far to each side. */
  shapeSeconds: number;
  /** How far from its greatest slope a peak may lie. */
  searchSeconds: [before: number, after: number];
}

export const PROFILES: Record<HeartSignal, Profile> = {
  ppg: {
    bandHz: [0.5, 8],
    filterSeconds: [2, 0.5],
    leastRateHz: 20,
    shapeSeconds: 0.3,
    searchSeconds: [0, 0.22],
  },
  ecg: {
    bandHz: [5, 30],
    filterSeconds: [0.5, 0.2],
    leastRateHz: 100,
    shapeSeconds: 0.12,
    searchSeconds: [0.07, 0.07],
  },
};

/** No two beats are closer, which allows for 220 a minute. */
export const REFRACTORY_SECONDS = 0.25;
/** At 30 beats a minute or more, so long a span holds a beat. */
export const LONGEST_INTERVAL_SECONDS = 2;
/** Dicrotic waves and T waves stay under this share of a usual beat's slope. */
const LEAST_SLOPE_SHARE = 0.45;
const QRS_SECONDS = 0.08;
/** A weaker rise than this share of a beat's, so soon after it, is that beat's second wave. */
const ECHO_SHARE = 0.7;
const ECHO_SECONDS = 0.5;
/** A wave that is less skewed than this has no upward side. */
const CLEAR_SKEW = 0.15;
/** A pulse's crest is what lies above this share of its height. */
const CREST_SHARE = 0.8;

/** Of the median span, so that one jolt of the sensor does not decide. */
function usualSkewness(values: Float64Array, rateHz: number): number {
  return median(spansOf(values, rateHz).map(skewness));
}

/** Overlapping parts, each of which holds a beat. */
function spansOf(values: Float64Array, rateHz: number): Float64Array[] {
  const length = Math.floor(LONGEST_INTERVAL_SECONDS * rateHz);
  const spans: Float64Array[] = [];
  for (let start = 0; start + length <= values.length; start += Math.ceil(length / 2)) {
    spans.push(values.subarray(start, start + length));
  }
  return spans;
}

function skewness(values: Float64Array): number {
  const centre = mean(values);
  let [squares, cubes] = [0, 0];
  for (let index = 0; index < values.length; index++) {
    const departure = values[index]! - centre;
    squares += departure * departure;
    cubes += departure * departure * departure;
  }
  return cubes / values.length / (squares / values.length) ** 1.5;
}

function slopeOf(wave: Float64Array): Float64Array {
  const slope = new Float64Array(wave.length);
  for (let index = 1; index < wave.length - 1; index++) {
    slope[index] = wave[index + 1]! - wave[index - 1]!;
  }
  return slope;
}

function highestIndex(values: Float64Array, from: number, to: number): number {
  let highest = Math.max(from, 0);
  const end = Math.min(to, values.length);
  for (let index = highest; index < end; index++) {
    if (values[index]! > values[highest]!) highest = index;
  }
  return highest;
}

/** The places where `strength` is high, and highest within the refractory time. */
function strongPlaces(strength: Float64Array, rateHz: number): number[] {
  const tops = spansOf(strength, rateHz).map((span) => span[highestIndex(span, 0, span.length)]!);
  const least = LEAST_SLOPE_SHARE * median(tops);
  const reach = Math.floor(REFRACTORY_SECONDS * rateHz);
  const places: number[] = [];
  for (let index = 1; index < strength.length - 1; index++) {
    const value = strength[index]!;
    const isCrest = value > least && value > strength[index - 1]! && value >= strength[index + 1]!;
    if (!isCrest || highestIndex(strength, index - reach, index + reach + 1) !== index) continue;
    const last = places.at(-1) ?? -Infinity;
    const isEcho = index - last < ECHO_SECONDS * rateHz && value < ECHO_SHARE * strength[last]!;
    if (!isEcho) places.push(index);
  }
  return places;
}

/** The top of a parabola through a peak and its neighbours. NaN where that is no peak. */
function refined(wave: Float64Array, index: number): number {
  const [before = NaN, peak = NaN, after = NaN] = [wave[index - 1], wave[index], wave[index + 1]];
  if (before > peak || after > peak) return NaN;
  return index + (before - after) / (2 * (before - 2 * peak + after));
}

/** The centre of the area under a crest. A pulse's top may be flat, where noise would pick the highest sample. */
function crestCentre(wave: Float64Array, index: number): number {
  const level = CREST_SHARE * wave[index]!;
  let from = index;
  while (wave[from - 1]! > level) from--;
  let [area, moment] = [0, 0];
  for (let at = from; wave[at]! > level; at++) {
    area += wave[at]! - level;
    moment += at * (wave[at]! - level);
  }
  return moment / area;
}

export interface Peaks {
  /** The signal in the band of the heartbeat, with its peaks upward. */
  wave: Float64Array;
  /** In samples, with fractions. */
  places: number[];
}

/** Finds the systolic peaks or R peaks in a few seconds of signal, whichever way up it is. */
export class PeakFinder {
  private readonly bandPass: FilterFactory;
  private readonly overQrs: FilterFactory;

  constructor(
    private readonly signal: HeartSignal,
    private readonly rateHz: number,
  ) {
    const { bandHz, filterSeconds } = PROFILES[signal];
    const edge = (index: 0 | 1) =>
      lowPassKernel(oddLength(filterSeconds[index] * rateHz), bandHz[index], rateHz);
    this.bandPass = firFilter(kernelDifference(edge(1), edge(0)));
    this.overQrs = firFilter(lowPassKernel(oddLength(QRS_SECONDS * rateHz), 1, rateHz));
  }

  find(samples: Float64Array): Peaks {
    const filtered = applyFilter(this.bandPass, [samples])[0]!;
    const sign = this.polarity(filtered);
    const wave = filtered.map((value) => sign * value);
    const slope = slopeOf(wave);
    const strength =
      this.signal === "ppg" ? slope : applyFilter(this.overQrs, [slope.map(Math.abs)])[0]!;
    const [before = 0, after = 0] = PROFILES[this.signal].searchSeconds.map((seconds) =>
      Math.ceil(seconds * this.rateHz),
    );
    const locate = this.signal === "ppg" ? crestCentre : refined;
    const places = strongPlaces(strength, this.rateHz)
      .map((place) => locate(wave, highestIndex(wave, place - before, place + after + 1)))
      .filter(Number.isFinite);
    return { wave, places };
  }

  /**
   * Peaks are narrower than troughs, and a pulse mostly rises faster than it falls. Gives 0, which
   * leaves no peaks, for a wave as even as a sine or a square: no heart makes one.
   */
  private polarity(wave: Float64Array): number {
    const level = usualSkewness(wave, this.rateHz);
    if (this.signal === "ecg") return level < -2 * CLEAR_SKEW ? -1 : 1;
    const slope = usualSkewness(slopeOf(wave), this.rateHz);
    if (Math.max(Math.abs(level), Math.abs(slope)) < CLEAR_SKEW) return 0;
    return level + slope < -2 * CLEAR_SKEW && level < CLEAR_SKEW ? -1 : 1;
  }
}
