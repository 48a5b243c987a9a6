/** Samples on each side of the point that is interpolated. */
export const SINC_HALF_WIDTH = 16;

/** With this Kaiser window the error stays under 0.1 % up to 0.42 of the sampling rate. */
const KAISER_BETA = 7.5;
const TABLE_STEPS_PER_SAMPLE = 512;

let table: Float64Array | undefined;

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-16 * sum; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

function makeTable(): Float64Array {
  const steps = SINC_HALF_WIDTH * TABLE_STEPS_PER_SAMPLE;
  const peak = besselI0(KAISER_BETA);
  return Float64Array.from({ length: steps + 1 }, (_, step) => {
    if (step % TABLE_STEPS_PER_SAMPLE === 0) return step === 0 ? 1 : 0;
    const angle = (Math.PI * step) / TABLE_STEPS_PER_SAMPLE;
    const window = besselI0(KAISER_BETA * Math.sqrt(1 - (step / steps) ** 2)) / peak;
    return (Math.sin(angle) / angle) * window;
  });
}

/**
 * The band-limited interpolation kernel at a distance in samples; 0 beyond `SINC_HALF_WIDTH`. To lower
 * a rate by a factor, divide the distance by it, reach that much further, and divide by the weights' sum.
 */
export function sincKernel(distanceSamples: number): number {
  table ??= makeTable();
  const place = Math.abs(distanceSamples) * TABLE_STEPS_PER_SAMPLE;
  const below = Math.floor(place);
  if (below >= table.length - 1) return 0;
  return table[below]! + (table[below + 1]! - table[below]!) * (place - below);
}

/**
 * Fills `weights` (twice `SINC_HALF_WIDTH` long) for the point `fraction` after sample n. The first is
 * for sample n − `SINC_HALF_WIDTH` + 1. They sum to 1, so a large constant offset leaves no ripple.
 */
export function sincWeights(fraction: number, weights: Float64Array): void {
  let sum = 0;
  for (let tap = 0; tap < weights.length; tap++) {
    sum += weights[tap] = sincKernel(tap - SINC_HALF_WIDTH + 1 - fraction);
  }
  for (let tap = 0; tap < weights.length; tap++) weights[tap]! /= sum;
}
