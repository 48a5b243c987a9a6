// A sample's lateness is its stamp less its index times the period. Jitter, bursts and stalls
// raise it for a while, and only a loss raises it for good. So the lower envelope of the lateness
// is flat at the true period, and steps up at each gap.

import { median } from "../statistics.js";
import { OUTLIER_JITTERS } from "./limits.js";

/** For normal noise, the standard deviation is this many median absolute deviations. */
const MAD_TO_SD = 1.4826;

/** The index of the least late sample in each cell of this many samples. */
function earliestOfCells(stamps: Float64Array, periodSeconds: number, cell: number): number[] {
  const places: number[] = [];
  for (let start = 0; start + cell <= stamps.length; start += cell) {
    let place = start;
    let least = Infinity;
    for (let index = start; index < start + cell; index++) {
      const late = stamps[index]! - index * periodSeconds;
      if (late > least) continue;
      least = late;
      place = index;
    }
    places.push(place);
  }
  return places;
}

/**
 * The period at which the envelope is flat but for its steps, and its noise from cell to cell.
 * `breaks` holds the first sample after each step that is already known.
 */
export function fitEnvelope(
  stamps: Float64Array,
  roughSeconds: number,
  cell: number,
  breaks: readonly { sample: number }[],
): { periodSeconds: number; noiseSeconds: number } {
  const places = earliestOfCells(stamps, roughSeconds, cell);
  const links: { samples: number; seconds: number }[] = [];
  for (let index = 1, next = 0; index < places.length; index++) {
    const [from, to] = [places[index - 1]!, places[index]!];
    while ((breaks[next]?.sample ?? Infinity) <= from) next++;
    if ((breaks[next]?.sample ?? Infinity) > to)
      links.push({ samples: to - from, seconds: stamps[to]! - stamps[from]! });
  }
  const slope = median(links.map(({ samples, seconds }) => seconds / samples));
  const errors = links.map(({ samples, seconds }) => Math.abs(seconds - samples * slope));
  const noiseSeconds = MAD_TO_SD * median(errors);
  let samples = 0;
  let seconds = 0;
  for (const [index, link] of links.entries()) {
    if (errors[index]! > OUTLIER_JITTERS * noiseSeconds + slope / 4) continue;
    samples += link.samples;
    seconds += link.seconds;
  }
  return seconds > 0
    ? { periodSeconds: seconds / samples, noiseSeconds }
    : { periodSeconds: roughSeconds, noiseSeconds: 0 };
}

/** For each sample, the least lateness from it to the end of the next block of `reach` samples. */
export function lowerEnvelope(
  stamps: Float64Array,
  periodSeconds: number,
  reach: number,
): { floor: Float64Array; jitterSeconds: number; wanderSeconds: number } {
  const floor = new Float64Array(stamps.length);
  const firstSeconds = stamps[0]!;
  let jitterSeconds = 0;
  let wanderSeconds = 0;
  let nextLeast = Infinity;
  let laterLeast = Infinity;
  for (let end = stamps.length; end > 0; end -= reach) {
    const start = Math.max(end - reach, 0);
    let least = Infinity;
    for (let index = end - 1; index >= start; index--) {
      const late = stamps[index]! - firstSeconds - index * periodSeconds;
      if (late < least) least = late;
      const lowest = (floor[index] = least < nextLeast ? least : nextLeast);
      if (late - lowest > jitterSeconds) jitterSeconds = late - lowest;
    }
    wanderSeconds = Math.max(wanderSeconds, floor[end - 1]! - laterLeast);
    laterLeast = nextLeast;
    nextLeast = least;
  }
  return { floor, jitterSeconds, wanderSeconds };
}
