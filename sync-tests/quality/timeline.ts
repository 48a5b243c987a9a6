import type { Timeline } from "../../core/sampling/timeline.js";
import type { Series } from "./result.js";

/** Plots have this many parts, however long the recording is. */
export const PART_COUNT = 240;

/** The part in which a stamp lies, or -1. */
export function partAt({ startSeconds, durationSeconds }: Timeline, seconds: number): number {
  const place = ((seconds - startSeconds) / (durationSeconds || 1)) * PART_COUNT;
  if (!(place > -1 && place < PART_COUNT + 1)) return -1;
  return Math.min(Math.max(Math.floor(place), 0), PART_COUNT - 1);
}

export function emptyParts(value = 0): Float64Array {
  return new Float64Array(PART_COUNT).fill(value);
}

export function seriesOf(parts: ArrayLike<number>, digits = 4): Series {
  return Array.from(parts, (value) => (Number.isFinite(value) ? +value.toPrecision(digits) : null));
}
