// XDF 1.0: "XDF:", then chunks of [length][tag][stream id, for most tags][content], little-endian.

export const SIGNATURE = Buffer.from("XDF:");

export const TAG = {
  fileHeader: 1,
  streamHeader: 2,
  samples: 3,
  clockOffset: 4,
  boundary: 5,
  streamFooter: 6,
} as const;

export const BOUNDARY = Buffer.from("43a546dccbf5410fb30ed5467383cbe4", "hex");

export const TAG_BYTES = 2;
export const STREAM_ID_BYTES = 4;
export const STAMP_BYTES = 8;

/** Some writers put a whole stream into one chunk. A recorder's chunks take a few megabytes. */
export const MAX_CHUNK_BYTES = 64 * 1024 ** 3;
export const MAX_STREAMS = 10_000;

export function hasStreamId(tag: number): boolean {
  return tag !== TAG.fileHeader && tag !== TAG.boundary;
}

/** A length is one byte that gives its width, then the number. NaN if it is none, or is cut. */
export function readLength(bytes: Buffer, at: number, end: number): number {
  const width = bytes[at]!;
  if (at + 1 + width > end) return NaN;
  if (width === 1) return bytes[at + 1]!;
  if (width === 4) return bytes.readUInt32LE(at + 1);
  if (width === 8) return bytes.readUInt32LE(at + 1) + bytes.readUInt32LE(at + 5) * 2 ** 32;
  return NaN;
}

export function lengthBytes(length: number): number {
  return length < 256 ? 2 : 5;
}

/** Returns the position after it. */
export function writeLength(bytes: Buffer, at: number, length: number): number {
  bytes[at] = lengthBytes(length) - 1;
  return bytes.writeUIntLE(length, at + 1, lengthBytes(length) - 1);
}
