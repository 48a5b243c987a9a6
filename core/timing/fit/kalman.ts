import type { Point, SlopePrior } from "./points.js";

/** What is assumed of a clock and its link. All are standard deviations. */
export interface NoiseModel {
  /** Of each measurement, independent of the others. */
  noiseSeconds: number;
  /** Of the change in the clock's slope over one second: a random walk. */
  wander: number;
  /** Of a slow swell in the delay, as when packets slide past a radio's time slots. */
  swellSeconds: number;
}

/** How long a swell lasts. */
const SWELL_SECONDS = 10;

export interface Knot extends Point {
  slope: number;
}

/** A Kalman filter of a clock's offset (o) and slope (s), and the link's swell (w). It measures o + w. */
export class ClockFilter implements Knot {
  // Fields that begin as numbers are stored unboxed, which makes the filter several times faster.
  deviceSeconds = NaN;
  offsetSeconds = NaN;
  slope = NaN;
  logLikelihood = 0;
  private swell = 0;
  // The covariances.
  oo = NaN;
  os = 0;
  ow = NaN;
  ss = NaN;
  sw = 0;
  private ww = NaN;

  constructor(
    first: Point,
    prior: SlopePrior,
    readonly model: NoiseModel,
  ) {
    this.deviceSeconds = first.deviceSeconds;
    this.offsetSeconds = first.offsetSeconds;
    this.slope = prior.slope;
    this.ww = model.swellSeconds ** 2;
    this.ow = -this.ww;
    this.oo = model.noiseSeconds ** 2 + this.ww;
    this.ss = prior.slopeSd ** 2;
  }

  /** Forwards or backwards. */
  moveTo(deviceSeconds: number): void {
    const { wander, swellSeconds } = this.model;
    const step = deviceSeconds - this.deviceSeconds;
    const walk = wander * wander * Math.abs(step);
    const kept = swellKept(step);
    this.deviceSeconds = deviceSeconds;
    this.offsetSeconds += this.slope * step;
    this.swell *= kept;
    this.oo += step * (2 * this.os + step * (this.ss + walk / 3));
    this.os += step * (this.ss + walk / 2);
    this.ss += walk;
    this.ow = kept * (this.ow + step * this.sw);
    this.sw *= kept;
    this.ww = kept * kept * this.ww + (1 - kept * kept) * swellSeconds * swellSeconds;
  }

  /** By how many standard deviations a point is later than expected. The filter stays as it is. */
  surprise(point: Point): number {
    const step = point.deviceSeconds - this.deviceSeconds;
    const walk = this.model.wander ** 2 * Math.abs(step);
    const growth = step * (2 * this.os + step * (this.ss + walk / 3));
    const error = point.offsetSeconds - this.offsetSeconds - this.slope * step - this.swell;
    return error / Math.sqrt(this.expectedVariance() + growth);
  }

  /** `lessons`, if given, gets what the smoother needs. */
  take(point: Point, lessons?: Lesson[]): void {
    this.moveTo(point.deviceSeconds);
    const variance = this.expectedVariance();
    const error = point.offsetSeconds - this.offsetSeconds - this.swell;
    const o = (this.oo + this.ow) / variance;
    const s = (this.os + this.sw) / variance;
    const w = (this.ow + this.ww) / variance;
    this.logLikelihood -= (Math.log(variance) + (error * error) / variance) / 2;
    this.offsetSeconds += o * error;
    this.slope += s * error;
    this.swell += w * error;
    this.oo -= o * o * variance;
    this.os -= o * s * variance;
    this.ow -= o * w * variance;
    this.ss -= s * s * variance;
    this.sw -= s * w * variance;
    this.ww -= w * w * variance;
    lessons?.push({ state: { ...this }, gains: [o, s, w], weightedError: error / variance });
  }

  private expectedVariance(): number {
    return this.oo + 2 * this.ow + this.ww + this.model.noiseSeconds ** 2;
  }
}

/** Close to an exponential decay, and much cheaper. */
function swellKept(stepSeconds: number): number {
  const x = Math.abs(stepSeconds) / SWELL_SECONDS;
  return 1 / (1 + x * (1 + x / 2));
}

interface Lesson {
  state: Pick<ClockFilter, keyof Knot | "oo" | "os" | "ow" | "ss" | "sw">;
  gains: [number, number, number];
  weightedError: number;
}

export function runFilter(
  points: readonly Point[],
  prior: SlopePrior,
  model: NoiseModel,
): ClockFilter {
  const filter = new ClockFilter(points[0]!, prior, model);
  for (let index = 1; index < points.length; index++) filter.take(points[index]!);
  return filter;
}

/** The clock at each point, given all of them: the smoother of Bryson and Frazier. */
export function smooth(points: readonly Point[], prior: SlopePrior, model: NoiseModel): Knot[] {
  const filter = new ClockFilter(points[0]!, prior, model);
  const lessons: Lesson[] = [{ state: { ...filter }, gains: [0, 0, 0], weightedError: 0 }];
  for (const point of points.slice(1)) filter.take(point, lessons);
  // How the later points pull on each part of the state.
  let [o, s, w] = [0, 0, 0];
  for (let index = lessons.length - 1; index > 0; index--) {
    const { state: later, gains, weightedError } = lessons[index]!;
    const { state } = lessons[index - 1]!;
    const step = later.deviceSeconds - state.deviceSeconds;
    const pull = weightedError - gains[0] * o - gains[1] * s - gains[2] * w;
    o += pull;
    s += step * o;
    w = (w + pull) * swellKept(step);
    state.offsetSeconds += state.oo * o + state.os * s + state.ow * w;
    state.slope += state.os * o + state.ss * s + state.sw * w;
  }
  return lessons.map(({ state }) => state);
}
