export const CHANNEL_FORMATS = [
  "float32",
  "double64",
  "string",
  "int32",
  "int16",
  "int8",
  "int64",
] as const;
export type ChannelFormat = (typeof CHANNEL_FORMATS)[number];

export type NumberValues = Float32Array | Float64Array | Int32Array | Int16Array | Int8Array;
export type SampleValues = NumberValues | BigInt64Array | string[];

/**
 * A block of samples. `values` contains all channels of the first sample, then all channels of the
 * second, and so on.
 */
export interface SampleBlock<Values extends SampleValues = SampleValues> {
  /** One time stamp for each sample. */
  stampsSeconds: Float64Array;
  values: Values;
}

const ARRAY_TYPES = {
  float32: Float32Array,
  double64: Float64Array,
  int32: Int32Array,
  int16: Int16Array,
  int8: Int8Array,
  int64: BigInt64Array,
};

/** 0 for strings, whose size varies. */
export function bytesPerValue(format: ChannelFormat): number {
  return format === "string" ? 0 : ARRAY_TYPES[format].BYTES_PER_ELEMENT;
}

export function allocateValues(format: ChannelFormat, length: number): SampleValues {
  return format === "string" ? new Array<string>(length).fill("") : new ARRAY_TYPES[format](length);
}

/** Numbers in memory that is there already. */
export function valuesIn(
  format: Exclude<ChannelFormat, "string">,
  buffer: ArrayBuffer,
  length: number,
): NumberValues | BigInt64Array {
  return new ARRAY_TYPES[format](buffer, 0, length);
}

/** The same memory, as bytes. */
export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

/** Samples `from` up to `to`. Numbers are shared with the block, not copied. */
export function sliceBlock(block: SampleBlock, from: number, to: number): SampleBlock {
  const { stampsSeconds, values } = block;
  const channelCount = values.length / stampsSeconds.length || 0;
  const span = [from * channelCount, to * channelCount] as const;
  return {
    stampsSeconds: stampsSeconds.subarray(from, to),
    values: Array.isArray(values) ? values.slice(...span) : values.subarray(...span),
  };
}

/** One channel as numbers. Text that is no number gives NaN. */
export function channelNumbers(
  values: SampleValues,
  channelCount: number,
  channel: number,
): Float64Array {
  const numbers = new Float64Array(values.length / channelCount);
  for (let sample = 0; sample < numbers.length; sample++) {
    const value = values[sample * channelCount + channel];
    numbers[sample] = value === "" ? NaN : Number(value);
  }
  return numbers;
}

export function joinNumbers(parts: readonly Float64Array[]): Float64Array {
  const joined = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
