/** This much fits in any system's socket buffers, so the sender has not had to wait. */
const SAFE_BYTES = 32 * 1024;

/**
 * Tells when a socket may be left unread until the next batch. A pause must never become the limit
 * of a fast stream's rate: its sender would fall behind, and at last drop samples.
 */
export class ReadPacer {
  private offsetSeconds = NaN;
  private newestSeconds = NaN;
  private batchBytes = 0;
  private batchStartSeconds = -Infinity;

  constructor(readonly batchSeconds: number) {}

  noteOffset(offsetSeconds: number): void {
    this.offsetSeconds = offsetSeconds;
  }

  noteStamp(senderSeconds: number): void {
    this.newestSeconds = senderSeconds;
  }

  /** Call it after each read that has emptied the socket. */
  mayPause(byteCount: number, nowSeconds: number): boolean {
    if (nowSeconds - this.batchStartSeconds > this.batchSeconds) {
      this.batchStartSeconds = nowSeconds;
      this.batchBytes = 0;
    }
    this.batchBytes += byteCount;
    // A fresh sample proves that nothing is left waiting at the sender.
    const ageSeconds = nowSeconds - this.newestSeconds - this.offsetSeconds;
    const mayPause = this.batchBytes < SAFE_BYTES || Math.abs(ageSeconds) < this.batchSeconds / 2;
    if (mayPause) this.batchStartSeconds = -Infinity;
    return mayPause;
  }
}
