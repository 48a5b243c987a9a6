import type { Timeline } from "../../core/sampling/timeline.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import type { Series } from "./result.js";
import { PART_COUNT, partAt, seriesOf } from "./timeline.js";

/** Enough for microvolts on top of an electrode's offset. */
const DIGITS = 7;

/** Each channel's lowest and highest value in each part of the timeline. */
export class Envelopes {
  /** A row for each part, after one for the samples that lie off the timeline. */
  private readonly low: Float64Array;
  private readonly high: Float64Array;
  private readonly invalid: Float64Array;

  constructor(
    private readonly width: number,
    private readonly timeline: Timeline,
  ) {
    this.low = new Float64Array((PART_COUNT + 1) * width).fill(Infinity);
    this.high = new Float64Array((PART_COUNT + 1) * width).fill(-Infinity);
    this.invalid = new Float64Array(width);
  }

  add({ stampsSeconds, values }: SampleBlock<Float64Array>): void {
    const { low, high, width } = this;
    for (let sample = 0; sample < stampsSeconds.length; sample++) {
      const row = (partAt(this.timeline, stampsSeconds[sample]!) + 1) * width;
      for (let channel = 0; channel < width; channel++) {
        const value = values[sample * width + channel]!;
        const at = row + channel;
        if (value >= low[at]! && value <= high[at]!) continue;
        if (!Number.isFinite(value)) this.invalid[channel]!++;
        else {
          low[at] = Math.min(low[at]!, value);
          high[at] = Math.max(high[at]!, value);
        }
      }
    }
  }

  invalidCount(channel: number): number {
    return this.invalid[channel]!;
  }

  isConstant(channel: number): boolean {
    const [low, high] = [this.column(this.low, channel), this.column(this.high, channel)];
    return Math.min(...low) === Math.max(...high);
  }

  plot(channel: number): { low: Series; high: Series } {
    const series = (table: Float64Array) => seriesOf(this.column(table, channel).slice(1), DIGITS);
    return { low: series(this.low), high: series(this.high) };
  }

  private column(table: Float64Array, channel: number): number[] {
    return Array.from({ length: PART_COUNT + 1 }, (_, row) => table[row * this.width + channel]!);
  }
}
