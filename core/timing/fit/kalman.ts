import type { Point, SlopePrior } from "./points.js";

/**
 * A Kalman filter for a clock's offset and slope. The slope takes a random walk, whose size
 * (`wander`) is its standard deviation after one second. Measurements have independent noise.
 */
export class ClockFilter implements Point {
  deviceSeconds: number;
  offsetSeconds: number;
  slope: number;
  offsetVariance: number;
  covariance = 0;
  slopeVariance: number;
  logLikelihood = 0;

  constructor(
    first: Point,
    prior: SlopePrior,
    private readonly noiseSeconds: number,
    private readonly wander: number,
  ) {
    this.deviceSeconds = first.deviceSeconds;
    this.offsetSeconds = first.offsetSeconds;
    this.slope = prior.slope;
    this.offsetVariance = noiseSeconds ** 2;
    this.slopeVariance = prior.slopeSd ** 2;
  }

  /** Forwards or backwards. */
  moveTo(deviceSeconds: number): void {
    const step = deviceSeconds - this.deviceSeconds;
    const walk = this.wander * this.wander * Math.abs(step);
    this.deviceSeconds = deviceSeconds;
    this.offsetSeconds += this.slope * step;
    this.offsetVariance += step * (2 * this.covariance + step * (this.slopeVariance + walk / 3));
    this.covariance += step * (this.slopeVariance + walk / 2);
    this.slopeVariance += walk;
  }

  /** By how many standard deviations a measurement here is later than expected. */
  surprise(offsetSeconds: number): number {
    return (offsetSeconds - this.offsetSeconds) / Math.sqrt(this.expectedVariance());
  }

  measure(offsetSeconds: number): void {
    const variance = this.expectedVariance();
    const error = offsetSeconds - this.offsetSeconds;
    const offsetGain = this.offsetVariance / variance;
    const slopeGain = this.covariance / variance;
    this.logLikelihood -= (Math.log(variance) + (error * error) / variance) / 2;
    this.offsetSeconds += offsetGain * error;
    this.slope += slopeGain * error;
    this.slopeVariance -= slopeGain * this.covariance;
    this.covariance *= 1 - offsetGain;
    this.offsetVariance *= 1 - offsetGain;
  }

  private expectedVariance(): number {
    return this.offsetVariance + this.noiseSeconds * this.noiseSeconds;
  }
}

/** The filter after all these points. `visit` sees it after each. */
export function runFilter(
  points: readonly Point[],
  start: (first: Point) => ClockFilter,
  visit?: (filter: ClockFilter) => void,
): ClockFilter {
  const filter = start(points[0]!);
  visit?.(filter);
  for (let index = 1; index < points.length; index++) {
    filter.moveTo(points[index]!.deviceSeconds);
    filter.measure(points[index]!.offsetSeconds);
    visit?.(filter);
  }
  return filter;
}

export interface Knot extends Point {
  slope: number;
}

/** The estimate at each point, given all of them: the smoother of Rauch, Tung and Striebel. */
export function smooth(
  points: readonly Point[],
  prior: SlopePrior,
  noise: number,
  wander: number,
): Knot[] {
  const states: Pick<
    ClockFilter,
    keyof Knot | "offsetVariance" | "covariance" | "slopeVariance"
  >[] = [];
  runFilter(
    points,
    (first) => new ClockFilter(first, prior, noise, wander),
    (filter) => states.push({ ...filter }),
  );
  for (let index = states.length - 2; index >= 0; index--) {
    const state = states[index]!;
    const next = states[index + 1]!;
    const ahead = Object.assign(new ClockFilter(state, prior, noise, wander), state);
    ahead.moveTo(next.deviceSeconds);
    const step = next.deviceSeconds - state.deviceSeconds;
    const offsetError = next.offsetSeconds - ahead.offsetSeconds;
    const slopeError = next.slope - ahead.slope;
    const determinant = ahead.offsetVariance * ahead.slopeVariance - ahead.covariance ** 2;
    const offsetPull =
      (ahead.slopeVariance * offsetError - ahead.covariance * slopeError) / determinant;
    const slopePull =
      (ahead.offsetVariance * slopeError - ahead.covariance * offsetError) / determinant +
      step * offsetPull;
    state.offsetSeconds += state.offsetVariance * offsetPull + state.covariance * slopePull;
    state.slope += state.covariance * offsetPull + state.slopeVariance * slopePull;
  }
  return states;
}
