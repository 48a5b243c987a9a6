// The stationary wavelet transform, which skips no sample. What is done to its coefficients thus does
// not depend on where a window begins, and moves nothing in time. Signals wrap round at their ends.

/** Daubechies' least asymmetric wavelet of order 4 (sym4). */
const LOW_PASS = Float64Array.from([
  -0.07576571478927333, -0.02963552764599851, 0.49761866763201545, 0.8037387518059161,
  0.29785779560527736, -0.09921954357684722, -0.012603967262037833, 0.0322231006040427,
]);
const HIGH_PASS = LOW_PASS.toReversed().map((weight, tap) => (tap % 2 === 0 ? -weight : weight));
const CENTRE_TAP = LOW_PASS.length / 2;
const [INVERSE_LOW, INVERSE_HIGH] = [
  LOW_PASS.map((tap) => tap / 2),
  HIGH_PASS.map((tap) => tap / 2),
];

/**
 * Adds `signal`, filtered with eight taps that lie `spacing` apart, to `target`. It walks along the
 * samples that share taps, so that each is loaded once and not eight times.
 */
function addFiltered(
  target: Float64Array,
  signal: Float64Array,
  taps: Float64Array,
  spacing: number,
): Float64Array {
  const { length } = signal;
  const stride = Math.abs(spacing);
  // Taps in the order of the samples that they meet, and how many of those lie ahead.
  const weights = spacing > 0 ? taps.toReversed() : taps;
  const ahead = spacing > 0 ? CENTRE_TAP : CENTRE_TAP - 1;
  const [a, b, c, d] = [weights[0]!, weights[1]!, weights[2]!, weights[3]!];
  const [e, f, g, h] = [weights[4]!, weights[5]!, weights[6]!, weights[7]!];
  const step = stride % length;
  for (let first = 0; first < stride; first++) {
    let [s, t, u, v, w, x, y] = [0, 0, 0, 0, 0, 0, 0];
    const start = first - (taps.length - 1) * stride;
    let from = (((start + ahead * stride) % length) + length) % length;
    for (let at = start; at < length; at += stride) {
      const z = signal[from]!;
      if (at >= 0)
        target[at]! += a * s + b * t + (c * u + d * v) + (e * w + f * x + (g * y + h * z));
      s = t;
      t = u;
      u = v;
      v = w;
      w = x;
      x = y;
      y = z;
      from += step;
      if (from >= length) from -= length;
    }
  }
  return target;
}

/**
 * The details of each level, finest first, and then the approximation. Each is as long as the signal.
 * They are views of zeros that `allocate` gives.
 */
export function waveletBands(
  signal: Float64Array,
  levels: number,
  allocate = (size: number): Float64Array => new Float64Array(size),
): Float64Array[] {
  const { length } = signal;
  const store = allocate(2 * levels * length);
  const part = (index: number) => store.subarray(index * length, (index + 1) * length);
  const details: Float64Array[] = [];
  let rest = signal;
  for (let level = 0; level < levels; level++) {
    details.push(addFiltered(part(2 * level), rest, HIGH_PASS, 1 << level));
    rest = addFiltered(part(2 * level + 1), rest, LOW_PASS, 1 << level);
  }
  return [...details, rest];
}

/** The inverse of `waveletBands`. A band that is left out counts as zeros, and at least one must be there. */
export function signalOfBands(bands: readonly (Float64Array | undefined)[]): Float64Array {
  let rest = bands.at(-1);
  for (let level = bands.length - 2; level >= 0; level--) {
    const details = bands[level];
    const length = (rest ?? details)?.length;
    if (length === undefined) continue;
    const finer = new Float64Array(length);
    if (rest) addFiltered(finer, rest, INVERSE_LOW, -(1 << level));
    if (details) addFiltered(finer, details, INVERSE_HIGH, -(1 << level));
    rest = finer;
  }
  return rest!;
}
