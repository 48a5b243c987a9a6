import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";

/** The numbers in one column: its index on the time axis, then each channel's least and greatest value. */
export function columnLength(channelCount: number): number {
  return 1 + 2 * channelCount;
}

/**
 * Reduces samples to the extremes within each column of a plot, so that a spike of one sample
 * shows however long the span. A column's index is its time over `columnSeconds`, rounded down.
 * Columns without samples are left out, and a channel with no finite value in one has NaN.
 */
export function thin(
  blocks: readonly SampleBlock<NumberValues>[],
  channels: readonly number[],
  columnSeconds: number,
): Float64Array {
  const length = columnLength(channels.length);
  const columns: Float64Array[] = [];
  let column: Float64Array | undefined;
  for (const { stampsSeconds, values } of blocks) {
    const width = values.length / stampsSeconds.length;
    for (let sample = 0; sample < stampsSeconds.length; sample++) {
      const index = Math.floor(stampsSeconds[sample]! / columnSeconds);
      // A stamp that steps back joins the newest column, so that its value is still seen.
      if (!column || index > column[0]!) {
        column = new Float64Array(length).fill(NaN);
        column[0] = index;
        columns.push(column);
      }
      for (let row = 0; row < channels.length; row++) {
        const value = values[sample * width + channels[row]!]!;
        if (Number.isFinite(value)) widen(column, 1 + 2 * row, value, value);
      }
    }
  }
  const joined = new Float64Array(columns.length * length);
  columns.forEach((each, at) => joined.set(each, at * length));
  return joined;
}

/** Makes the pair of extremes at `at` cover `low` and `high` too. */
export function widen(extremes: Float64Array, at: number, low: number, high: number): void {
  if (!(extremes[at]! <= low)) extremes[at] = low;
  if (!(extremes[at + 1]! >= high)) extremes[at + 1] = high;
}
