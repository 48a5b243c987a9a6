import {
  bytesPerValue,
  valuesIn,
  type ChannelFormat,
  type SampleBlock,
} from "../../stream/samples.js";
import { unpackInPlace, unpackValues, type SampleShape } from "./packing.js";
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

/** For one window of the file after another, makes one block of a numeric stream, in the same memory. */
export class WindowGatherer {
  private stamps = new Float64Array(0);
  private bytes = new Uint8Array(0);
  private count = 0;
  private readonly rowBytes: number;

  constructor(
    private readonly format: Exclude<ChannelFormat, "string">,
    /** 0 to leave the values out. */
    private readonly channelCount: number,
    private readonly onBlock: (block: SampleBlock) => void,
  ) {
    this.rowBytes = channelCount * bytesPerValue(format);
  }

  add(samples: SamplesInFile): void {
    const { stampsSeconds } = samples;
    const { count, rowBytes } = this;
    this.count += stampsSeconds.length;
    if (this.count > this.stamps.length)
      this.stamps = grown(this.stamps, new Float64Array(2 * this.count));
    this.stamps.set(stampsSeconds, count);
    if (rowBytes === 0) return;
    const packed = samples.packed();
    const start = count * rowBytes;
    if (start + packed.length > this.bytes.length)
      this.bytes = grown(this.bytes, new Uint8Array(2 * (start + packed.length)));
    this.bytes.set(packed, start);
    unpackInPlace(this.bytes, start, stampsSeconds.length, rowBytes);
  }

  flush(): void {
    if (this.count === 0) return;
    const values = valuesIn(this.format, this.bytes.buffer, this.count * this.channelCount);
    this.onBlock({ stampsSeconds: this.stamps.slice(0, this.count), values });
    this.count = 0;
  }
}

function grown<Numbers extends Float64Array | Uint8Array>(old: Numbers, larger: Numbers): Numbers {
  larger.set(old);
  return larger;
}
