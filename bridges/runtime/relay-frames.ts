// Streams that come as headers and blocks, from LSL or from a file, reach their decoder as bytes,
// so that they are captured like any other. A frame is: version (u8), kind (u8), stream id (u32),
// then the header's XML, or a sample count (u32), the stamps and the values. All is little-endian.
import { parseHeader, renderHeader, type StreamSpec } from "../../core/stream/header.js";
import {
  allocateValues,
  bytesOf,
  bytesPerValue,
  type SampleBlock,
  type SampleValues,
} from "../../core/stream/samples.js";

const VERSION = 1;
const [HEADER, BLOCK] = [0, 1];
const HEAD_BYTES = 6;

export type Relayed =
  | { kind: "header"; streamId: number; spec: StreamSpec }
  | { kind: "block"; streamId: number; spec: StreamSpec; block: SampleBlock };

function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function frameOf(kind: number, streamId: number, parts: Uint8Array[]): Uint8Array {
  return Buffer.concat([Uint8Array.of(VERSION, kind), uint32(streamId), ...parts]);
}

/**
 * XORs each stamp's bits with those of its extrapolation from the two before, or undoes that.
 * Steady stamps become mostly zeros, which compress, and no bit is lost.
 */
function maskStamps(stamps: Float64Array, direction: "mask" | "unmask"): Float64Array {
  const result = new Float64Array(stamps);
  const plain = direction === "mask" ? stamps : result;
  const guess = new Float64Array(1);
  const [bits, guessBits] = [new Int32Array(result.buffer), new Int32Array(guess.buffer)];
  for (let index = 2; index < stamps.length; index++) {
    // The bits of a computed NaN differ between machines.
    guess[0] = 2 * plain[index - 1]! - plain[index - 2]! || 0;
    bits[2 * index]! ^= guessBits[0]!;
    bits[2 * index + 1]! ^= guessBits[1]!;
  }
  return result;
}

export function headerFrame(streamId: number, spec: StreamSpec): Uint8Array {
  return frameOf(HEADER, streamId, [Buffer.from(renderHeader(spec))]);
}

export function blockFrame(streamId: number, { stampsSeconds, values }: SampleBlock): Uint8Array {
  const valueParts = Array.isArray(values)
    ? values.flatMap((text) => [uint32(Buffer.byteLength(text)), Buffer.from(text)])
    : [bytesOf(values)];
  const stamps = bytesOf(maskStamps(stampsSeconds, "mask"));
  return frameOf(BLOCK, streamId, [uint32(stampsSeconds.length), stamps, ...valueParts]);
}

function readTexts(bytes: Buffer, count: number): string[] | undefined {
  const texts: string[] = [];
  let offset = 0;
  while (texts.length < count && offset + 4 <= bytes.length) {
    const start = offset + 4;
    offset = start + bytes.readUInt32LE(offset);
    texts.push(bytes.toString("utf8", start, offset));
  }
  return texts.length === count && offset === bytes.length ? texts : undefined;
}

function readValues(bytes: Buffer, spec: StreamSpec, count: number): SampleValues | undefined {
  if (spec.format === "string") return readTexts(bytes, count);
  if (bytes.length !== count * bytesPerValue(spec.format)) return undefined;
  const values = allocateValues(spec.format, count);
  bytesOf(values as ArrayBufferView).set(bytes);
  return values;
}

function readBlock(body: Buffer, spec: StreamSpec): SampleBlock | undefined {
  const sampleCount = body.length >= 4 ? body.readUInt32LE() : Infinity;
  const valuesOffset = 4 + 8 * sampleCount;
  if (valuesOffset > body.length) return undefined;
  const masked = new Float64Array(sampleCount);
  bytesOf(masked).set(body.subarray(4, valuesOffset));
  const values = readValues(body.subarray(valuesOffset), spec, sampleCount * spec.channelCount);
  return values && { stampsSeconds: maskStamps(masked, "unmask"), values };
}

function readSpec(body: Buffer): StreamSpec | undefined {
  try {
    const spec = parseHeader(body.toString());
    return spec.channelCount > 0 ? spec : undefined;
  } catch {
    return undefined;
  }
}

/** Reads one whole frame at a time, and gives undefined for a damaged one. */
export function createRelayReader(): (bytes: Uint8Array) => Relayed | undefined {
  const specs = new Map<number, StreamSpec>();
  return (bytes) => {
    if (bytes.length < HEAD_BYTES || bytes[0] !== VERSION) return undefined;
    const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const [kind, streamId, body] = [frame[1], frame.readUInt32LE(2), frame.subarray(HEAD_BYTES)];
    const spec = kind === HEADER ? readSpec(body) : specs.get(streamId);
    if (!spec) return undefined;
    specs.set(streamId, spec);
    if (kind === HEADER) return { kind: "header", streamId, spec };
    const block = kind === BLOCK ? readBlock(body, spec) : undefined;
    return block && { kind: "block", streamId, spec, block };
  };
}
