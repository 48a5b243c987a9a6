import type { Bytes } from "./packing.js";
import type { ByteSource } from "./source.js";

/** Small enough to stay in the processor's cache between the read and the walk. */
const WINDOW_BYTES = 1024 * 1024;

/** The part of a file that is in memory. It grows only for a chunk that needs it, as bytes come. */
export class FileWindow implements Bytes {
  bytes = Buffer.allocUnsafeSlow(WINDOW_BYTES);
  view = new DataView(this.bytes.buffer);
  /** The bytes from `at` up to `end` are yet to be used. */
  at = 0;
  end = 0;
  isLast = false;
  private discardedBytes = 0;

  constructor(private readonly source: ByteSource) {}

  /** Where `at` is in the unpacked file. */
  get position(): number {
    return this.discardedBytes + this.at;
  }

  /** Reads until this many unused bytes are there, or the file ends. */
  async fill(wantedBytes: number): Promise<void> {
    this.bytes.copyWithin(0, this.at, this.end);
    this.discardedBytes += this.at;
    this.end -= this.at;
    this.at = 0;
    while (this.end < wantedBytes && !this.isLast) {
      if (this.end === this.bytes.length) this.grow(Math.min(this.end * 4, wantedBytes * 1.125));
      const count = await this.source.read(this.bytes, this.end);
      this.end += count;
      this.isLast = count === 0;
    }
  }

  private grow(size: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.ceil(size));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}
