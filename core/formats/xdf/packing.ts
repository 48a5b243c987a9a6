// The samples of a chunk: for each, a byte (8: a stamp follows; 0: none), the stamp, the values.
import type { StreamSpec } from "../../stream/header.js";
import {
  allocateValues,
  bytesOf,
  bytesPerValue,
  type SampleBlock,
  type SampleValues,
} from "../../stream/samples.js";
import { decodeNarrow } from "../../text/decode.js";
import { STAMP_BYTES, lengthBytes, readLength, writeLength } from "./layout.js";

export type SampleShape = Pick<StreamSpec, "format" | "channelCount" | "nominalRateHz">;

/** Below this, a loop copies faster than a call. */
const SHORT_COPY_BYTES = 40;

function copyRow(from: Uint8Array, start: number, to: Uint8Array, at: number, bytes: number): void {
  if (bytes > SHORT_COPY_BYTES)
    to.set(new Uint8Array(from.buffer, from.byteOffset + start, bytes), at);
  else for (let index = 0; index < bytes; index++) to[at + index] = from[start + index]!;
}

/** `tag` stands before each stamp. LSL's wire has the same layout with another. */
export function packSamples({ stampsSeconds, values }: SampleBlock, tag = STAMP_BYTES): Buffer {
  const count = stampsSeconds.length;
  if (Array.isArray(values)) return packStrings(stampsSeconds, values, tag);
  const source = bytesOf(values);
  const sampleBytes = source.length / count;
  const packed = Buffer.allocUnsafe(count * (1 + STAMP_BYTES) + source.length);
  for (let sample = 0, at = 0, from = 0; sample < count; sample++, from += sampleBytes) {
    packed[at] = tag;
    at = packed.writeDoubleLE(stampsSeconds[sample]!, at + 1);
    copyRow(source, from, packed, at, sampleBytes);
    at += sampleBytes;
  }
  return packed;
}

function packStrings(stampsSeconds: Float64Array, values: string[], tag: number): Buffer {
  const headBytes = stampsSeconds.length * (1 + STAMP_BYTES);
  const lengths = values.map((text) => Buffer.byteLength(text));
  const size = lengths.reduce((sum, length) => sum + lengthBytes(length) + length, headBytes);
  const packed = Buffer.allocUnsafe(size);
  const channelCount = values.length / stampsSeconds.length;
  let at = 0;
  for (const [sample, seconds] of stampsSeconds.entries()) {
    packed[at] = tag;
    at = packed.writeDoubleLE(seconds, at + 1);
    for (let index = sample * channelCount; index < (sample + 1) * channelCount; index++) {
      at = writeLength(packed, at, lengths[index]!);
      at += packed.write(values[index]!, at);
    }
  }
  return packed;
}

/** The values of whole, sound samples. */
export function unpackValues(
  packed: Buffer,
  count: number,
  { format, channelCount }: Pick<StreamSpec, "format" | "channelCount">,
): SampleValues {
  const values = allocateValues(format, count * channelCount);
  if (Array.isArray(values)) {
    const strings = stringsIn(packed, channelCount);
    return values.map(() => decodeNarrow(strings.next().value as Buffer));
  }
  const numbers = bytesOf(values);
  const rowBytes = channelCount * bytesPerValue(format);
  for (let sample = 0, at = 0; sample < count; sample++, at += rowBytes) {
    at += 1 + packed[at]!;
    copyRow(packed, at, numbers, sample * rowBytes, rowBytes);
  }
  return values;
}

/** Moves the values of numeric samples together at `start`, over their tags and stamps. */
export function unpackInPlace(
  bytes: Uint8Array,
  start: number,
  count: number,
  rowBytes: number,
): void {
  const end = start + count * rowBytes;
  for (let to = start, at = start; to < end; to += rowBytes, at += rowBytes) {
    at += 1 + bytes[at]!;
    if (rowBytes > SHORT_COPY_BYTES) bytes.copyWithin(to, at, at + rowBytes);
    else for (let index = 0; index < rowBytes; index++) bytes[to + index] = bytes[at + index]!;
  }
}

/** The bytes of each string in whole, sound samples. */
export function* stringsIn(packed: Buffer, channelCount: number): Generator<Buffer> {
  for (let index = 0, at = 0; channelCount > 0 && at < packed.length; index++) {
    if (index % channelCount === 0) at += 1 + packed[at]!;
    const textStart = at + 1 + packed[at]!;
    at = textStart + readLength(packed, at, packed.length);
    yield packed.subarray(textStart, at);
  }
}

/** A window on a file. */
export interface Bytes {
  bytes: Buffer;
  view: DataView;
}

/** Follows one stream through a file, as a sample without a stamp takes it from the one before. */
export class SampleWalker {
  /** Of the last walk: how many whole samples it found, and where the last one ended. */
  count = 0;
  end = 0;
  /** The last walk stopped because the bytes ran out, not because they made no sense. */
  ranOut = false;
  private stamps = new Float64Array(64);
  private previousSeconds = 0;
  private readonly periodSeconds: number;
  private readonly isText: boolean;
  /** The least that a sample's values take. */
  readonly valueBytes: number;

  constructor(readonly shape: SampleShape) {
    this.periodSeconds = shape.nominalRateHz > 0 ? 1 / shape.nominalRateHz : 0;
    this.isText = shape.format === "string";
    this.valueBytes = shape.channelCount * (this.isText ? 2 : bytesPerValue(shape.format));
  }

  /** Whether this many samples could take this many bytes. */
  fits(count: number, byteCount: number): boolean {
    const least = count * (1 + this.valueBytes);
    return byteCount >= least && (this.isText || byteCount <= least + count * STAMP_BYTES);
  }

  walk({ bytes, view }: Bytes, start: number, end: number, claimedCount: number): void {
    const { periodSeconds, valueBytes, isText } = this;
    const most = Math.min(claimedCount, Math.floor((end - start) / (1 + valueBytes)));
    if (most > this.stamps.length) this.stamps = new Float64Array(most);
    const stamps = this.stamps;
    let seconds = this.previousSeconds;
    let at = start;
    let count = 0;
    this.ranOut = true;
    for (; count < most && at < end; count++) {
      const stampBytes = bytes[at]!;
      let next = at + 1 + stampBytes;
      if (stampBytes !== 0 && stampBytes !== STAMP_BYTES) next = NaN;
      else next = isText ? this.skipStrings(bytes, next, end) : next + valueBytes;
      if (!(next <= end)) {
        this.ranOut = !Number.isNaN(next);
        break;
      }
      seconds = stampBytes === 0 ? seconds + periodSeconds : view.getFloat64(at + 1, true);
      stamps[count] = seconds;
      at = next;
    }
    this.count = count;
    this.end = at;
  }

  /** Takes the last walk as good. Its stamps are valid until the next walk. */
  accept(): Float64Array {
    if (this.count > 0) this.previousSeconds = this.stamps[this.count - 1]!;
    return this.stamps.subarray(0, this.count);
  }

  /** Where a sample's strings end: past `end` if they are cut, NaN if they make no sense. */
  private skipStrings(bytes: Buffer, start: number, end: number): number {
    let at = start;
    for (let channel = 0; channel < this.shape.channelCount; channel++) {
      if (at >= end || (bytes[at]! <= 8 && at + 1 + bytes[at]! > end)) return Infinity;
      at += 1 + bytes[at]! + readLength(bytes, at, end);
      if (Number.isNaN(at)) break;
    }
    return at;
  }
}
