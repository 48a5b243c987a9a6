// Every kernel here is symmetric and of odd length, so it delays all frequencies alike, by whole samples.

/** A Hamming window's transition band is this many times the rate, over the number of taps. */
const HAMMING_WIDTH = 3.3;

export function oddLength(samples: number): number {
  return 2 * Math.round((samples - 1) / 2) + 1;
}

/** A Hamming-windowed sinc with a gain of 1 at 0 Hz and of a half at the cut-off, as SciPy's `firwin`. */
export function lowPassKernel(taps: number, cutoffHz: number, rateHz: number): Float64Array {
  const reach = (taps - 1) / 2;
  const kernel = Float64Array.from({ length: taps }, (_, tap) => {
    if (tap === reach) return 1;
    const angle = (2 * Math.PI * cutoffHz * (tap - reach)) / rateHz;
    return (Math.sin(angle) / angle) * (0.54 - 0.46 * Math.cos((Math.PI * tap) / reach));
  });
  const gain = kernel.reduce((sum, weight) => sum + weight, 0);
  return kernel.map((weight) => weight / gain);
}

/** What `wide` passes and `narrow` does not. Of two low-passes, that removes an offset exactly. */
export function kernelDifference(wide: Float64Array, narrow: Float64Array): Float64Array {
  const taps = Math.max(wide.length, narrow.length);
  const weightOf = (kernel: Float64Array, tap: number) =>
    kernel[tap - (taps - kernel.length) / 2] ?? 0;
  return Float64Array.from(
    { length: taps },
    (_, tap) => weightOf(wide, tap) - weightOf(narrow, tap),
  );
}

/** The edges of the band that passes unchanged. One may be absent. */
export interface Band {
  highPassHz?: number;
  lowPassHz?: number;
}

/** A transition takes a quarter of its edge's frequency, and at least 2 Hz where there is room. */
function edgeKernel(edgeHz: number, stopLimitHz: number, rateHz: number): Float64Array {
  const roomHz = stopLimitHz - edgeHz;
  const widthHz = Math.min(Math.max(edgeHz / 4, 2), Math.abs(roomHz));
  const taps = oddLength((HAMMING_WIDTH * rateHz) / widthHz);
  return lowPassKernel(taps, edgeHz + (Math.sign(roomHz) * widthHz) / 2, rateHz);
}

/** The narrowest transition that fits in so many taps. */
export function narrowestTransitionHz(taps: number, rateHz: number): number {
  return (HAMMING_WIDTH * rateHz) / taps;
}

export function bandPassKernel({ highPassHz, lowPassHz }: Band, rateHz: number): Float64Array {
  const wide = lowPassHz ? edgeKernel(lowPassHz, rateHz / 2, rateHz) : Float64Array.of(1);
  return highPassHz ? kernelDifference(wide, edgeKernel(highPassHz, 0, rateHz)) : wide;
}

/** The low-pass that goes before keeping one sample in `factor`, as in SciPy's `decimate`. */
export function antiAliasKernel(factor: number): Float64Array {
  return lowPassKernel(20 * factor + 1, 1, 2 * factor);
}
