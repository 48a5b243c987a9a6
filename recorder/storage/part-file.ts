import { codeOf } from "../../core/errors.js";
import { XdfEncoder } from "../../core/formats/xdf/encoder.js";
import { WriteQueue } from "../../core/formats/xdf/write-queue.js";
import type { XmlTree } from "../../core/stream/xml.js";
import type { Disk, DiskFile } from "./disk.js";
import { COPY_STEP_BYTES, copyBytes, rescueTo } from "./rescue.js";

/** Some network and FUSE file systems cannot sync, which is no fault of the disk. */
const CANNOT_SYNC = ["EINVAL", "ENOTSUP", "ENOSYS"];
/** Takes in the file header's wall clock, which no other file has. */
const FINGERPRINT_BYTES = 512;
/** How often a rescue catches up with the growing file before writes have to wait for it. */
const CATCH_UP_ROUNDS = 3;

export interface PartListener {
  onFault(error: unknown): void;
  /** The part has its new path. */
  onRescued(lostPath: string): void;
  onRescueFailed(error: unknown): void;
  onOverwritten(): void;
}

/** One XDF file being recorded. Whatever is encoded goes to the operating system at once. */
export class PartFile {
  readonly encoder: XdfEncoder;
  readonly queue: WriteQueue;
  /** `overwritten`: another program wrote into the file itself, so there is nothing to rescue. */
  state: "intact" | "gone" | "overwritten" = "intact";
  /** Places between two chunks: the last that is written, and those that wait. */
  private readonly borders = [0];
  private fingerprint: Buffer | undefined;
  private fileBytes = 0;
  private isFlushDue = false;
  /** The end of a rescue takes its turn between two writes. */
  private lastTurn: Promise<unknown> = Promise.resolve();
  private syncing: Promise<void> | undefined;
  private verifying: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    public path: string,
    private file: DiskFile,
    private readonly disk: Disk,
    fileHeaderXml: string,
    private readonly listener: PartListener,
  ) {
    this.queue = new WriteQueue((bytes) => this.inTurn(() => this.write(bytes)));
    this.encoder = new XdfEncoder((bytes) => this.append(bytes), fileHeaderXml);
  }

  /** Makes what is written survive a power cut, and gives readers a place to resume. */
  checkpoint(): void {
    this.encoder.addBoundary();
    this.syncing ??= this.sync(this.file)
      .catch(this.onFault)
      .finally(() => (this.syncing = undefined));
  }

  /** Makes sure that the path still leads to what was written, and rescues it if not. */
  verify(): void {
    if (this.closing) return;
    this.verifying ??= this.verifyOnce().finally(() => (this.verifying = undefined));
  }

  /** Never rejects: faults go to the listener. */
  close(footerFields: (streamId: number) => XmlTree): Promise<void> {
    if (this.closing) return this.closing;
    this.encoder.addFooters(footerFields);
    return (this.closing = this.finish().catch(this.onFault));
  }

  private readonly onFault = (error: unknown): void => this.listener.onFault(error);

  private async finish(): Promise<void> {
    await this.verifying;
    try {
      await this.queue.flush();
    } catch (error) {
      this.onFault(error);
      // Other readers fail on a file that ends inside a chunk.
      this.dropPassedBorders();
      this.fileBytes = this.borders[0]!;
      await this.file.truncate(this.fileBytes).catch(this.onFault);
    }
    await Promise.all([this.syncing, this.sync(this.file).catch(this.onFault)]);
    await this.verifyOnce();
    await this.file.close();
  }

  private async verifyOnce(): Promise<void> {
    const { file, fileBytes, fingerprint } = this;
    if (this.state === "overwritten" || !fingerprint) return;
    try {
      const { isAtPath, bytes } = await file.inspect();
      if (bytes < fileBytes || !fingerprint.equals(await file.read(0, fingerprint.length))) {
        this.state = "overwritten";
        this.listener.onOverwritten();
      } else if (isAtPath) this.state = "intact";
      else await this.rescue();
    } catch (error) {
      this.onFault(error);
    }
  }

  private async rescue(): Promise<void> {
    const { path: lostPath, file: lost, state } = this;
    try {
      this.path = await rescueTo(this.disk, lostPath, (file) => this.moveTo(file));
    } catch (error) {
      // The open file still takes samples, and each later check tries again.
      this.state = "gone";
      if (state !== "gone") this.listener.onRescueFailed(error);
      return;
    }
    this.state = "intact";
    this.listener.onRescued(lostPath);
    await this.syncing;
    await lost.close();
  }

  private async moveTo(file: DiskFile): Promise<void> {
    let copiedBytes = 0;
    const catchUp = async (): Promise<void> => {
      const { fileBytes } = this;
      await copyBytes(this.file, file, copiedBytes, fileBytes);
      await this.sync(file);
      copiedBytes = fileBytes;
    };
    for (let round = 0; round < CATCH_UP_ROUNDS; round++)
      if (this.fileBytes - copiedBytes > COPY_STEP_BYTES) await catchUp();
    await this.inTurn(async () => {
      await catchUp();
      this.file = file;
    });
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const turn = this.lastTurn.then(work);
    // Whoever asked for the work hears of its failure.
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  private async write(bytes: Buffer): Promise<void> {
    await this.file.write(bytes);
    this.fingerprint ??= Buffer.from(bytes.subarray(0, FINGERPRINT_BYTES));
    this.fileBytes += bytes.length;
  }

  private dropPassedBorders(): void {
    const { borders, queue } = this;
    while (borders.length > 1 && borders[1]! <= queue.writtenBytes) borders.shift();
  }

  private sync(file: DiskFile): Promise<void> {
    return file.sync().catch((error) => {
      if (!CANNOT_SYNC.includes(codeOf(error) ?? "")) throw error;
    });
  }

  private append(bytes: Uint8Array): void {
    this.queue.append(bytes);
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    // All streams that deliver in one turn of the event loop share one write.
    setImmediate(() => {
      this.isFlushDue = false;
      this.dropPassedBorders();
      this.borders.push(this.queue.writtenBytes + this.queue.backlogBytes);
      this.queue.flush().catch(this.onFault);
    });
  }
}
