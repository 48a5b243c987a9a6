import type { Sampling } from "./sampling.js";

/** A stream that lies further than this, and than their length, from the others is on another clock. */
const NEAR_SECONDS = 600;

export interface StreamSpan {
  id: number;
  sampleCount: number;
  firstSeconds: number | null;
  lastSeconds: number | null;
  sampling?: Sampling;
}

export interface Timeline {
  startSeconds: number;
  durationSeconds: number;
  streamIds: ReadonlySet<number>;
}

/** A recording's length: the span of the stream with the most samples, and of all that lie near it. */
export function timelineOf(streams: readonly StreamSpan[]): Timeline {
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
