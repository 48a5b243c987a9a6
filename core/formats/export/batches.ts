import { createHash } from "node:crypto";
import type { StreamSpec } from "../../stream/header.js";
import { allocateValues, type SampleBlock, type SampleValues } from "../../stream/samples.js";

/** How many samples hold about this many values. */
export function samplesPerBatch(spec: StreamSpec, values = 128 * 1024): number {
  return Math.max(1, Math.floor(values / (spec.channelCount + 1)));
}

export function bytesOf(values: ArrayBufferView): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

/** `target` and `source` are of one type. */
function copyValues(
  source: SampleValues,
  from: number,
  to: number,
  target: SampleValues,
  at: number,
): void {
  if (Array.isArray(source)) {
    for (let index = from; index < to; index++) target[at++] = source[index]!;
  } else (target as Int8Array).set((source as Int8Array).subarray(from, to), at);
}

/** The same samples in blocks of `size`, but for the last. A block is good until the next is asked for. */
export async function* inBatches(
  blocks: AsyncIterable<SampleBlock>,
  spec: StreamSpec,
  size = samplesPerBatch(spec),
): AsyncGenerator<SampleBlock> {
  const { channelCount, format } = spec;
  const stampsSeconds = new Float64Array(size);
  const values = allocateValues(format, size * channelCount);
  let filled = 0;
  for await (const block of blocks) {
    for (let from = 0; from < block.stampsSeconds.length;) {
      const to = Math.min(block.stampsSeconds.length, from + size - filled);
      stampsSeconds.set(block.stampsSeconds.subarray(from, to), filled);
      copyValues(
        block.values,
        from * channelCount,
        to * channelCount,
        values,
        filled * channelCount,
      );
      filled = (filled + to - from) % size;
      from = to;
      if (filled === 0) yield { stampsSeconds, values };
    }
  }
  if (filled === 0) return;
  yield {
    stampsSeconds: stampsSeconds.subarray(0, filled),
    values: values.slice(0, filled * channelCount),
  };
}

/** A copy with these columns, in this order. A column of -1 is left at zero, or empty. */
export function pickColumns(
  block: SampleBlock,
  spec: StreamSpec,
  columns: readonly number[],
): SampleValues {
  const samples = block.stampsSeconds.length;
  const picked = allocateValues(spec.format, samples * columns.length);
  for (const [place, column] of columns.entries()) {
    if (column < 0) continue;
    for (let sample = 0; sample < samples; sample++) {
      picked[sample * columns.length + place] = block.values[sample * spec.channelCount + column]!;
    }
  }
  return picked;
}

/** Equal for equal stamps and values, however they are cut into blocks. */
export async function digestOf(blocks: AsyncIterable<SampleBlock>): Promise<string> {
  const [stampsHash, valuesHash] = [createHash("sha1"), createHash("sha1")];
  for await (const { stampsSeconds, values } of blocks) {
    stampsHash.update(bytesOf(stampsSeconds));
    if (Array.isArray(values)) values.forEach((text) => valuesHash.update(JSON.stringify(text)));
    else valuesHash.update(bytesOf(withOneNaN(values)));
  }
  return stampsHash.digest("hex") + valuesHash.digest("hex");
}

/** NaN has many bit patterns, and copying a number may change which. */
function withOneNaN(values: Exclude<SampleValues, string[]>): ArrayBufferView {
  const isFloat = values instanceof Float32Array || values instanceof Float64Array;
  return isFloat && values.includes(NaN)
    ? values.map((value) => (Number.isNaN(value) ? NaN : value))
    : values;
}
