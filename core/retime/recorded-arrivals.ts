// Reads back the arrivals that a bridge published beside its main stream.
import type { RecordedStream, Recording } from "../formats/recording.js";
import { isArrivalsStream, ticksOfArrivals } from "../stream/arrivals-stream.js";
import { provenanceOf } from "../stream/provenance.js";
import {
  ARRIVAL_ROW_CHANNELS,
  readRow,
  tickStepOf,
  type ArrivalRow,
  type Knot,
} from "../timing/arrival-rows.js";
import type { ArrivalLog, LinkEvent } from "../timing/hindsight.js";
import type { DeviceClock } from "../timing/types.js";

/** Rows that follow on from each other. A bridge that restarts, or a row that is lost, begins another. */
export interface ArrivalPart {
  log: ArrivalLog;
  /** Their `sample` is an index into the log. */
  knots: Knot[];
}

export interface RecordedArrivals {
  clock: DeviceClock;
  parts: ArrivalPart[];
  liveUncertaintiesSeconds: number[];
}

/** A damaged row could claim any number of samples. No link holds back this long. */
const MAX_ROW_SECONDS = 600;

function samplesIn({ entries }: ArrivalRow): number {
  return entries.reduce((sum, entry) => sum + (entry.kind === "arrival" ? entry.count : 0), 0);
}

function partOf(rows: readonly ArrivalRow[], { ticksPerSample }: DeviceClock): ArrivalPart {
  const length = rows.reduce((sum, row) => sum + samplesIn(row), 0);
  const arrivalSeconds = new Float64Array(length);
  const ticks = ticksPerSample === undefined ? undefined : new Float64Array(length);
  const tickStep = tickStepOf(ticksPerSample);
  const events = new Map<number, LinkEvent>();
  const knots: Knot[] = [];
  let at = 0;
  for (const entry of rows.flatMap(({ entries }) => entries)) {
    if (entry.kind === "arrival") {
      arrivalSeconds.fill(entry.hostSeconds, at, at + entry.count);
      for (let step = 0; ticks && step < entry.count; step++)
        ticks[at + step] = entry.firstTick + step * tickStep;
      at += entry.count;
    } else if (entry.kind === "knot") {
      knots.push({ stampSeconds: entry.stampSeconds, sample: entry.sample - rows[0]!.firstSample });
    } else {
      const event = events.get(at) ?? { lostSamples: 0, isReconnection: false };
      if (entry.kind === "skip") event.lostSamples += entry.lostSamples;
      else event.isReconnection = true;
      events.set(at, event);
    }
  }
  return { log: { arrivalSeconds, ticks, events }, knots };
}

/** Undefined if the recording has none for this stream. */
export async function readArrivals(
  recording: Recording,
  main: RecordedStream,
): Promise<RecordedArrivals | undefined> {
  const { sourceId, nominalRateHz } = main.header;
  const streams = recording.streams.filter(
    ({ header, sampleCount }) =>
      isArrivalsStream(header) &&
      provenanceOf(header).timeline === sourceId &&
      header.channelCount === ARRIVAL_ROW_CHANNELS &&
      header.format === "int32" &&
      sampleCount > 0,
  );
  const ticks = streams[0] && ticksOfArrivals(streams[0].header);
  if (!ticks) return undefined;
  const clock = { nominalRateHz, ...ticks };
  const groups: ArrivalRow[][] = [];
  let nextSample = NaN;
  for (const { id } of streams) {
    for await (const { stampsSeconds, values } of recording.blocks({
      streamIds: [id],
      stamps: "raw",
    })) {
      for (const [at, seconds] of stampsSeconds.entries()) {
        const packed = (values as Int32Array).subarray(at * ARRIVAL_ROW_CHANNELS);
        const row = readRow(packed, seconds, tickStepOf(ticks.ticksPerSample));
        if (!(samplesIn(row) <= MAX_ROW_SECONDS * nominalRateHz)) continue;
        if (row.firstSample !== nextSample) groups.push([]);
        groups.at(-1)!.push(row);
        nextSample = row.firstSample + samplesIn(row);
      }
    }
  }
  return {
    clock,
    parts: groups.map((rows) => partOf(rows, clock)),
    liveUncertaintiesSeconds: groups.flat().map((row) => row.liveUncertaintySeconds),
  };
}
