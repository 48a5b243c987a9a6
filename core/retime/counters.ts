import { UserError } from "../errors.js";
import { setting } from "../setting-names.js";
import { mean, median } from "../statistics.js";
import type { DeviceClock } from "../timing/types.js";

/** The share of steps that must be +1 before an unnamed channel is believed to count samples. */
const COUNTING_SHARE = 0.9;
const MIN_COUNTED_SAMPLES = 32;
const JUDGED_SAMPLES = 20_000;

export function countsSamples(values: Float64Array): boolean {
  const ones = stepsOf(values).filter((step) => step === 1).length;
  return values.length >= MIN_COUNTED_SAMPLES && ones >= COUNTING_SHARE * values.length;
}

function stepsOf(values: Float64Array): Float64Array {
  const judged = values.subarray(0, JUDGED_SAMPLES);
  return judged.subarray(1).map((value, index) => value - judged[index]!);
}

/** 1 for a sample counter; for a device time, its usual step. */
export function findTicksPerSample(ticks: Float64Array, name: string): number {
  const steps = stepsOf(ticks).filter(Number.isFinite);
  const rises = steps.filter((step) => step > 0);
  if (steps.length === 0) return 1;
  if (rises.length < 0.4 * steps.length) {
    throw new UserError(
      `"${name}" does not increase from sample to sample, so it is not a counter or device ` +
        `time. Name another with ${setting("counter")}, or give ${setting("counter", false)}.`,
    );
  }
  const usual = median(rises);
  // A step such as 32768 / 100 is sent as 327 or 328, and only their mean is right.
  const plain = rises.filter((step) => step > usual / 1.5 && step < usual * 1.5);
  return mean(plain) || usual;
}

/** A sample counter's wrap, if it was seen to fall over its whole range at least twice. */
export function findWrap(ticks: Float64Array): number | undefined {
  const { lowest, highest } = rangeOf(ticks);
  let falls = 0;
  for (let index = 1; index < ticks.length; index++) {
    if (ticks[index - 1] === highest && ticks[index] === lowest) falls++;
  }
  return falls >= 2 && highest > lowest ? highest - lowest + 1 : undefined;
}

/** A wrong wrap would pass for a loss or a restart at every turn of the counter. */
export function checkWrap(ticks: Float64Array, wrap: number, seenWrap: number | undefined): void {
  const { lowest, highest } = rangeOf(ticks);
  if (highest - lowest < wrap && (seenWrap ?? wrap) === wrap) return;
  throw new UserError(
    `The counter runs from ${lowest} to ${highest}, so it does not wrap at ${wrap}. ` +
      `Give ${setting("counterWrap", seenWrap)}${seenWrap ? "" : " the number of values that it takes"}, or leave the option out.`,
  );
}

/** The fewest lost samples that explain the counter. A step back counts none. */
export function countSkipped(
  ticks: Float64Array,
  { ticksPerSample = 1, tickWrap = 0 }: Partial<DeviceClock>,
): number {
  let skipped = 0;
  for (let index = 1; index < ticks.length; index++) {
    const step = ticks[index]! - ticks[index - 1]!;
    const samples = Math.round((step < -tickWrap / 2 ? step + tickWrap : step) / ticksPerSample);
    if (samples > 1) skipped += samples - 1;
  }
  return skipped;
}

export function rangeOf(values: Float64Array): { lowest: number; highest: number } {
  let lowest = Infinity;
  let highest = -Infinity;
  for (const value of values) {
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
  }
  return { lowest, highest };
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
