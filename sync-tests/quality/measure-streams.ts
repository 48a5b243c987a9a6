import type { Timeline } from "../../core/sampling/timeline.js";
import { MOST_MEASURED_CHANNELS } from "../../analysis/quality/limits.js";
import { continues, type RecordedStream, type Recording } from "../../core/formats/recording.js";
import type { OnProgress } from "../../core/progress.js";
import { restamper } from "../../core/sampling/smoothing.js";
import { describeLatency, provenanceOf } from "../../core/stream/provenance.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import { isEventStream, isMarkerStream, isTimingStream } from "../../core/stream/stream-kinds.js";
import { START, STOP } from "../../recorder/markers/flags.js";
import { TimingTally, reportsOn } from "./bridge-timing.js";
import { ChannelTally } from "./channel-tally.js";
import { MarkerTally, type OnMarker } from "./marker-tally.js";
import type { MarkerCounts, StreamQuality } from "./result.js";
import { StampTally } from "./stamp-tally.js";

/** Everything that follows one stream through the file. */
interface Tallies {
  stream: RecordedStream;
  kind: StreamQuality["kind"];
  placeOutliers: (stampsSeconds: Float64Array) => void;
  stamps?: StampTally;
  channels?: ChannelTally;
  events?: MarkerTally;
  timing?: TimingTally;
}

function kindOf(stream: RecordedStream): StreamQuality["kind"] {
  if (isMarkerStream(stream)) return "markers";
  if (isTimingStream(stream.header)) return "timing";
  return isEventStream(stream) ? "events" : "signal";
}

function talliesFor(stream: RecordedStream, timeline: Timeline, onMarker: OnMarker): Tallies {
  const kind = kindOf(stream);
  const common = { stream, kind, placeOutliers: restamper(stream.sampling?.outliers ?? []) };
  if (stream.sampleCount === 0) return common;
  if (kind === "timing") return { ...common, timing: new TimingTally(stream, timeline) };
  if (kind !== "signal") {
    const isAligned = kind === "markers" && timeline.streamIds.has(stream.id);
    return { ...common, events: new MarkerTally(timeline, isAligned ? onMarker : undefined) };
  }
  const isNarrow = stream.header.channelCount <= MOST_MEASURED_CHANNELS;
  const channels = isNarrow ? new ChannelTally(stream, timeline) : undefined;
  return { ...common, stamps: new StampTally(stream, timeline), channels };
}

function addBlock(tallies: Tallies, block: SampleBlock): void {
  tallies.placeOutliers(block.stampsSeconds);
  tallies.stamps?.add(block.stampsSeconds);
  tallies.channels?.add(block);
  tallies.events?.addMarkers(block);
  tallies.timing?.add(block);
}

function titleOf({ id, header }: RecordedStream, streams: readonly RecordedStream[]): string {
  const namesakes = streams.filter((other) => other.header.name === header.name);
  if (namesakes.length === 1 && header.name.trim() !== "") return header.name;
  const hasOwnType = namesakes.filter((other) => other.header.type === header.type).length === 1;
  return `${header.name} ${hasOwnType && header.type ? header.type : `#${id}`}`.trim();
}

const NO_STAMP_RESULT: ReturnType<StampTally["result"]> = {
  isOnNominalGrid: false,
  scatterMs: null,
  lostSamples: null,
  lostShare: null,
  gaps: [],
  markersMissed: { before: 0, inGaps: 0, after: 0 },
};

function factsOf({ id, header, sampling, ...stream }: RecordedStream, timeline: Timeline) {
  const provenance = provenanceOf(header);
  const onTimeline = (seconds: number | null) =>
    seconds === null ? null : seconds - timeline.startSeconds;
  return {
    id,
    name: header.name,
    type: header.type,
    channelCount: header.channelCount,
    samples: stream.sampleCount,
    fromSeconds: onTimeline(stream.firstSeconds),
    toSeconds: onTimeline(stream.lastSeconds),
    isOnTimeline: timeline.streamIds.has(id),
    onForeignClock: stream.onForeignClock ?? false,
    emulated: provenance.emulated ?? false,
    compensation: provenance.compensation ?? null,
    nominalRateHz: header.nominalRateHz,
    rateHz: stream.effectiveRateHz,
    spacing: sampling?.spacing ?? "irregular",
    jitterMs: 1000 * (sampling?.jitterSeconds ?? 0),
    gapCount: sampling?.gapCount ?? 0,
    gapSeconds: sampling?.gapSeconds ?? 0,
    latency: {
      isMeasured: provenance.latencyMeasured !== undefined,
      ms: provenance.latencyMs ?? null,
      description: describeLatency(provenance),
    },
  };
}

function resultOf(tallies: Tallies, all: readonly Tallies[], timeline: Timeline): StreamQuality {
  const { stream, kind, stamps, channels, events } = tallies;
  const streams = all.map((each) => each.stream);
  const facts = factsOf(stream, timeline);
  const timing = all.find((each) => each.timing && reportsOn(each.stream, stream))?.timing;
  const [next] = streams
    .filter((other) => continues(other, stream))
    .sort((a, b) => a.firstSeconds! - b.firstSeconds!);
  const cameBack = kind === "signal" && streams.some((other) => continues(stream, other));
  return {
    ...facts,
    title: titleOf(stream, streams),
    kind,
    ...(stamps?.result() ?? NO_STAMP_RESULT),
    reconnectionsSeconds: [
      ...(cameBack ? [facts.fromSeconds!] : []),
      ...(timing?.restartsSeconds ?? []),
    ],
    continuesAs: next?.id ?? null,
    timing: timing?.result() ?? null,
    ...(channels?.result() ?? { channels: [], mainsHz: null, gaze: null, gsr: [] }),
    plots: {
      ...(stamps?.plots() ?? { lost: [] }),
      ...(channels?.plots() ?? { traces: [], statuses: [] }),
      uncertaintyMs: timing?.plot(),
      events: events?.result(stream.id, null)[0]?.plot,
    },
  };
}

/** Reads the recording once. Memory does not grow with its length. */
export async function measureStreams(
  recording: Recording,
  timeline: Timeline,
  onProgress?: OnProgress,
): Promise<{ streams: StreamQuality[]; markers: MarkerCounts[] }> {
  const onMarker: OnMarker = (seconds, value) => {
    // The recorder's own markers lie just outside the samples that they enclose.
    if (value !== START && value !== STOP) for (const { stamps } of all) stamps?.addMarker(seconds);
  };
  const all = recording.streams.map((stream) => talliesFor(stream, timeline, onMarker));
  const byId = new Map(all.map((tallies) => [tallies.stream.id, tallies]));
  const blocks = recording.blocks({ streamIds: [...byId.keys()], values: "borrowed", onProgress });
  for await (const block of blocks) addBlock(byId.get(block.streamId)!, block);
  return {
    streams: all.map((tallies) => resultOf(tallies, all, timeline)),
    markers: all.flatMap(
      ({ stream, kind, events, channels }) =>
        (kind === "markers" ? events?.result(stream.id, null) : channels?.markers()) ?? [],
    ),
  };
}
