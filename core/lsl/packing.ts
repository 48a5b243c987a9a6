// Samples as bytes. LSL's wire and XDF share one little-endian layout, and differ in the tag:
// a tag byte, a float64 stamp if the tag says so, then the values.
import { STAMP_BYTES } from "../formats/xdf/layout.js";
import type { StreamSpec } from "../stream/header.js";
import { allocateValues, bytesOf, bytesPerValue, type SampleBlock } from "../stream/samples.js";
import type { ReceivedSamples } from "./transport.js";

export const TAGS = { wireDeduced: 1, wireStamped: 2, xdfDeduced: 0, xdfStamped: 8 } as const;
/** Holds the largest numeric sample that a header may declare, and is the limit for text. */
export const MAX_SAMPLE_BYTES = 65 * 1024 * 1024;

/** How many bytes a string's length may take. */
export const TEXT_WIDTHS = [1, 2, 4, 8];

export type SampleShape = Pick<StreamSpec, "format" | "channelCount">;

/** The length of the string whose width byte is at `at`. */
export function textLengthAt(bytes: Buffer, at: number): number {
  const width = bytes[at]!;
  return width === 8 ? Number(bytes.readBigUInt64LE(at + 1)) : bytes.readUIntLE(at + 1, width);
}

/** Below this, a loop beats the call that copies a range. */
const SHORT_ROW_BYTES = 48;

function copyRow(from: Uint8Array, start: number, to: Uint8Array, at: number, bytes: number): void {
  if (bytes > SHORT_ROW_BYTES) to.set(from.subarray(start, start + bytes), at);
  else for (let index = 0; index < bytes; index++) to[at + index] = from[start + index]!;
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
