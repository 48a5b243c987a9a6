// XDF laid out by hand from the format's specification, so that the reader is not judged by our writer.
import { writeFileSync } from "node:fs";
import type { ReadOptions } from "../../../../core/formats/recording.js";
import { openXdf } from "../../../../core/formats/xdf/read.js";
import { scratchPath } from "../../../support/scratch.js";

const bytesOf = (numbers: ArrayBufferView) => Buffer.from(numbers.buffer);
export const doubles = (...values: number[]) => bytesOf(Float64Array.from(values));
const uint32 = (value: number) => bytesOf(Uint32Array.of(value));

export function length(value: number, width = value < 256 ? 1 : 4) {
  return Buffer.concat([Buffer.of(width), bytesOf(BigUint64Array.of(BigInt(value)))], 1 + width);
}

export function chunk(tag: number, streamId: number | null, content: Buffer, claimed?: number) {
  const head = Buffer.concat([
    Buffer.of(tag, 0),
    streamId === null ? Buffer.of() : uint32(streamId),
  ]);
  const size = claimed ? length(claimed, 8) : length(head.length + content.length);
  return Buffer.concat([size, head, content]);
}

export const BOUNDARY = chunk(5, null, Buffer.from("43a546dccbf5410fb30ed5467383cbe4", "hex"));

export function header(id: number, fields: Record<string, string | number> = {}) {
  const all = { name: `s${id}`, type: "EEG", channel_count: 1, nominal_srate: 100 };
  const xml = Object.entries({ ...all, channel_format: "double64", ...fields })
    .map(([name, text]) => `<${name}>${text}</${name}>`)
    .join("");
  return chunk(2, id, Buffer.from(`<?xml version="1.0"?><info>${xml}</info>`));
}

/** A null stamp is left out. */
export function sample(seconds: number | null, ...values: (number | string)[]) {
  const stamp = seconds === null ? [Buffer.of(0)] : [Buffer.of(8), doubles(seconds)];
  const cells = values.flatMap((value) =>
    typeof value === "number"
      ? [doubles(value)]
      : [length(Buffer.byteLength(value)), Buffer.from(value)],
  );
  return Buffer.concat([...stamp, ...cells]);
}

export function samples(id: number, rows: Buffer[]) {
  return chunk(3, id, Buffer.concat([length(rows.length), ...rows]));
}

export const range = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => from + index);

/** Samples whose values count up, at 100 Hz from `zeroSeconds`. */
export function counting(id: number, from: number, to: number, zeroSeconds = 10) {
  return samples(
    id,
    range(from, to).map((index) => sample(zeroSeconds + index / 100, index)),
  );
}

export const offset = (id: number, senderSeconds: number, offsetSeconds: number) =>
  chunk(4, id, doubles(senderSeconds, offsetSeconds));

export const footer = (id: number, count: number) =>
  chunk(6, id, Buffer.from(`<info><sample_count>${count}</sample_count></info>`));

export function xdf(...chunks: Buffer[]) {
  const fileHeader = chunk(1, null, Buffer.from("<info><version>1.0</version></info>"));
  return Buffer.concat([Buffer.from("XDF:"), fileHeader, ...chunks]);
}

export function saved(bytes: Uint8Array | string, name = "test.xdf") {
  const path = scratchPath(name);
  writeFileSync(path, bytes);
  return path;
}

/** A whole file in memory, with each stream's stamps and values as plain arrays. */
export async function load(path: string, options?: ReadOptions) {
  const recording = await openXdf(path);
  try {
    const streams = recording.streams.map((stream) => ({ ...stream, stamps: [], values: [] }));
    for await (const block of recording.blocks(options)) {
      const { stamps, values } = streams.find(({ id }) => id === block.streamId)!;
      for (const seconds of block.stampsSeconds) stamps.push(seconds);
      for (const value of block.values) values.push(value);
    }
    const named = (name: string) => streams.find((stream) => stream.header.name === name)!;
    return { ...recording, streams, named };
  } finally {
    await recording.close();
  }
}

export function largestError(stamps: number[], truth: (index: number) => number) {
  return stamps.reduce(
    (most, seconds, index) => Math.max(most, Math.abs(seconds - truth(index))),
    0,
  );
}
