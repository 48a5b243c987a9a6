import { figuresOf, type RecordedStream, type Recording } from "../formats/recording.js";
import { JUMP_SECONDS } from "../sampling/limits.js";
import { samplingOf, surveyOptionsOf } from "../sampling/survey.js";
import { describeStream, headerOf, type StreamHeader } from "../stream/header.js";
import { provenanceOf } from "../stream/provenance.js";
import { TIMING_TYPE } from "../stream/stream-kinds.js";
import { element, findElement, parseXml, renderXml, withChild } from "../stream/xml.js";
import { rangeOf } from "./counters.js";
import type { Retimed } from "./types.js";

/** One stream's stamps, on its sender's clock. */
export interface NewStamps {
  stream: RecordedStream;
  oldSeconds: Float64Array;
  stampsSeconds: Float64Array;
  /** Absent for a stream that only moves with another. */
  fit?: { outcome: Retimed; uncertaintiesSeconds: Float64Array };
}

/** Stamps that are held in memory, on both clocks. */
interface Held {
  stream: RecordedStream;
  raw: Float64Array;
  synced: Float64Array;
}

/** Named as in a bridge's timing stream. */
const TIMING_CHANNELS = [
  { label: "TrueRate", type: "Rate", unit: "Hz" },
  { label: "Drift", type: "Drift", unit: "ppm" },
  { label: "Uncertainty", type: "Uncertainty", unit: "milliseconds" },
];

function held(stream: RecordedStream, raw: Float64Array, synced: Float64Array): Held {
  const figures = figuresOf(samplingOf(synced, surveyOptionsOf(stream.header)));
  return { stream: { ...stream, ...figures }, raw, synced };
}

/** Moves each new stamp by the clock offset that the old one had. */
async function synchronize(recording: Recording, { stream, oldSeconds, stampsSeconds }: NewStamps) {
  if (stream.clockOffsets.length === 0) return stampsSeconds;
  const synced = new Float64Array(stampsSeconds.length);
  const isBridges = provenanceOf(stream.header).timeline !== undefined;
  let [at, offsetSeconds] = [0, 0];
  for await (const block of recording.blocks({ streamIds: [stream.id], values: "none" })) {
    for (const seconds of block.stampsSeconds) {
      // The offset of a wild stamp is that of another time.
      if (at === 0 || isBridges || Math.abs(oldSeconds[at]! - stampsSeconds[at]!) < JUMP_SECONDS)
        offsetSeconds = seconds - oldSeconds[at]!;
      synced[at] = stampsSeconds[at++]! + offsetSeconds;
    }
  }
  return synced;
}

/** A sample for each second, with the largest bound of the second that it begins. */
function timingStream(
  id: number,
  name: string,
  { outcome, uncertaintiesSeconds }: NonNullable<NewStamps["fit"]>,
  of: Held,
) {
  const stride = Math.ceil(outcome.trueRate);
  const starts = Array.from(
    { length: Math.ceil(outcome.samples / stride) },
    (_, at) => at * stride,
  );
  const values = Float64Array.from(
    starts.flatMap((start) => [
      outcome.trueRate,
      outcome.driftPpm ?? NaN,
      Math.abs(rangeOf(uncertaintiesSeconds.subarray(start, start + stride)).highest) * 1000,
    ]),
  );
  const header = headerOf(
    describeStream({
      name,
      type: TIMING_TYPE,
      format: "double64",
      nominalRateHz: 0,
      channels: TIMING_CHANNELS,
    }),
  );
  const pick = (stampsSeconds: Float64Array) =>
    Float64Array.from(starts, (at) => stampsSeconds[at]!);
  return { ...held({ ...of.stream, id, header }, pick(of.raw), pick(of.synced)), values };
}

function withDescEntry(header: StreamHeader, group: string, name: string): StreamHeader {
  const parent = findElement(header.desc, group) ?? element(group, "");
  const desc = withChild(header.desc, withChild(parent, element(name, true)));
  return { ...header, desc, xml: renderXml(withChild(parseXml(header.xml), desc)) };
}

function newHeader({ stream: { header }, fit }: NewStamps): StreamHeader {
  if (provenanceOf(header).timeline) return withDescEntry(header, "driftlock", "refitted");
  // Without this flag, importers would fit one line through the gaps and undo the work.
  return fit?.outcome.gaps ? withDescEntry(header, "synchronization", "can_drop_samples") : header;
}

/** The new stamps also stand for the smoothed ones, since they are smooth already. */
export async function withNewStamps(
  recording: Recording,
  all: readonly NewStamps[],
  addsTiming = false,
): Promise<Recording> {
  const changed = new Map<number, Held>();
  const added: ReturnType<typeof timingStream>[] = [];
  const ids = new Set(recording.streams.map(({ id }) => id));
  let freeId = 1;
  for (const stamps of all) {
    const { stream, fit, stampsSeconds } = stamps;
    const header = newHeader(stamps);
    const one = held({ ...stream, header }, stampsSeconds, await synchronize(recording, stamps));
    changed.set(stream.id, one);
    while (ids.has(freeId)) freeId++;
    // A bridge's own timing stream stays, and tells what was known at the time.
    const name = `${header.name}${provenanceOf(header).isRefitted ? "-retimed" : ""}-timing`;
    if (addsTiming && fit) added.push(timingStream(freeId++, name, fit, one));
  }
  return {
    ...recording,
    streams: [
      ...recording.streams.map((stream) => changed.get(stream.id)?.stream ?? stream),
      ...added.map(({ stream }) => stream),
    ],
    async *blocks(options = {}) {
      const clock = options.stamps === "raw" ? "raw" : "synced";
      for (const { stream, values, [clock]: stamps } of added) {
        if (options.streamIds?.includes(stream.id) ?? true)
          yield { streamId: stream.id, stampsSeconds: stamps.slice(), values: values.slice() };
      }
      const counts = new Map<number, number>();
      for await (const block of recording.blocks(options)) {
        const from = counts.get(block.streamId) ?? 0;
        const to = from + block.stampsSeconds.length;
        counts.set(block.streamId, to);
        const stampsSeconds = changed.get(block.streamId)?.[clock].slice(from, to);
        yield stampsSeconds ? { ...block, stampsSeconds } : block;
      }
    },
  };
}
