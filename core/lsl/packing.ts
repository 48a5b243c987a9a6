// Samples as bytes. LSL's wire and XDF share one little-endian layout, and differ in the tag:
// a tag byte, a float64 stamp if the tag says so, then the values.
import type { StreamSpec } from "../stream/header.js";
import { allocateValues, bytesPerValue, type SampleBlock } from "../stream/samples.js";
import type { ReceivedSamples } from "./transport.js";

export const TAGS = { wireDeduced: 1, wireStamped: 2, xdfDeduced: 0, xdfStamped: 8 } as const;
export const STAMP_BYTES = 8;
/** Holds the largest numeric sample that a header may declare, and is the limit for text. */
export const MAX_SAMPLE_BYTES = 65 * 1024 * 1024;

export type SampleShape = Pick<StreamSpec, "format" | "channelCount">;

/** Below this, a loop beats the call that copies a range. */
const SHORT_ROW_BYTES = 48;

function copyRow(from: Uint8Array, start: number, to: Uint8Array, at: number, bytes: number): void {
  if (bytes > SHORT_ROW_BYTES) to.set(from.subarray(start, start + bytes), at);
  else for (let index = 0; index < bytes; index++) to[at + index] = from[start + index]!;
}

function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

const widthOf = (textBytes: number): number => (textBytes <= 0xff ? 1 : 4);

export function packSamples(block: SampleBlock, channelCount: number, tag: number): Buffer {
  const { stampsSeconds, values } = block;
  const lengths = Array.isArray(values) ? values.map((text) => Buffer.byteLength(text)) : [];
  const numbers = Array.isArray(values) ? new Uint8Array() : bytesOf(values);
  const rowBytes = numbers.length / stampsSeconds.length;
  const textBytes = lengths.reduce((sum, length) => sum + 1 + widthOf(length) + length, 0);
  const packed = Buffer.allocUnsafe(
    stampsSeconds.length * (1 + STAMP_BYTES) + numbers.length + textBytes,
  );
  for (let sample = 0, at = 0; sample < stampsSeconds.length; sample++) {
    packed[at] = tag;
    at = packed.writeDoubleLE(stampsSeconds[sample]!, at + 1);
    if (!Array.isArray(values)) {
      copyRow(numbers, sample * rowBytes, packed, at, rowBytes);
      at += rowBytes;
      continue;
    }
    for (let index = sample * channelCount; index < (sample + 1) * channelCount; index++) {
      const length = lengths[index]!;
      packed[at] = widthOf(length);
      at = packed.writeUIntLE(length, at + 1, widthOf(length));
      at += packed.write(values[index]!, at, length);
    }
  }
  return packed;
}

/** The length of the string whose width byte is at `at`. */
export function textLengthAt(bytes: Buffer, at: number): number {
  const width = bytes[at]!;
  return width === 8 ? Number(bytes.readBigUInt64LE(at + 1)) : bytes.readUIntLE(at + 1, width);
}

function unpackValues(packed: Buffer, count: number, shape: SampleShape): SampleBlock["values"] {
  const { format, channelCount } = shape;
  const values = allocateValues(format, count * channelCount);
  const numbers = Array.isArray(values) ? new Uint8Array() : bytesOf(values);
  const rowBytes = channelCount * bytesPerValue(format);
  for (let sample = 0, at = 0; sample < count; sample++) {
    at += packed[at] === TAGS.xdfStamped ? 1 + STAMP_BYTES : 1;
    if (!Array.isArray(values)) {
      copyRow(packed, at, numbers, sample * rowBytes, rowBytes);
      at += rowBytes;
      continue;
    }
    for (let channel = 0; channel < channelCount; channel++) {
      const start = at + 1 + packed[at]!;
      at = start + textLengthAt(packed, at);
      values[sample * channelCount + channel] = packed.toString("utf8", start, at);
    }
  }
  return values;
}

/** `packed` holds whole samples with XDF's tags. */
export function receivedSamples(
  packed: Buffer,
  stampsSeconds: Float64Array,
  shape: SampleShape,
): ReceivedSamples {
  const decode = () => ({
    stampsSeconds: stampsSeconds.slice(),
    values: unpackValues(packed, stampsSeconds.length, shape),
  });
  return { stampsSeconds, packed, decode };
}
