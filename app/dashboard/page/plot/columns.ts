import { columnLength, widen } from "../../streams/thin.js";

/** The thinned columns of a plot, kept for as long as they can be on show. */
export class Columns {
  readonly numbers: Float64Array;
  /** Until the first columns have come, nothing is known of the signal. */
  isAwaited = true;
  private readonly length: number;

  constructor(
    readonly channelCount: number,
    private readonly capacity: number,
  ) {
    this.length = columnLength(channelCount);
    this.numbers = new Float64Array(capacity * this.length).fill(NaN);
  }

  /** A column may come in several parts. */
  add(thinned: Float64Array): void {
    const { numbers, length } = this;
    this.isAwaited = false;
    for (let from = 0; from < thinned.length; from += length) {
      const start = this.slotOf(thinned[from]!);
      if (numbers[start] !== thinned[from]) {
        numbers.set(thinned.subarray(from, from + length), start);
        continue;
      }
      for (let at = 1; at < length; at += 2) {
        const [low, high] = [thinned[from + at]!, thinned[from + at + 1]!];
        if (!Number.isNaN(low)) widen(numbers, start + at, low, high);
      }
    }
  }

  /** For each of `count` columns: where its extremes begin in `numbers`, or -1 if it is empty. */
  locate(firstIndex: number, count: number): Int32Array {
    return Int32Array.from({ length: count }, (_, x) => {
      const start = this.slotOf(firstIndex + x);
      return this.numbers[start] === firstIndex + x ? start + 1 : -1;
    });
  }

  private slotOf(index: number): number {
    return (((index % this.capacity) + this.capacity) % this.capacity) * this.length;
  }
}
