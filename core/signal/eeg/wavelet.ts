// The stationary wavelet transform, which skips no sample. What is done to its coefficients thus does
// not depend on where a window begins, and moves nothing in time. Signals wrap round at their ends.

/** Daubechies' least asymmetric wavelet of order 4 (sym4). */
const LOW_PASS = [
  -0.07576571478927333, -0.02963552764599851, 0.49761866763201545, 0.8037387518059161,
  0.29785779560527736, -0.09921954357684722, -0.012603967262037833, 0.0322231006040427,
];
const HIGH_PASS = LOW_PASS.toReversed().map((weight, tap) => (tap % 2 === 0 ? -weight : weight));
const CENTRE_TAP = LOW_PASS.length / 2;

/** Adds `signal`, filtered with taps that lie `spacing` apart, to `target`. */
function addFiltered(
  target: Float64Array,
  signal: Float64Array,
  taps: readonly number[],
  spacing: number,
  gain = 1,
): Float64Array {
  const { length } = signal;
  for (let tap = 0; tap < taps.length; tap++) {
    const weight = gain * taps[tap]!;
    const shift = ((((CENTRE_TAP - tap) * spacing) % length) + length) % length;
    const wrap = length - shift;
    for (let index = 0; index < wrap; index++) target[index]! += weight * signal[index + shift]!;
    for (let index = wrap; index < length; index++)
      target[index]! += weight * signal[index - wrap]!;
  }
  return target;
}

/** The details of each level, finest first, and then the approximation. Each is as long as the signal. */
export function waveletBands(signal: Float64Array, levels: number): Float64Array[] {
  const details: Float64Array[] = [];
  let rest = signal;
  for (let level = 0; level < levels; level++) {
    details.push(addFiltered(new Float64Array(rest.length), rest, HIGH_PASS, 2 ** level));
    rest = addFiltered(new Float64Array(rest.length), rest, LOW_PASS, 2 ** level);
  }
  return [...details, rest];
}

/** The inverse of `waveletBands`. */
export function signalOfBands(bands: readonly Float64Array[]): Float64Array {
  let rest = bands.at(-1)!;
  for (let level = bands.length - 2; level >= 0; level--) {
    const finer = addFiltered(new Float64Array(rest.length), rest, LOW_PASS, -(2 ** level), 0.5);
    rest = addFiltered(finer, bands[level]!, HIGH_PASS, -(2 ** level), 0.5);
  }
  return rest;
}
