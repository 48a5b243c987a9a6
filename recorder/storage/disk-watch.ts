import { describeBytes, describeSeconds } from "../../core/wording.js";
import type { Notice } from "../types.js";

/** What may wait in memory for a slow disk. Past it the recording ends, so nothing is dropped. */
export const MAX_BACKLOG_BYTES = 256 * 1024 * 1024;
const SLOW_SECONDS = 1;
const LOW_SPACE_SECONDS = 600;
/** A rate measured over less would be that of the headers. */
const LEAST_RATE_SECONDS = 5;

interface Reading {
  seconds: number;
  /** Handed to the disk, written or not. */
  bytes: number;
}

/** Judges whether a disk keeps up, and how long it has room. It reads no clock and no disk. */
export class DiskWatch {
  freeBytes: number | null = null;
  private first: Reading | undefined;
  private measuredBytesPerSecond = 0;
  private readonly unwritten: Reading[] = [];
  private isSlow = false;
  private isNearlyFull = false;

  constructor(
    private readonly notify: (notice: Notice) => void,
    private readonly onFailure: (text: string) => void,
  ) {}

  /** Irregular streams and text declare no size, so what is really written counts too. */
  secondsLeft(declaredBytesPerSecond: number): number | null {
    const rate = Math.max(declaredBytesPerSecond, this.measuredBytesPerSecond);
    return this.freeBytes === null || rate === 0 ? null : this.freeBytes / rate;
  }

  checkBacklog(seconds: number, writtenBytes: number, backlogBytes: number): void {
    const { unwritten } = this;
    const reading = { seconds, bytes: writtenBytes + backlogBytes };
    const first = (this.first ??= reading);
    if (seconds - first.seconds >= LEAST_RATE_SECONDS)
      this.measuredBytesPerSecond = (reading.bytes - first.bytes) / (seconds - first.seconds);
    unwritten.push(reading);
    while (unwritten[0] && unwritten[0].bytes <= writtenBytes) unwritten.shift();
    const waitedSeconds = seconds - (unwritten[0]?.seconds ?? seconds);
    const waiting = `${describeBytes(backlogBytes)} are waiting in memory`;
    if (backlogBytes > MAX_BACKLOG_BYTES) {
      this.onFailure(
        `The disk is too slow for these streams: ${waiting}, which is the limit. Choose a faster disk.`,
      );
    } else if (waitedSeconds > SLOW_SECONDS && !this.isSlow) {
      this.isSlow = true;
      const text = `The disk is slow: ${waiting}. Nothing is dropped, but a crash would lose them.`;
      this.notify({ level: "warning", text });
    } else if (waitedSeconds === 0) this.isSlow = false;
  }

  checkSpace(declaredBytesPerSecond: number): void {
    const seconds = this.secondsLeft(declaredBytesPerSecond) ?? Infinity;
    if (seconds < LOW_SPACE_SECONDS && !this.isNearlyFull) {
      const text = `The disk will be full in ${describeSeconds(seconds)}. Free some space now.`;
      this.notify({ level: "warning", text });
    }
    this.isNearlyFull = seconds < LOW_SPACE_SECONDS;
  }
}
