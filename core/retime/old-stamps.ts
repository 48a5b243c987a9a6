// Only arrival times say anything about a device's clock. Stamps that a sender computed or smoothed
// say only what the sender believed, and a fit to them would certify that belief.
import type { Sampling } from "../sampling/survey.js";
import { medianDeviation } from "../statistics.js";
import { SMOOTH } from "./limits.js";

/** `computed` stamps lie on an exact line. `queued` ones were made as a queue was emptied. */
export type StampOrigin = "arrivals" | "computed" | "smoothed" | "queued";

export const WHY_NO_EVIDENCE: Record<Exclude<StampOrigin, "arrivals">, string> = {
  computed:
    "Its time stamps lie on an exact line, as when they are counted from the sample number " +
    "or the device's own clock. " +
    "They are not arrival times, so they cannot show the true rate or any drift. " +
    "A sync test can.",
  smoothed:
    "The sender has already smoothed its time stamps. They are not arrival times, so a new fit would be no better.",
  queued:
    "Its samples got their time stamps when they left a queue, with a delay that varies " +
    "too much. Without a counter, that cannot be distinguished from lost samples.",
};

const SAME_STEP_SECONDS = 2e-8;
const LONGEST_CHUNK_SECONDS = 2;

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

/** Tables often round their times to a millisecond, or to a tenth of one. */
function resolutionOf(stampsSeconds: Float64Array): number {
  const probed = stampsSeconds.subarray(0, 200);
  const isMultiple = (seconds: number, unit: number) =>
    Math.abs(seconds - unit * Math.round(seconds / unit)) < SMOOTH.exactSeconds / 10;
  const fits = (unit: number) => probed.every((seconds) => isMultiple(seconds - probed[0]!, unit));
  return [1e-3, 1e-4].find(fits) ?? 0;
}

/** Arrival times scatter anew with each delivery. A filter's output wanders off slowly. */
function scattersLikeArrivals(arrivalSeconds: Float64Array, periodSeconds: number): boolean {
  const lateness: number[] = [];
  for (let at = 0; at < arrivalSeconds.length && lateness.length < SMOOTH.deliveries; at++) {
    const seconds = arrivalSeconds[at]!;
    if (arrivalSeconds[at + 1] !== seconds) lateness.push(seconds - at * periodSeconds);
  }
  const [near = 0, far = 0] = [1, SMOOTH.lag].map((lag) =>
    medianDeviation(lateness.slice(lag).map((seconds, at) => seconds - lateness[at]!)),
  );
  return near > SMOOTH.exactSeconds && far < SMOOTH.growth * near;
}

/** What the stamps alone show. A queue shows only beside a fit. */
export function originOf(
  stampsSeconds: Float64Array,
  arrivalSeconds: Float64Array,
  { stretches, rateHz }: Sampling,
): Exclude<StampOrigin, "queued"> {
  const periodSeconds = 1 / rateHz!;
  const resolutionSeconds = resolutionOf(stampsSeconds);
  const leastSeconds = Math.max(SMOOTH.catchUpSeconds, 1.01 * resolutionSeconds);
  const shortestSeconds = Math.max(periodSeconds - leastSeconds, periodSeconds / 2);
  let [catchUps, bunched, deliveries, offLine] = [0, 0, 0, 0];
  for (const { sample, count, startSeconds, periodSeconds } of stretches) {
    for (let at = sample; at < sample + count; at++) {
      const seconds = stampsSeconds[at]!;
      const errorSeconds = seconds - startSeconds - (at - sample) * periodSeconds;
      if (Math.abs(errorSeconds) > SMOOTH.exactSeconds + 0.6 * resolutionSeconds) offLine++;
      if (at > sample && seconds - stampsSeconds[at - 1]! < shortestSeconds) catchUps++;
      if (Math.abs(seconds - (stampsSeconds[at - 2] ?? NaN)) < periodSeconds / 4) bunched++;
      if (arrivalSeconds[at + 1] !== arrivalSeconds[at]) deliveries++;
    }
  }
  if (offLine <= SMOOTH.exceptions * stampsSeconds.length) return "computed";
  if (catchUps > SMOOTH.exceptions * deliveries || bunched >= SMOOTH.bunched) return "arrivals";
  return scattersLikeArrivals(arrivalSeconds, periodSeconds) && !resolutionSeconds
    ? "arrivals"
    : "smoothed";
}
