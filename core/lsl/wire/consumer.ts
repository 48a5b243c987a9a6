import type { Socket } from "node:net";
import { MAX_BUFFER_BYTES } from "../backend.js";

/** What keeping one more buffer costs, beside its bytes. */
const BLOCK_OVERHEAD_BYTES = 160;

interface Block {
  bytes: Buffer;
  samples: number;
  next?: Block;
}

/** One inlet's feed. When the inlet falls behind, the oldest whole blocks are dropped and counted. */
export class Consumer {
  private oldest?: Block;
  private newest?: Block;
  private queuedSamples = 0;
  private queuedBytes = 0;
  private bytesPerSample = Infinity;
  private isEnding = false;

  constructor(
    private readonly socket: Socket,
    private readonly maxSamples: number,
    private readonly onOverflow: (droppedSamples: number) => void,
  ) {
    socket.on("drain", () => this.flush());
  }

  send(bytes: Buffer, samples: number): void {
    this.bytesPerSample = bytes.length / samples;
    if (!this.oldest && !this.socket.writableNeedDrain) return void this.socket.write(bytes);
    const block = { bytes, samples };
    if (this.oldest) this.newest!.next = block;
    else this.oldest = block;
    this.newest = block;
    this.queuedSamples += samples;
    this.queuedBytes += bytes.length + BLOCK_OVERHEAD_BYTES;
    while (
      this.oldest !== block &&
      (this.queuedSamples > this.maxSamples || this.queuedBytes > MAX_BUFFER_BYTES)
    ) {
      this.onOverflow(this.takeOldest().samples);
    }
  }

  /** Closes the socket once all has been handed to the system. */
  end(): void {
    this.isEnding = true;
    this.flush();
  }

  /** Counts what could not be sent in time. */
  abandon(): void {
    // Node does not tell how much of its last write has left, so all of that counts.
    this.onOverflow(Math.ceil(this.socket.writableLength / this.bytesPerSample));
    while (this.oldest) this.onOverflow(this.takeOldest().samples);
  }

  private takeOldest(): Block {
    const block = this.oldest!;
    this.oldest = block.next;
    this.queuedSamples -= block.samples;
    this.queuedBytes -= block.bytes.length + BLOCK_OVERHEAD_BYTES;
    return block;
  }

  private flush(): void {
    const { socket } = this;
    socket.cork();
    while (this.oldest && !socket.writableNeedDrain) socket.write(this.takeOldest().bytes);
    socket.uncork();
    if (this.isEnding && !this.oldest) socket.destroySoon();
  }
}
