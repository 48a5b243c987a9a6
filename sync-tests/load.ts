import type { ReadOptions, RecordedStream, Recording } from "../core/formats/recording.js";
import { MOST_FAINT_CLARITY } from "./events/faint-wave.js";
import { findEdges } from "./events/edges.js";
import { channelsOf, isDiscrete } from "../core/stream/channels.js";
import { channelNumbers, joinNumbers } from "../core/stream/samples.js";
import { EDIT_CHANNEL } from "../core/timing/edits.js";
import type { Selection as SelectionOf } from "../core/stream/select-stream.js";
import { isEventStream } from "../core/stream/stream-kinds.js";

export type Selection = SelectionOf<RecordedStream>;

/** The part of a stream that a test needs. */
export interface Loaded {
  stampsSeconds: Float64Array;
  columns: Map<number, Float64Array>;
  /** In a marker stream: each sample's values. */
  texts: string[][];
}

type LoadOptions = Omit<ReadOptions, "streamIds">;
/** The samples to keep of a stream: the first, and the one after the last. */
type Range = (stream: RecordedStream) => readonly [number, number];

export function editChannelOf({ header }: RecordedStream): number {
  return channelsOf(header).findLastIndex(
    ({ label, type }) => label === EDIT_CHANNEL.label && type === EDIT_CHANNEL.type,
  );
}

/** Reads the selected channels of all streams in one pass, by stream id. */
export async function load(
  recording: Recording,
  selections: readonly Selection[],
  options: LoadOptions,
  range: Range = () => [0, Infinity],
): Promise<Map<number, Loaded>> {
  const readings = new Map(
    selections.map(({ stream }) => {
      const wanted = selections.flatMap((one) => (one.stream === stream ? one.channels : []));
      const channels = [...wanted, editChannelOf(stream)].filter((channel) => channel >= 0);
      const columns = new Map(channels.map((channel) => [channel, [] as Float64Array[]]));
      const [stamps, texts] = [[] as Float64Array[], [] as string[][]];
      const isMarkers = isEventStream(stream);
      return [stream.id, { stream, isMarkers, columns, stamps, texts, seen: 0 }];
    }),
  );
  const unfinished = new Set(readings.keys());
  for await (const block of recording.blocks({ ...options, streamIds: [...unfinished] })) {
    const reading = readings.get(block.streamId)!;
    const [from, to] = range(reading.stream);
    const { channelCount } = reading.stream.header;
    if (reading.seen >= to && unfinished.delete(block.streamId) && unfinished.size === 0) break;
    const isWanted = reading.seen < to && reading.seen + block.stampsSeconds.length > from;
    reading.seen += block.stampsSeconds.length;
    if (!isWanted) continue;
    reading.stamps.push(block.stampsSeconds);
    for (const [channel, parts] of reading.columns) {
      parts.push(channelNumbers(block.values, channelCount, channel));
    }
    for (
      let at = 0;
      reading.isMarkers && at < block.values.length;
      at += channelCount || Infinity
    ) {
      reading.texts.push(
        Array.from<unknown, string>(block.values.slice(at, at + channelCount), String),
      );
    }
  }
  return new Map(
    [...readings].map(([id, { stamps, columns, texts }]) => {
      const joined = new Map([...columns].map(([at, parts]) => [at, joinNumbers(parts)]));
      return [id, { stampsSeconds: joinNumbers(stamps), columns: joined, texts }];
    }),
  );
}

const PROBE_SECONDS = 40;
const MOST_PROBED_VALUES = 4e6;
const MOST_PROBED_CHANNELS = 512;
const LEAST_PROBED_EDGES = 4;

export interface WaveChannel extends Selection {
  /** Above 0 where a wave was found; the greater, the more convincing. */
  score: number;
}

function probeAt(fraction: number): Range {
  return ({ sampleCount, effectiveRateHz, header }) => {
    const length = Math.min(
      PROBE_SECONDS * (effectiveRateHz ?? 1),
      MOST_PROBED_VALUES / Math.min(header.channelCount, MOST_PROBED_CHANNELS),
    );
    const from = Math.max(sampleCount - length, 0) * fraction;
    return [from, from + length];
  };
}

/** Most waves are sharp, and then no other channel needs a closer look. */
function clearestChannel(
  { stream, channels }: Selection,
  loaded: Loaded,
  isSharpOnly: boolean,
): WaveChannel {
  const described = channelsOf(stream.header);
  const scores = channels.map((channel) => {
    const values = loaded.columns.get(channel)!;
    const { rising, falling, clarity } = findEdges(
      { stampsSeconds: loaded.stampsSeconds, values },
      isSharpOnly,
    );
    if (Math.min(rising.seconds.length, falling.seconds.length) < LEAST_PROBED_EDGES) return 0;
    // Counters and flags have perfect edges, but are seldom what was meant.
    return isDiscrete(described[channel]!) ? 1 : clarity;
  });
  const score = Math.max(...scores, 0);
  if (isSharpOnly && score <= MOST_FAINT_CLARITY)
    return clearestChannel({ stream, channels }, loaded, false);
  return { stream, channels: [channels[scores.indexOf(score)] ?? 0], score };
}

/** For each stream, the channel with the clearest wave, judged on a stretch of the recording. */
export async function findWaveChannels(
  recording: Recording,
  streams: readonly RecordedStream[],
): Promise<WaveChannel[]> {
  const found = new Map<RecordedStream, WaveChannel>();
  for (const [turn, fraction] of [0.25, 0.6, 0, 1].entries()) {
    const open = [...new Set(streams)]
      .filter((stream) => !found.get(stream)?.score)
      .map((stream) => {
        const length = Math.min(stream.header.channelCount, MOST_PROBED_CHANNELS);
        const all = Array.from({ length }, (_, channel) => channel);
        return { stream, channels: all.filter((channel) => channel !== editChannelOf(stream)) };
      });
    if (open.length === 0) break;
    const loaded = await load(recording, open, {}, probeAt(fraction));
    for (const one of open)
      found.set(one.stream, clearestChannel(one, loaded.get(one.stream.id)!, turn === 0));
  }
  return streams.map((stream) => found.get(stream)!);
}
