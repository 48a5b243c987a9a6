import { dirname } from "node:path";
import { sleep, type Clock } from "../../core/clock.js";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";
import type { RecordedOffset } from "../../core/formats/recording.js";
import { fileHeaderXml } from "../../core/formats/xdf/encoder.js";
import { describeWallClock } from "../../core/formats/xdf/file-header.js";
import type { StreamHeader } from "../../core/stream/header.js";
import { VERSION } from "../../core/version.js";
import type { Notice } from "../types.js";
import { readWallClock } from "../wall-clock.js";
import type { Disk } from "./disk.js";
import { partPath } from "./names.js";
import { PartFile } from "./part-file.js";
import { bytesPerSecond, checkFreeSpace, describeBytes, describeSeconds } from "./space.js";

const CHECKPOINT_SECONDS = 2;
/** What may wait in memory for a slow disk. Past it the recording ends, so nothing is dropped. */
export const MAX_BACKLOG_BYTES = 256 * 1024 * 1024;
const SLOW_SECONDS = 1;
const STUCK_SECONDS = 10;
const LOW_SPACE_SECONDS = 600;
/** Covers the time that `__start` takes to get here. */
const PRE_ROLL_SECONDS = 2;

export interface StoreSettings {
  path: string;
  disk: Disk;
  clock: Clock;
  description?: string;
  /** Keep no samples until `release`. */
  isHeld: boolean;
  notify(notice: Notice): void;
  /** Called at most once, with cause and remedy. */
  onFailure(text: string): void;
}

interface StoredStream {
  header: StreamHeader;
  onKept?: (stampsSeconds: Float64Array) => void;
  lastOffset?: RecordedOffset;
}

interface HeldBatch {
  streamId: number;
  stampsSeconds: Float64Array;
  packed: Uint8Array;
  arrivedSeconds: number;
}

/** The files of one recording, and the disk under them. */
export class Store {
  hasFailed = false;
  private readonly parts: PartFile[] = [];
  private readonly streams = new Map<number, StoredStream>();
  private lastStreamId = 0;
  private lastPart = 1;
  private held: HeldBatch[] | undefined;
  private freeBytes: number | null = null;
  private checkpointSeconds = 0;
  private readonly appended: { seconds: number; bytes: number }[] = [];
  private readonly said = { slow: false, lowSpace: false };
  private splitting: Promise<void> | undefined;
  private readonly closings: Promise<void>[] = [];

  constructor(private readonly settings: StoreSettings) {
    if (settings.isHeld) this.held = [];
  }

  /** Proves that the file can be written, before any stream is touched. */
  async open(): Promise<void> {
    const { disk, path } = this.settings;
    this.freeBytes = await checkFreeSpace(disk, path);
    try {
      this.parts.push(await this.createPart(path));
      await this.current.queue.flush();
    } catch (error) {
      await this.close();
      throw explainFileError(error, "write", path);
    }
  }

  get current(): PartFile {
    return this.parts.at(-1)!;
  }

  get writtenBytes(): number {
    return this.parts.reduce((sum, { queue }) => sum + queue.writtenBytes, 0);
  }

  get backlogBytes(): number {
    return this.parts.reduce((sum, { queue }) => sum + queue.backlogBytes, 0);
  }

  secondsLeft(): number | null {
    const rate = bytesPerSecond([...this.streams.values()].map(({ header }) => header));
    return this.freeBytes === null || rate === 0 ? null : this.freeBytes / rate;
  }

  newStreamId(): number {
    return ++this.lastStreamId;
  }

  addStream(streamId: number, header: StreamHeader, onKept?: StoredStream["onKept"]): void {
    this.streams.set(streamId, { header, onKept });
    this.current.encoder.addStream(streamId, header);
  }

  addSamples(streamId: number, stampsSeconds: Float64Array, packed: Uint8Array): void {
    if (this.held) {
      const arrivedSeconds = this.settings.clock.nowSeconds();
      const copies = { stampsSeconds: stampsSeconds.slice(), packed: Uint8Array.from(packed) };
      return void this.held.push({ streamId, ...copies, arrivedSeconds });
    }
    this.current.encoder.addPacked(streamId, stampsSeconds, packed);
    this.streams.get(streamId)!.onKept?.(stampsSeconds);
  }

  addClockOffset(streamId: number, offset: RecordedOffset): void {
    this.streams.get(streamId)!.lastOffset = offset;
    this.current.encoder.addClockOffset(streamId, offset);
  }

  /** Starts to keep samples, with those that have arrived since `fromSeconds`. */
  release(fromSeconds: number): void {
    const held = this.held ?? [];
    this.held = undefined;
    for (const { streamId, stampsSeconds, packed, arrivedSeconds } of held) {
      if (arrivedSeconds >= fromSeconds) this.addSamples(streamId, stampsSeconds, packed);
    }
  }

