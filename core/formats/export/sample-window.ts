import type { SampleBlock } from "../../stream/samples.js";

/** The part of a numeric stream that is in memory, as doubles. Samples are counted from the stream's start. */
export class SampleWindow {
  stampsSeconds = new Float64Array(0);
  values = new Float64Array(0);
  /** The sample at index 0 of the arrays, and the one after the last that is held. */
  start = 0;
  end = 0;
  isComplete = false;
  /** Samples stamped before an earlier one. They are held at that one's time. */
  backwardCount = 0;
  private latestSeconds = -Infinity;

  constructor(
    private readonly blocks: AsyncIterator<SampleBlock>,
    private readonly channelCount: number,
  ) {}

  secondsAt(sample: number): number {
    return this.stampsSeconds[sample - this.start]!;
  }

  valuesOf(from: number, to: number): Float64Array {
    const { start, channelCount } = this;
    return this.values.subarray((from - start) * channelCount, (to - start) * channelCount);
  }

  /** Reads one more block, and may forget the samples before `keepFrom`. */
  async advance(keepFrom: number): Promise<void> {
    const next = await this.blocks.next();
    if (next.done) {
      this.isComplete = true;
      return;
    }
    const { stampsSeconds, values } = next.value;
    if (this.end - this.start + stampsSeconds.length > this.stampsSeconds.length) {
      this.makeRoom(Math.max(this.start, keepFrom), stampsSeconds.length);
    }
    const numbers = values instanceof BigInt64Array ? Float64Array.from(values, Number) : values;
    this.values.set(numbers as Float64Array, (this.end - this.start) * this.channelCount);
    for (let at = 0; at < stampsSeconds.length; at++) {
      const seconds = stampsSeconds[at]!;
      if (seconds >= this.latestSeconds) this.latestSeconds = seconds;
      else this.backwardCount++;
      this.stampsSeconds[this.end++ - this.start] = this.latestSeconds;
    }
  }

  async close(): Promise<void> {
    await this.blocks.return?.();
  }

  private makeRoom(keepFrom: number, added: number): void {
    const [from, to] = [keepFrom - this.start, this.end - this.start];
    const needed = to - from + added;
    const size = 1.25 * needed > this.stampsSeconds.length ? Math.ceil(1.5 * needed) : 0;
    const moved = (array: Float64Array<ArrayBuffer>, width: number) => {
      if (size === 0) return array.copyWithin(0, from * width, to * width);
      const target = new Float64Array(size * width);
      target.set(array.subarray(from * width, to * width));
      return target;
    };
    this.stampsSeconds = moved(this.stampsSeconds, 1);
    this.values = moved(this.values, this.channelCount);
    this.start = keepFrom;
  }
}
