import { lowPassKernel, oddLength } from "../filters/fir-design.js";
import { centred } from "../steps/centred.js";
import type { FilterFactory } from "../steps/step.js";

// Molina et al. (2017): at 250 Hz, a 31-tap low-pass at 1 Hz, and then one sample in 25.
const PUBLISHED_RATE_HZ = 250;
const PUBLISHED_TAPS = 31;
const PUBLISHED_FACTOR = 25;
export const GSR_CUTOFF_HZ = 1;

/** The published chain. At another rate the filter lasts as long, and the result has about 10 Hz too. */
export function gsrChain(rateHz: number): { kernel: Float64Array; factor: number } {
  const scale = rateHz / PUBLISHED_RATE_HZ;
  return {
    kernel: lowPassKernel(oddLength(PUBLISHED_TAPS * scale), GSR_CUTOFF_HZ, rateHz),
    factor: Math.max(Math.round(PUBLISHED_FACTOR * scale), 1),
  };
}

function slide(piece: Float64Array, reach: number, pick: typeof Math.min): Float64Array {
  const picked = piece.slice(0, piece.length - 2 * reach);
  for (let index = 0; index < picked.length; index++) {
    for (let ahead = 1; ahead <= 2 * reach; ahead++) {
      picked[index] = pick(picked[index]!, piece[index + ahead]!);
    }
  }
  return picked;
}

/**
 * The tonic level, as a morphological opening: the signal with every rise narrower than `2 * reach + 1`
 * samples cut off. Unlike a low-pass it never lies above the signal, so no response gets a false dip.
 */
export function tonicLevel(reach: number): FilterFactory {
  return centred(2 * reach, (piece) => slide(slide(piece, reach, Math.min), reach, Math.max));
}
