import { noSamples, type FilterFactory } from "../steps/step.js";

type Coefficients = readonly [number, number, number];

/** A second-order section, in powers of 1/z. The denominator begins with 1. */
export interface Biquad {
  numerator: Coefficients;
  denominator: Coefficients;
}

/** Molina et al. (2017), for 50 Hz at this rate. Its gain away from the notch is about 1.05. */
export const PUBLISHED_NOTCH: Biquad = {
  numerator: [1, -0.618, 1],
  denominator: [1, -0.601, 0.92],
};
export const PUBLISHED_NOTCH_RATE_HZ = 250;

/** A notch is this many times narrower than the frequency of the mains. */
export const NOTCH_QUALITY = 30;

/** Where a frequency shows after sampling. */
export function aliasHz(frequencyHz: number, rateHz: number): number {
  return Math.abs(frequencyHz - rateHz * Math.round(frequencyHz / rateHz));
}

/** As SciPy's `iirnotch`. Mains above half the rate is removed where it shows. */
export function designNotch(mainsHz: number, rateHz: number): Biquad {
  const gain = 1 / (1 + Math.tan((Math.PI * mainsHz) / NOTCH_QUALITY / rateHz));
  const cosine = Math.cos((2 * Math.PI * mainsHz) / rateHz);
  // At half the rate a pole lies on the unit circle, and is cancelled here with its zero.
  if (cosine < -1 + 1e-12) return { numerator: [gain, gain, 0], denominator: [1, 2 * gain - 1, 0] };
  const middle = -2 * gain * cosine;
  return { numerator: [gain, middle, gain], denominator: [1, middle, 2 * gain - 1] };
}

const sum = ([first, second, third]: Coefficients): number => first + second + third;
const centroid = (weights: Coefficients): number => (weights[1] + 2 * weights[2]) / sum(weights);

/** The group delay at 0 Hz, which holds for all that lies well below a notch. */
export function delaySamples({ numerator, denominator }: Biquad): number {
  return centroid(numerator) - centroid(denominator);
}

/** Answers at once. It starts as if the first value had always been there, so an offset does not ring. */
export function biquadFilter({ numerator, denominator }: Biquad): FilterFactory {
  const [b0, b1, b2] = numerator;
  const [, a1, a2] = denominator;
  const settledOn = (input: number): [number, number] => {
    const output = (input * sum(numerator)) / sum(denominator);
    return [output - b0 * input, b2 * input - a2 * output];
  };
  return (channelCount) => {
    const states: [number, number][] = [];
    const filter = (signal: Float64Array, channel: number): Float64Array => {
      if (signal.length === 0) return signal;
      const filtered = new Float64Array(signal.length);
      let [first, second] = states[channel] ?? settledOn(signal[0]!);
      for (let index = 0; index < signal.length; index++) {
        const input = signal[index]!;
        const output = b0 * input + first;
        first = b1 * input - a1 * output + second;
        second = b2 * input - a2 * output;
        filtered[index] = output;
      }
      states[channel] = [first, second];
      return filtered;
    };
    return { push: (channels) => channels.map(filter), end: () => noSamples(channelCount) };
  };
}
