import type { RecordedStream } from "../../core/formats/recording.js";
import type { Series } from "./result.js";

/** Plots have this many parts, however long the recording is. */
export const PART_COUNT = 240;
/** A stream that lies further than this, and than their length, from the others is on another clock. */
const NEAR_SECONDS = 600;

export interface Timeline {
  startSeconds: number;
  durationSeconds: number;
  streamIds: ReadonlySet<number>;
}

/** The span of the stream with the most samples, and of all that lie near it. */
export function timelineOf(streams: readonly RecordedStream[]): Timeline {
  const spans = streams
    .toSorted((a, b) => b.sampleCount - a.sampleCount)
    .flatMap(({ id, firstSeconds: first, lastSeconds: last, sampling }) => {
      if (first === null || last === null) return [];
      const turns = sampling?.jumps.slice(0, 1000) ?? [];
      const ends = turns.flatMap(({ atSeconds, seconds }) => [atSeconds, atSeconds - seconds]);
      return { id, from: Math.min(first, last, ...ends), to: Math.max(first, last, ...ends) };
    });
  let { from, to } = spans[0] ?? { from: 0, to: 0 };
  const streamIds = new Set<number>();
  for (let known = -1; known < streamIds.size;) {
    known = streamIds.size;
    for (const span of spans) {
      if (Math.max(span.from - to, from - span.to) > Math.max(NEAR_SECONDS, to - from)) continue;
      [from, to] = [Math.min(from, span.from), Math.max(to, span.to)];
      streamIds.add(span.id);
    }
  }
  return { startSeconds: from, durationSeconds: to - from, streamIds };
}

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
