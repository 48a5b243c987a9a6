import { median } from "../statistics.js";

/** No chunk is stamped this far back, so the clock itself was set. */
const RESET_SECONDS = 5;
const LONGEST_CHUNK_SECONDS = 2;
const SAME_STEP_SECONDS = 2e-8;

/** Where each part begins, in a stream whose clock was set back. */
export function findParts(arrivalSeconds: Float64Array): number[] {
  const starts = [0];
  for (let index = 1; index < arrivalSeconds.length; index++) {
    if (arrivalSeconds[index]! < arrivalSeconds[index - 1]! - RESET_SECONDS) starts.push(index);
  }
  return starts;
}

/**
 * LSL gives a chunk's last sample the time of the push, and spaces the others back from it at the
 * nominal rate. This gives them their arrival time again.
 */
export function undoBackdating(stampsSeconds: Float64Array, nominalRateHz: number): Float64Array {
  const arrivalSeconds = stampsSeconds.slice();
  let first = 0;
  for (let last = 0; last < stampsSeconds.length; last++) {
    const stepSeconds = (stampsSeconds[last + 1] ?? NaN) - stampsSeconds[last]!;
    if (Math.abs(stepSeconds - 1 / nominalRateHz) < SAME_STEP_SECONDS) continue;
    if (last - first < LONGEST_CHUNK_SECONDS * nominalRateHz) {
      arrivalSeconds.fill(stampsSeconds[last]!, first, last);
    }
    first = last + 1;
  }
  return arrivalSeconds;
}

/** The rate over stretches long enough to span bursts. Their median passes over outages. */
export function roughRateHz(arrivalSeconds: Float64Array): number {
  const stride = Math.max(1, Math.floor(arrivalSeconds.length / 12));
  const rates = [];
  for (let end = stride; end < arrivalSeconds.length; end += Math.ceil(stride / 4)) {
    rates.push(stride / (arrivalSeconds[end]! - arrivalSeconds[end - stride]!));
  }
  return median(rates);
}

/**
 * Stamps that keep to whole periods, as a camera's do, show each dropped frame by themselves. Gives a
 * counter made from them, or nothing if the stamps jitter too much for that, or none was dropped.
 */
export function countFrames(arrivalSeconds: Float64Array): Float64Array | undefined {
  const stepAt = (index: number) => arrivalSeconds[index + 1]! - arrivalSeconds[index]!;
  const stride = Math.ceil(arrivalSeconds.length / 5000);
  const length = Math.floor((arrivalSeconds.length - 1) / stride);
  const periodSeconds = median(Array.from({ length }, (_, index) => stepAt(index * stride)));
  if (!(periodSeconds > 0)) return undefined;
  const steps = arrivalSeconds.subarray(1).map((_, index) => stepAt(index));
  const frames = new Float64Array(arrivalSeconds.length);
  let uneven = 0;
  steps.forEach((seconds, index) => {
    const periods = seconds / periodSeconds;
    if (!(periods > 0.75 && Math.abs(periods - Math.round(periods)) < 0.25)) uneven++;
    // A frame that was only late is followed by a short step.
    const wasLate = (steps[index + 1] ?? Infinity) < 0.75 * periodSeconds;
    frames[index + 1] = frames[index]! + (wasLate ? 1 : Math.max(1, Math.round(periods)));
  });
  return uneven <= 0.02 * steps.length && frames.at(-1)! > steps.length ? frames : undefined;
}
