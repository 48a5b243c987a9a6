import type { RecordedStream } from "../../../core/formats/recording.js";

const SHORTEST_PASS_SECONDS = 0.1;
/** No recording waits this long for its next stream: such a stream is on another clock. */
const OTHER_CLOCK_SECONDS = 24 * 60 * 60;

/** Where a stream lies in the replay, in the recording's seconds. */
export interface Track {
  stream: RecordedStream;
  /** The stamp of this stream that is played at the very start. */
  originSeconds: number;
  /** It has no time in common with the first stream, so it starts together with it. */
  isMoved: boolean;
}

export interface Schedule {
  tracks: Track[];
  /** From the start of one pass of a loop to that of the next. */
  passSeconds: number;
}

/** One sample period, so that a loop's seam is an ordinary step. */
function tailSeconds({ header, effectiveRateHz }: RecordedStream): number {
  return header.nominalRateHz > 0 ? 1 / (effectiveRateHz || header.nominalRateHz) : 0.001;
}

export function planReplay(streams: readonly RecordedStream[]): Schedule {
  const filled = streams.filter(({ firstSeconds }) => Number.isFinite(firstSeconds));
  const reference = filled.find(({ onForeignClock }) => !onForeignClock) ?? filled[0];
  const isApart = (stream: RecordedStream): boolean =>
    filled.includes(stream) &&
    (stream.firstSeconds! - reference!.lastSeconds! > OTHER_CLOCK_SECONDS ||
      reference!.firstSeconds! - stream.lastSeconds! > OTHER_CLOCK_SECONDS ||
      Boolean(stream.onForeignClock) !== Boolean(reference!.onForeignClock));
  const together = filled.filter((stream) => !isApart(stream));
  const commonSeconds = Math.min(...together.map(({ firstSeconds }) => firstSeconds!));
  const tracks = streams.map((stream) => {
    const isMoved = isApart(stream);
    return { stream, isMoved, originSeconds: isMoved ? stream.firstSeconds! : commonSeconds };
  });
  const ends = tracks
    .filter(({ stream }) => filled.includes(stream))
    .map(({ stream, originSeconds }) => stream.lastSeconds! - originSeconds + tailSeconds(stream));
  return { tracks, passSeconds: Math.max(SHORTEST_PASS_SECONDS, ...ends.filter(Number.isFinite)) };
}
