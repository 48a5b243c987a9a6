// Each of these gives NaN where there are too few values: a failed measurement is never zero.

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let index = 0; index < values.length; index++) sum += values[index]!;
  return sum / values.length;
}

/** Of a sample, so divided by n − 1. */
export function standardDeviation(values: ArrayLike<number>): number {
  if (values.length < 2) return NaN;
  const centre = mean(values);
  let squares = 0;
  for (let index = 0; index < values.length; index++) squares += (values[index]! - centre) ** 2;
  return Math.sqrt(squares / (values.length - 1));
}

/** Interpolated between ranks, as NumPy does. */
export function quantileOfSorted(sorted: ArrayLike<number>, fraction: number): number {
  if (sorted.length === 0) return NaN;
  const rank = fraction * (sorted.length - 1);
  const below = sorted[Math.floor(rank)]!;
  return below + (sorted[Math.ceil(rank)]! - below) * (rank % 1);
}

export function quantile(values: ArrayLike<number>, fraction: number): number {
  return quantileOfSorted(Float64Array.from(values).sort(), fraction);
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The median distance from the median. */
export function medianDeviation(values: readonly number[]): number {
  const usual = median(values);
  return median(values.map((value) => Math.abs(value - usual)));
}

export interface Line {
  slope: number;
  intercept: number;
}

/** Least squares, centred first so that clock readings in the millions keep their precision. */
export function fitLine(xs: ArrayLike<number>, ys: ArrayLike<number>): Line {
  const meanX = mean(xs);
  const meanY = mean(ys);
  let spread = 0;
  let covariance = 0;
  for (let index = 0; index < xs.length; index++) {
    const x = xs[index]! - meanX;
    spread += x * x;
    covariance += x * (ys[index]! - meanY);
  }
  const slope = covariance / spread;
  return { slope, intercept: meanY - slope * meanX };
}
