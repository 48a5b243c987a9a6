import { readFileSync, writeFileSync } from "node:fs";
import { memoryRecording, type StreamInMemory } from "../../../core/formats/memory-recording.js";
import { openRecording } from "../../../core/formats/open.js";
import type { OpenOptions } from "../../../core/formats/open-options.js";
import type { Recording } from "../../../core/formats/recording.js";
import { saveRecording, type SaveOptions } from "../../../core/formats/save.js";
import { channelsOf, type Channel } from "../../../core/stream/channels.js";
import { describeStream } from "../../../core/stream/header.js";
import { allocateValues, type ChannelFormat } from "../../../core/stream/samples.js";
import type { XmlTree } from "../../../core/stream/xml.js";
import { scratchPath } from "../../support/scratch.js";

export type Value = number | bigint | string;

export interface StreamPlan {
  name: string;
  type?: string;
  format?: ChannelFormat;
  rateHz?: number;
  channels: (string | Channel)[];
  desc?: XmlTree;
  times: number[];
  row: (seconds: number, index: number) => Value[];
}

export const evenTimes = (count: number, rateHz: number, startSeconds = 100) =>
  Array.from({ length: count }, (_, index) => startSeconds + index / rateHz);

/** A prime, so that blocks end nowhere in particular. */
const BLOCK_SAMPLES = 97;

export function streamOf(plan: StreamPlan): StreamInMemory {
  const { name, type = "EEG", format = "double64", rateHz = 0, desc, times, row } = plan;
  const channels = plan.channels.map((label) => (typeof label === "string" ? { label } : label));
  const blocks = [];
  for (let from = 0; from < times.length; from += BLOCK_SAMPLES) {
    const part = times.slice(from, from + BLOCK_SAMPLES);
    const values = allocateValues(format, part.length * channels.length);
    part.flatMap((at, index) => row(at, from + index)).forEach((value, at) => (values[at] = value));
    blocks.push({ stampsSeconds: Float64Array.from(part), values });
  }
  const spec = describeStream({ name, type, format, nominalRateHz: rateHz, channels, desc });
  return { spec, blocks };
}

export const recordingOf = (...plans: StreamPlan[]) => memoryRecording(plans.map(streamOf));

export function markerPlan(markers: [number, Value][], more: Partial<StreamPlan> = {}): StreamPlan {
  return {
    name: "Events",
    type: "Markers",
    format: "string",
    channels: ["event"],
    times: markers.map(([seconds]) => seconds),
    row: (_, index) => [markers[index]![1]],
    ...more,
  };
}

/** Each value is its sample's index, unless `more` says otherwise. */
export function rampPlan(
  count: number,
  rateHz: number,
  more: Partial<StreamPlan> = {},
): StreamPlan {
  const times = evenTimes(count, rateHz);
  return { name: "EEG", rateHz, channels: ["Cz"], times, row: (_, index) => [index], ...more };
}

export const FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", '=HYPERLINK("x")'];
export const AWKWARD_TEXTS = ["Größe – 5 €", "脳波 🧠", 'a,"b";\tc', "two\nlines", " spaced ", ""];

/** Every type, and whatever formats tend to get wrong. */
export const AWKWARD: StreamPlan[] = [
  rampPlan(300, 128, {
    name: "EEG Größe",
    format: "float32",
    channels: [{ label: "Fz", unit: "µV" }, "Ω – 脳", "=A1"],
    row: (seconds, index) => [
      Math.fround(100 * Math.sin(seconds)),
      [NaN, Infinity, -Infinity][index] ?? Math.fround(index / 3),
      Math.fround(1e-30 * index),
    ],
  }),
  rampPlan(4, 10, {
    name: "Ticks",
    format: "int64",
    row: (_, index) => [[2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, 7n][index]!],
  }),
  rampPlan(3, 5, { name: "Twin", format: "int16", row: (_, index) => [32767 * (index - 1)] }),
  rampPlan(3, 5, { name: "Twin", format: "int8", row: (_, index) => [127 * (index - 1)] }),
  rampPlan(2, 5, { name: "../up", format: "int32", row: (_, index) => [index - 2 ** 31] }),
  rampPlan(5, 3, { name: "Fine", row: (seconds) => [Math.PI * seconds] }),
  rampPlan(0, 50, { name: "Empty", format: "float32", channels: ["a", "b"] }),
  markerPlan([...AWKWARD_TEXTS, ...FORMULAS].map((text, index) => [100.01 + index / 7, text])),
  markerPlan([], { name: "Silent" }),
];

export const rowsOf = ({ times, row }: StreamPlan) => times.map(row);

/** Saves into a folder of its own. */
export async function saved(recording: Recording, name: string, options?: SaveOptions) {
  const result = await saveRecording(recording, scratchPath(name), options);
  return { ...result, path: result.paths[0]!, said: result.warnings.join("\n") };
}

/** Everything in a file that driftlock can read. */
export async function readAll(path: string, options?: OpenOptions) {
  const recording = await openRecording(path, options);
  try {
    const streams = recording.streams.map((stream) => ({
      ...stream,
      name: stream.header.name,
      labels: channelsOf(stream.header).map(({ label }) => label),
      times: [] as number[],
      rows: [] as Value[][],
    }));
    for await (const { streamId, stampsSeconds, values } of recording.blocks()) {
      const { times, rows, header } = streams.find(({ id }) => id === streamId)!;
      const width = header.channelCount;
      stampsSeconds.forEach((seconds, at) => {
        times.push(seconds);
        rows.push([...values.slice(at * width, (at + 1) * width)]);
      });
    }
    return { ...recording, streams, first: streams[0]!, said: recording.warnings.join("\n") };
  } finally {
    await recording.close();
  }
}

export function fileWith(name: string, contents: string | Uint8Array): string {
  const path = scratchPath(name);
  writeFileSync(path, contents);
  return path;
}

/** Of a CSV file without quotes. */
export const cellsOf = (path: string) =>
  readFileSync(path, "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split(","));