  /** Goes on in a new file. The change is made between two batches, so each is in exactly one. */
  split(): void {
    this.splitting ??= this.createNextPart()
      .then((next) => {
        this.closings.push(this.closePart(this.current));
        this.parts.push(next);
        for (const [streamId, { header, lastOffset }] of this.streams) {
          next.encoder.addStream(streamId, header);
          if (lastOffset) next.encoder.addClockOffset(streamId, lastOffset);
        }
      })
      .catch((error) => {
        const text = `${messageOf(error)} The recording goes on in ${this.current.path}.`;
        this.settings.notify({ level: "error", text });
      })
      .finally(() => (this.splitting = undefined));
  }

  /** To be called a few times a second. */
  check(): void {
    const nowSeconds = this.settings.clock.nowSeconds();
    this.held &&= this.held.filter((batch) => nowSeconds - batch.arrivedSeconds < PRE_ROLL_SECONDS);
    this.checkBacklog(nowSeconds);
    if (nowSeconds - this.checkpointSeconds < CHECKPOINT_SECONDS) return;
    this.checkpointSeconds = nowSeconds;
    this.current.checkpoint();
    void this.checkSpace();
  }

  /** Waits for as long as the disk makes progress. Returns the files, unless they hold no stream. */
  async close(): Promise<string[]> {
    const { clock, disk } = this.settings;
    const closed = new AbortController();
    const closeAll = async () => {
      await this.splitting;
      await Promise.all([...this.closings, ...this.parts.map((part) => this.closePart(part))]);
    };
    void closeAll().then(() => closed.abort());
    for (let bytes = -1; !closed.signal.aborted && bytes !== this.writtenBytes;) {
      bytes = this.writtenBytes;
      await sleep(clock, STUCK_SECONDS, closed.signal);
    }
    if (!closed.signal.aborted)
      this.fail(`The disk of ${this.current.path} does not answer. Check it.`);
    const paths = this.parts.map(({ path }) => path);
    if (this.streams.size > 0) return paths;
    await Promise.allSettled(paths.map((path) => disk.remove(path)));
    return [];
  }

  private async createPart(path: string): Promise<PartFile> {
    const { disk, clock, description } = this.settings;
    const file = await disk.create(path);
    const now = readWallClock(clock);
    const header = fileHeaderXml({
      datetime: now.localTime.replace(/\.\d+([+-]\d\d):/, "$1"),
      writer: `driftlock ${VERSION}`,
      description,
      ...describeWallClock(now),
    });
    return new PartFile(path, file, header, (error) => {
      const explained = explainFileError(error, "write", path);
      const isKnown = explained instanceof UserError;
      this.fail(
        isKnown ? explained.message : `Cannot write ${path}: ${messageOf(error)}. Check the disk.`,
      );
    });
  }

  private async createNextPart(): Promise<PartFile> {
    for (;;) {
      const path = partPath(this.settings.path, ++this.lastPart);
      try {
        return await this.createPart(path);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw explainFileError(error, "write", path);
      }
    }
  }

  private closePart(part: PartFile): Promise<void> {
    const now = describeWallClock(readWallClock(this.settings.clock));
    return part.close(() => now);
  }

  private checkBacklog(nowSeconds: number): void {
    const { appended, backlogBytes, writtenBytes, said } = this;
    if (backlogBytes > 0)
      appended.push({ seconds: nowSeconds, bytes: writtenBytes + backlogBytes });
    while (appended[0] && appended[0].bytes <= writtenBytes) appended.shift();
    const waitedSeconds = nowSeconds - (appended[0]?.seconds ?? nowSeconds);
    const waiting = `${describeBytes(backlogBytes)} wait in memory`;
    if (backlogBytes > MAX_BACKLOG_BYTES) {
      this.fail(
        `The disk is too slow for these streams: ${waiting}, which is the limit. Choose a faster disk.`,
      );
    } else if (waitedSeconds > SLOW_SECONDS && !said.slow) {
      said.slow = true;
      const text = `The disk is slow: ${waiting}. Nothing is dropped, but a crash would lose them.`;
      this.settings.notify({ level: "warning", text });
    } else if (waitedSeconds === 0) said.slow = false;
  }

  private async checkSpace(): Promise<void> {
    this.freeBytes = await this.settings.disk.freeBytes(dirname(this.settings.path));
    const seconds = this.secondsLeft() ?? Infinity;
    if (seconds < LOW_SPACE_SECONDS && !this.said.lowSpace) {
      const text = `The disk will be full in ${describeSeconds(seconds)}. Free some space now.`;
      this.settings.notify({ level: "warning", text });
    }
    this.said.lowSpace = seconds < LOW_SPACE_SECONDS;
  }

  private fail(text: string): void {
    if (!this.hasFailed) this.settings.onFailure(text);
    this.hasFailed = true;
  }
}
