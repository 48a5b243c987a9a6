import FFT from "fft.js";
import { centred } from "../steps/centred.js";
import type { FilterFactory } from "../steps/step.js";

/** A pass through the FFT costs about this many multiply-adds for each point and stage. */
const FFT_COST = 4;

function convolveDirectly(piece: Float64Array, kernel: Float64Array): Float64Array {
  const result = new Float64Array(piece.length - kernel.length + 1);
  for (let sample = 0; sample < result.length; sample++) {
    let sum = 0;
    for (let tap = 0; tap < kernel.length; tap++) sum += kernel[tap]! * piece[sample + tap]!;
    result[sample] = sum;
  }
  return result;
}

/** Overlap-save. The kernel is real, so two frames travel together as real and imaginary part. */
function fftConvolver(kernel: Float64Array, size: number): (piece: Float64Array) => Float64Array {
  const fft = new FFT(size);
  const frame = new Float64Array(2 * size);
  const spectrum = new Float64Array(2 * size);
  const response = new Float64Array(2 * size);
  kernel.forEach((weight, tap) => (frame[2 * tap] = weight));
  fft.transform(response, frame);
  const overlap = kernel.length - 1;
  const hop = size - overlap;
  return (piece) => {
    const result = new Float64Array(piece.length - overlap);
    for (let start = 0; start < result.length; start += 2 * hop) {
      frame.fill(0);
      for (const part of [0, 1]) {
        const input = piece.subarray(start + part * hop, start + part * hop + size);
        for (let index = 0; index < input.length; index++) frame[2 * index + part] = input[index]!;
      }
      fft.transform(spectrum, frame);
      for (let bin = 0; bin < 2 * size; bin += 2) {
        const real = spectrum[bin]!;
        const imaginary = spectrum[bin + 1]!;
        spectrum[bin] = real * response[bin]! - imaginary * response[bin + 1]!;
        spectrum[bin + 1] = real * response[bin + 1]! + imaginary * response[bin]!;
      }
      fft.inverseTransform(frame, spectrum);
      for (const part of [0, 1]) {
        const output = result.subarray(start + part * hop, start + (part + 1) * hop);
        for (let index = 0; index < output.length; index++) {
          output[index] = frame[2 * (index + overlap) + part]!;
        }
      }
    }
    return result;
  };
}

/** Filters with a symmetric kernel of odd length, centred on each sample, so with no delay. */
export function firFilter(kernel: Float64Array): FilterFactory {
  const stages = Math.ceil(Math.log2(2 * kernel.length));
  const size = 2 ** stages;
  let throughFft: ReturnType<typeof fftConvolver> | undefined;
  return centred((kernel.length - 1) / 2, (piece) => {
    const count = piece.length - kernel.length + 1;
    const passes = Math.ceil(count / (2 * (size - kernel.length + 1)));
    if (count * kernel.length <= FFT_COST * passes * size * stages) {
      return convolveDirectly(piece, kernel);
    }
    return (throughFft ??= fftConvolver(kernel, size))(piece);
  });
}
