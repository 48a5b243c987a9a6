// A recording's main signals and markers, held in memory so that the page can scroll through them.
import type { Recording } from "../../../core/formats/recording.js";
import type { OnProgress } from "../../../core/progress.js";
import { provenanceOf } from "../../../core/stream/provenance.js";
import type { SampleBlock } from "../../../core/stream/samples.js";
import { isMarkerStream } from "../../../core/stream/stream-kinds.js";
import { asNumbers } from "../../../analysis/quality/numbers.js";
import { MarkerTally } from "../../../sync-tests/quality/marker-tally.js";
import { timelineOf } from "../../../core/sampling/timeline.js";
import type { PlottedChannel } from "../state.js";
import { DisplayFilter, type DisplayFilters } from "../streams/display-filter.js";
import { mainStreams } from "../streams/main-streams.js";
import { overviewChannels } from "../streams/overview.js";
import { columnLength, thin } from "../streams/thin.js";

/** 200 MB. A larger recording is kept as the extremes of short stretches, so that no spike is lost. */
const MAX_VALUES = 50e6;
const MAX_MARKERS = 20_000;
const MAX_STREAMS = 6;

/** Times count from the start of the quality report's timeline. */
export interface TraceIndex {
  durationSeconds: number;
  tracks: { title: string; rateHz: number; channels: PlottedChannel[] }[];
  markers: { seconds: number; text: string }[];
  /** Markers past the limit. */
  unlisted: number;
  isReduced: boolean;
}

export interface TraceWindow {
  fromSeconds: number;
  spanSeconds: number;
  columns: number;
}

type Block = SampleBlock<Float32Array>;

/** Two samples for each stretch: every channel's least value, and then its greatest. */
function extremesOf(
  block: SampleBlock<Float64Array>,
  rows: number[],
  stretchSeconds: number,
): Block {
  const columns = thin([block], rows, stretchSeconds);
  const length = columnLength(rows.length);
  const count = (2 * columns.length) / length;
  const stampsSeconds = new Float64Array(count);
  const values = new Float32Array(count * rows.length);
  for (let at = 0; at < count; at++) {
    const start = (at >> 1) * length;
    stampsSeconds[at] = (columns[start]! + 0.5) * stretchSeconds;
    for (const row of rows)
      values[at * rows.length + row] = columns[start + 1 + 2 * row + (at & 1)]!;
  }
  return { stampsSeconds, values };
}

export async function loadTraces(
  recording: Recording,
  filters: DisplayFilters,
  { onProgress, maxValues = MAX_VALUES }: { onProgress?: OnProgress; maxValues?: number } = {},
): Promise<{ index: TraceIndex; window: (window: TraceWindow) => Float64Array[] }> {
  const timeline = timelineOf(recording.streams);
  const near = recording.streams.filter(({ id }) => timeline.streamIds.has(id));
  const signals = near
    .filter((stream) => !isMarkerStream(stream))
    .map((stream) => ({
      ...stream,
      ...stream.header,
      nominalRateHz: stream.header.nominalRateHz || (stream.effectiveRateHz ?? 0),
    }));
  const tracks = mainStreams(signals)
    .map((stream) => ({ stream, channels: overviewChannels(stream.header) }))
    .filter(({ channels }) => channels.length > 0)
    .slice(0, MAX_STREAMS)
    .map(({ stream, channels }) => {
      const filter = new DisplayFilter(
        stream,
        channels.map(({ index }) => index),
        filters,
      );
      return { stream, channels, filter, rows: [...channels.keys()], blocks: [] as Block[] };
    });
  // A stamp takes the room of two values.
  const values = tracks.reduce(
    (sum, { stream, rows }) => sum + stream.sampleCount * (rows.length + 2),
    0,
  );
  const factor = Math.ceil(values / maxValues);
  const markers: TraceIndex["markers"] = [];
  let unlisted = 0;
  const tally = new MarkerTally(timeline, (seconds, text) => {
    if (markers.length < MAX_MARKERS)
      markers.push({ seconds: seconds - timeline.startSeconds, text });
    else unlisted++;
  });
  const streamIds = [...tracks.map(({ stream }) => stream), ...near.filter(isMarkerStream)].map(
    ({ id }) => id,
  );
  for await (const block of recording.blocks({ streamIds, onProgress })) {
    const track = tracks.find(({ stream }) => stream.id === block.streamId);
    if (!track) tally.addMarkers(block);
    if (!track || block.stampsSeconds.length === 0) continue;
    const stampsSeconds = block.stampsSeconds.map((seconds) => seconds - timeline.startSeconds);
    const shown = track.filter.apply({ stampsSeconds, values: asNumbers(block.values) });
    track.blocks.push(
      factor > 1
        ? extremesOf(shown, track.rows, (2 * factor) / track.stream.nominalRateHz)
        : { stampsSeconds, values: Float32Array.from(shown.values) },
    );
  }
  const within = (
    { stampsSeconds, values }: Block,
    fromSeconds: number,
    toSeconds: number,
  ): Block[] => {
    if (stampsSeconds.at(-1)! < fromSeconds || stampsSeconds[0]! > toSeconds) return [];
    const first = stampsSeconds.findIndex((seconds) => seconds >= fromSeconds);
    const end = stampsSeconds.findLastIndex((seconds) => seconds <= toSeconds) + 1;
    const width = values.length / stampsSeconds.length;
    if (first < 0 || end <= first) return [];
    return [
      {
        stampsSeconds: stampsSeconds.subarray(first, end),
        values: values.subarray(first * width, end * width),
      },
    ];
  };
  return {
    index: {
      durationSeconds: timeline.durationSeconds,
      tracks: tracks.map(({ stream, channels }) => ({
        title: stream.name + (provenanceOf(stream.header).emulated ? " (emulated)" : ""),
        rateHz: stream.nominalRateHz / (factor > 1 ? 2 * factor : 1),
        channels,
      })),
      markers: markers
        .filter(({ seconds }) => Number.isFinite(seconds))
        .sort((a, b) => a.seconds - b.seconds),
      unlisted,
      isReduced: factor > 1,
    },
    window: ({ fromSeconds, spanSeconds, columns }) =>
      tracks.map(({ blocks, rows }) =>
        thin(
          blocks.flatMap((block) => within(block, fromSeconds, fromSeconds + spanSeconds)),
          rows,
          spanSeconds / columns,
        ),
      ),
  };
}
