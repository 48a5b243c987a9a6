import { basename, dirname, join } from "node:path";
import { sleep, type Clock } from "../../core/clock.js";
import { codeOf, messageOf } from "../../core/errors.js";
import type { RecordedOffset } from "../../core/formats/recording.js";
import { fileHeaderXml } from "../../core/formats/xdf/encoder.js";
import { describeWallClock } from "../../core/formats/xdf/file-header.js";
import { namedParts, partPath } from "../../core/formats/xdf/parts.js";
import type { StreamHeader } from "../../core/stream/header.js";
import { VERSION } from "../../core/version.js";
import type { Notice } from "../types.js";
import { readWallClock } from "../wall-clock.js";
import { DiskWatch } from "./disk-watch.js";
import { writeError, type Disk } from "./disk.js";
import { PartFile } from "./part-file.js";
import { rescueText } from "./rescue.js";
import { bytesPerSecond, checkFreeSpace } from "./space.js";

const CHECKPOINT_SECONDS = 2;
/** How often the path is checked to lead to the open file. */
const VERIFY_SECONDS = 0.7;
const STUCK_SECONDS = 10;
/** Covers the time that `__start` takes to get here. */
const PRE_ROLL_SECONDS = 2;

export interface StoreSettings {
  path: string;
  disk: Disk;
  clock: Clock;
  description?: string;
  /** Keep no samples until `release`. */
  isHeld: boolean;
  /** If `path` exists, continue that recording in a new part. */
  resume?: boolean;
  notify: (notice: Notice) => void;
  /** Samples are lost, but the recording goes on. */
  onProblem(text: string): void;
  /** Called at most once, with cause and remedy. */
  onFailure(text: string): void;
}

interface StoredStream {
  header: StreamHeader;
  onKept?: (stampsSeconds: Float64Array) => void;
  /** Of the sender's present clock. A new part gets it, in case it ends before the next. */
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
  /** The parts that were there before a resumed recording. */
  earlierPaths: string[] = [];
  private readonly parts: PartFile[] = [];
  private readonly streams = new Map<number, StoredStream>();
  private lastStreamId = 0;
  private lastPart = 1;
  private held: HeldBatch[] | undefined;
  private readonly watch: DiskWatch;
  private checkpointSeconds = 0;
  private verifiedSeconds = 0;
  private isClosing = false;
  private splitting: Promise<void> | undefined;
  private readonly closings: Promise<void>[] = [];

  constructor(private readonly settings: StoreSettings) {
    if (settings.isHeld) this.held = [];
    this.watch = new DiskWatch(settings.notify, (text) => this.fail(text));
  }

  /** Proves that the file can be written, before any stream is touched. */
  async open(): Promise<void> {
    const { disk, path, resume } = this.settings;
    this.watch.freeBytes = await checkFreeSpace(disk, path);
    const isResumed = resume && (await disk.exists(path));
    if (isResumed) {
      const later = await namedParts(path);
      this.earlierPaths = [path, ...later.map((part) => part.path)];
      this.lastPart = later.at(-1)?.number ?? 1;
    }
    try {
      this.parts.push(await (isResumed ? this.createNextPart() : this.createPart(path)));
      await this.current.queue.flush();
    } catch (error) {
      await this.close();
      throw writeError(error, path);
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
    return this.watch.secondsLeft(this.declaredBytesPerSecond());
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

  /** For a stream that is lost: it may return on another clock. */
  forgetClock(streamId: number): void {
    const stream = this.streams.get(streamId);
    if (stream) stream.lastOffset = undefined;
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
    if (this.isClosing) return;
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
        const text = `${messageOf(error)} The recording continues in ${this.current.path}.`;
        this.settings.notify({ level: "error", text });
      })
      .finally(() => (this.splitting = undefined));
  }

  /** To be called a few times a second. */
  check(): void {
    const nowSeconds = this.settings.clock.nowSeconds();
    this.held &&= this.held.filter((batch) => nowSeconds - batch.arrivedSeconds < PRE_ROLL_SECONDS);
    this.watch.checkBacklog(nowSeconds, this.writtenBytes, this.backlogBytes);
    if (nowSeconds - this.verifiedSeconds >= VERIFY_SECONDS) {
      this.verifiedSeconds = nowSeconds;
      this.current.verify();
    }
    if (nowSeconds - this.checkpointSeconds < CHECKPOINT_SECONDS) return;
    this.checkpointSeconds = nowSeconds;
    this.current.checkpoint();
    void this.checkSpace();
  }

  /** Waits for as long as the disk makes progress. Returns the files, unless they hold no stream. */
  async close(): Promise<string[]> {
    const { clock, disk } = this.settings;
    this.isClosing = true;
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
      this.fail(`The disk of ${this.current.path} does not respond. Check it.`);
    const paths = this.parts.filter(({ state }) => state === "intact").map(({ path }) => path);
    for (const { path, state } of this.parts) {
      if (state === "gone")
        this.settings.onProblem(`${path} was deleted or moved, and could not be saved again.`);
    }
    if (this.streams.size > 0) return paths;
    await Promise.allSettled(paths.map((path) => disk.remove(path)));
    return [];
  }

  private async createPart(path: string): Promise<PartFile> {
    const { disk, clock, description, notify } = this.settings;
    const file = await disk.create(path);
    const now = readWallClock(clock);
    const header = fileHeaderXml({
      datetime: now.localTime.replace(/\.\d+([+-]\d\d):/, "$1"),
      writer: `driftlock ${VERSION}`,
      description,
      ...describeWallClock(now),
    });
    const part: PartFile = new PartFile(path, file, disk, header, {
      onFault: (error) => this.fail(writeError(error, part.path).message),
      onRescued: (lostPath) => notify({ level: "warning", text: rescueText(lostPath, part.path) }),
      onRescueFailed: (error) => {
        const text = `${part.path} was deleted or moved, and cannot be saved again. ${writeError(error, part.path).message} Do not stop the recording until you have corrected this: its samples can still be saved.`;
        notify({ level: "error", text });
      },
      onOverwritten: () => {
        const next = this.isClosing ? "" : " The recording continues in a new file.";
        this.settings.onProblem(
          `Another program overwrote ${part.path}, so the samples in it are lost.${next}`,
        );
        if (part === this.current) this.split();
      },
    });
    return part;
  }

  private async createNextPart(): Promise<PartFile> {
    const { path: first } = this.settings;
    // A rescue may have taken the recording to another folder.
    const folder = dirname(this.parts.at(-1)?.path ?? first);
    for (;;) {
      const path = join(folder, basename(partPath(first, ++this.lastPart)));
      try {
        return await this.createPart(path);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw writeError(error, path);
      }
    }
  }

  private closePart(part: PartFile): Promise<void> {
    const now = describeWallClock(readWallClock(this.settings.clock));
    return part.close(() => now);
  }

  private declaredBytesPerSecond(): number {
    return bytesPerSecond([...this.streams.values()].map(({ header }) => header));
  }

  private async checkSpace(): Promise<void> {
    this.watch.freeBytes = await this.settings.disk.freeBytes(dirname(this.current.path));
    this.watch.checkSpace(this.declaredBytesPerSecond());
  }

  private fail(text: string): void {
    if (!this.hasFailed) this.settings.onFailure(text);
    this.hasFailed = true;
  }
}
