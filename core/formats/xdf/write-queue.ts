/**
 * Each write costs two wake-ups, so writes should be large. But from 2 MB on, Linux clears huge
 * pages for its cache, which on a virtual machine can cost more than all the rest of a recording.
 */
const SLAB_BYTES = 1024 * 1024;
/** Enough for two batches of a fast stream. */
const MAX_SPARE_SLABS = 12;

/** Takes bytes at once and writes them in order, one write at a time, reusing its memory. */
export class WriteQueue {
  /** Taken, and not yet written. */
  backlogBytes = 0;
  writtenBytes = 0;
  private readonly slabs: { bytes: Buffer; used: number }[] = [];
  private readonly spare: Buffer[] = [];
  private writing: Promise<void> | undefined;

  constructor(private readonly write: (bytes: Buffer) => Promise<void>) {}

  append(bytes: Uint8Array): void {
    this.backlogBytes += bytes.length;
    for (let from = 0; from < bytes.length;) {
      let slab = this.slabs.at(-1);
      if (!slab || slab.used === SLAB_BYTES) {
        slab = { bytes: this.spare.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES), used: 0 };
        this.slabs.push(slab);
      }
      const count = Math.min(bytes.length - from, SLAB_BYTES - slab.used);
      slab.bytes.set(
        count === bytes.length ? bytes : bytes.subarray(from, from + count),
        slab.used,
      );
      slab.used += count;
      from += count;
    }
  }

  /** Resolves once nothing waits. After a failed write it always rejects, and writes no more. */
  flush(): Promise<void> {
    if (this.slabs.length > 0) this.writing ??= this.writeAll();
    return this.writing ?? Promise.resolve();
  }

  private async writeAll(): Promise<void> {
    for (let slab = this.slabs.shift(); slab; slab = this.slabs.shift()) {
      await this.write(slab.bytes.subarray(0, slab.used));
      this.backlogBytes -= slab.used;
      this.writtenBytes += slab.used;
      if (this.spare.length < MAX_SPARE_SLABS) this.spare.push(slab.bytes);
    }
    this.writing = undefined;
  }
}
