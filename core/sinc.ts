/** Samples on each side of the point that is interpolated. */
export const SINC_HALF_WIDTH = 16;

/** With this Kaiser window the error stays under 0.1 % up to 0.42 of the sampling rate. */
const KAISER_BETA = 7.5;
const TABLE_STEPS_PER_SAMPLE = 512;
const TAPS = 2 * SINC_HALF_WIDTH;

let table: Float64Array | undefined;
let phases: Float64Array | undefined;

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
 * Fills the start of `weights` (twice `SINC_HALF_WIDTH` of them) for the point `fraction` after sample n. The
 * first is for sample n − `SINC_HALF_WIDTH` + 1. They sum to 1, so a large constant offset leaves no ripple.
 */
export function sincWeights(fraction: number, weights: Float64Array): void {
  const rows = (phases ??= makePhases());
  const place = fraction * TABLE_STEPS_PER_SAMPLE;
  const step = Math.min(Math.floor(place), TABLE_STEPS_PER_SAMPLE - 1);
  const rest = place - step;
  for (let tap = 0, at = (step * TAPS) | 0; tap < TAPS; tap++, at++) {
    const below = rows[at]!;
    weights[tap] = below + (rows[at + TAPS]! - below) * rest;
  }
}

/** The weights at each of the table's steps, one set after another. */
function makePhases(): Float64Array {
  const rows = new Float64Array((TABLE_STEPS_PER_SAMPLE + 1) * TAPS);
  for (let step = 0; step <= TABLE_STEPS_PER_SAMPLE; step++) {
    const row = new Float64Array(TAPS).map((_, tap) =>
      sincKernel(tap - SINC_HALF_WIDTH + 1 - step / TABLE_STEPS_PER_SAMPLE),
    );
    const sum = row.reduce((total, weight) => total + weight);
    rows.set(
      row.map((weight) => weight / sum),
      step * TAPS,
    );
  }
  return rows;
}
