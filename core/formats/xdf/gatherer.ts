import { allocateValues, type SampleBlock } from "../../stream/samples.js";
import { unpackValues, type SampleShape } from "./packing.js";
import type { SamplesInFile } from "./parser.js";

const GATHERED_BYTES = 16 * 1024;

/**
 * Makes blocks of one stream's chunks, and joins small ones. Some recorders write a chunk for each
 * sample, and a block costs far more than a sample does.
 */
export class BlockGatherer {
  private bytes: Buffer | undefined;
  private usedBytes = 0;
  private stamps: number[] = [];

  constructor(
    private readonly shape: SampleShape,
    private readonly onBlock: (block: SampleBlock) => void,
  ) {}

  add(samples: SamplesInFile): void {
    const packed = samples.packed();
    if (this.usedBytes + packed.length > GATHERED_BYTES) this.flush();
    if (packed.length > GATHERED_BYTES) return this.emit(samples.stampsSeconds.slice(), packed);
    (this.bytes ??= Buffer.allocUnsafe(GATHERED_BYTES)).set(packed, this.usedBytes);
    this.usedBytes += packed.length;
    for (const seconds of samples.stampsSeconds) this.stamps.push(seconds);
  }

  flush(): void {
    if (this.bytes) this.emit(new Float64Array(this.stamps), this.bytes);
    this.bytes = undefined;
    this.usedBytes = 0;
    this.stamps = [];
  }

  private emit(stampsSeconds: Float64Array, packed: Buffer): void {
    this.onBlock({ stampsSeconds, values: unpackValues(packed, stampsSeconds.length, this.shape) });
  }
}

/** Makes blocks that have stamps and no values. */
export class StampGatherer {
  private stamps = new Float64Array(0);
  private count = 0;

  constructor(
    private readonly shape: SampleShape,
    private readonly onBlock: (block: SampleBlock) => void,
  ) {}

  add({ stampsSeconds }: SamplesInFile): void {
    if (this.count + stampsSeconds.length > this.stamps.length) {
      this.flush();
      this.stamps = new Float64Array(Math.max(GATHERED_BYTES / 8, stampsSeconds.length));
    }
    this.stamps.set(stampsSeconds, this.count);
    this.count += stampsSeconds.length;
  }

  flush(): void {
    const stampsSeconds = this.stamps.slice(0, this.count);
    if (this.count > 0)
      this.onBlock({ stampsSeconds, values: allocateValues(this.shape.format, 0) });
    this.count = 0;
  }
}
