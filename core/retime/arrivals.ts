import { median } from "../statistics.js";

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
export function countFrames(
  arrivalSeconds: Float64Array,
  periodSeconds: number,
): Float64Array | undefined {
  const steps = arrivalSeconds
    .subarray(1)
    .map((seconds, index) => seconds - arrivalSeconds[index]!);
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
