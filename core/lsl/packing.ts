// Samples as bytes. LSL's wire and XDF share one little-endian layout, and differ in the tag:
// a tag byte, a float64 stamp if the tag says so, then the values.
import { STAMP_BYTES, writeLength } from "../formats/xdf/layout.js";
import { unpackValues } from "../formats/xdf/packing.js";
import type { StreamSpec } from "../stream/header.js";
import type { ReceivedSamples } from "./transport.js";

export const TAGS = { wireDeduced: 1, wireStamped: 2, xdfDeduced: 0, xdfStamped: 8 } as const;

/** How many bytes a string's length may take. */
export const TEXT_WIDTHS = [1, 2, 4, 8];

export type SampleShape = Pick<StreamSpec, "format" | "channelCount">;

/** The length of the string whose width byte is at `at`. */
export function textLengthAt(bytes: Buffer, at: number): number {
  const width = bytes[at]!;
  return width === 8 ? Number(bytes.readBigUInt64LE(at + 1)) : bytes.readUIntLE(at + 1, width);
}

/** LSL allows a string's length in two bytes, and XDF does not. `packed` has XDF's tags. */
export function withXdfLengths(packed: Buffer, channelCount: number): Buffer {
  const out = Buffer.allocUnsafe(2 * packed.length);
  let at = 0;
  for (let from = 0, index = 0; from < packed.length; index++) {
    if (index % channelCount === 0) {
      const stampBytes = packed[from] === TAGS.xdfStamped ? STAMP_BYTES : 0;
      at += packed.copy(out, at, from, (from += 1 + stampBytes));
    }
    const length = textLengthAt(packed, from);
    from += 1 + packed[from]!;
    at = writeLength(out, at, length);
    at += packed.copy(out, at, from, (from += length));
  }
  return out.subarray(0, at);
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
