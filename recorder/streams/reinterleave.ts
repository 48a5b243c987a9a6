import type { StreamSpec } from "../../core/stream/header.js";
import { allocateValues, type SampleBlock, type SampleValues } from "../../core/stream/samples.js";

export const MAX_CHUNK_VALUES = 16 * 1024 * 1024;

type Cells = Record<number, unknown>;

/** Puts right the chunks of a sender that fills them channel after channel. */
export class Reinterleaver {
  private chunk: SampleBlock<SampleValues>;
  private filledSamples = 0;

  constructor(
    private readonly spec: StreamSpec,
    private readonly chunkSamples: number,
  ) {
    this.chunk = this.emptyChunk();
  }

  /** The chunks that this block completes. */
  add({ stampsSeconds, values }: SampleBlock): SampleBlock[] {
    const { chunkSamples } = this;
    const { channelCount } = this.spec;
    const whole: SampleBlock[] = [];
    for (const [sample, seconds] of stampsSeconds.entries()) {
      const cells: Cells = this.chunk.values;
      for (let column = 0; column < channelCount; column++) {
        const sent = this.filledSamples * channelCount + column;
        const channel = Math.floor(sent / chunkSamples);
        cells[(sent % chunkSamples) * channelCount + channel] =
          values[sample * channelCount + column];
      }
      this.chunk.stampsSeconds[this.filledSamples++] = seconds;
      if (this.filledSamples < chunkSamples) continue;
      whole.push(this.chunk);
      this.chunk = this.emptyChunk();
      this.filledSamples = 0;
    }
    return whole;
  }

  /** Gives up a chunk that will not be completed: none of its samples has all its channels. */
  abandon(): number {
    const abandonedSamples = this.filledSamples;
    this.filledSamples = 0;
    return abandonedSamples;
  }

  private emptyChunk(): SampleBlock {
    const values = allocateValues(this.spec.format, this.chunkSamples * this.spec.channelCount);
    return { stampsSeconds: new Float64Array(this.chunkSamples), values };
  }
}
