import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";

export const LONGEST_SPAN_SECONDS = 60;
const MAX_VALUES = 4_000_000;

/** The last minute of a stream. Each reader keeps its own place, so a slow one holds nothing up. */
export class History {
  private readonly blocks: SampleBlock<NumberValues>[] = [];
  private droppedBlocks = 0;
  private values = 0;

  push(block: SampleBlock<NumberValues>): void {
    this.blocks.push(block);
    this.values += block.values.length;
    const oldestSeconds = block.stampsSeconds.at(-1)! - LONGEST_SPAN_SECONDS;
    while (
      this.blocks.length > 1 &&
      (this.values > MAX_VALUES || this.blocks[0]!.stampsSeconds.at(-1)! < oldestSeconds)
    ) {
      this.values -= this.blocks.shift()!.values.length;
      this.droppedBlocks++;
    }
  }

  /** What has come since `place`, which is 0 at first, and reaches `fromSeconds`. */
  read(place: number, fromSeconds: number): { blocks: SampleBlock<NumberValues>[]; place: number } {
    const blocks = this.blocks
      .slice(Math.max(place - this.droppedBlocks, 0))
      .filter(({ stampsSeconds }) => stampsSeconds.at(-1)! >= fromSeconds);
    return { blocks, place: this.droppedBlocks + this.blocks.length };
  }
}
