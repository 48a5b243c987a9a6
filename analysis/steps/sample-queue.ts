import { lengthOf, noSamples, type Channels } from "./step.js";

/** Samples that wait, oldest first. Stored samples are never overwritten, so views of them stay valid. */
export class SampleQueue {
  length = 0;
  private store: Channels;
  private start = 0;

  constructor(channelCount: number) {
    this.store = noSamples(channelCount);
  }

  add(channels: Channels): void {
    const needed = this.length + lengthOf(channels);
    if (this.start + needed > lengthOf(this.store)) {
      this.store = this.view(0, this.length).map((waiting) => {
        const roomier = new Float64Array(2 * needed);
        roomier.set(waiting);
        return roomier;
      });
      this.start = 0;
    }
    this.store.forEach((stored, index) => stored.set(channels[index]!, this.start + this.length));
    this.length = needed;
  }

  view(from: number, to: number): Channels {
    return this.store.map((stored) => stored.subarray(this.start + from, this.start + to));
  }

  drop(count: number): void {
    this.start += count;
    this.length -= count;
  }

  take(count: number): Channels {
    const taken = this.view(0, count);
    this.drop(count);
    return taken;
  }
}
