import { codeOf } from "../../core/errors.js";
import { XdfEncoder } from "../../core/formats/xdf/encoder.js";
import { WriteQueue } from "../../core/formats/xdf/write-queue.js";
import type { XmlTree } from "../../core/stream/xml.js";
import type { DiskFile } from "./disk.js";

/** Some network and FUSE file systems cannot sync, which is no fault of the disk. */
const CANNOT_SYNC = ["EINVAL", "ENOTSUP", "ENOSYS"];

/** One XDF file being recorded. Whatever is encoded goes to the operating system at once. */
export class PartFile {
  readonly encoder: XdfEncoder;
  readonly queue: WriteQueue;
  /** Places between two chunks: the last that is written, and those that wait. */
  private readonly borders = [0];
  private isFlushDue = false;
  private syncing: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly path: string,
    private readonly file: DiskFile,
    fileHeaderXml: string,
    private readonly onFault: (error: unknown) => void,
  ) {
    this.queue = new WriteQueue((bytes) => file.write(bytes));
    this.encoder = new XdfEncoder((bytes) => this.append(bytes), fileHeaderXml);
  }

  /** Makes what is written survive a power cut, and gives readers a place to resume. */
  checkpoint(): void {
    this.encoder.addBoundary();
    this.syncing ??= this.sync().finally(() => (this.syncing = undefined));
  }

  /** Never rejects: faults go to `onFault`. */
  close(footerFields: (streamId: number) => XmlTree): Promise<void> {
    if (this.closing) return this.closing;
    this.encoder.addFooters(footerFields);
    return (this.closing = this.queue
      .flush()
      .catch((error) => {
        this.onFault(error);
        // Other readers fail on a file that ends inside a chunk.
        this.dropPassedBorders();
        return this.file.truncate(this.borders[0]!).catch(this.onFault);
      })
      .then(() => Promise.all([this.syncing, this.sync()]))
      .then(() => this.file.close())
      .catch(this.onFault));
  }

  private dropPassedBorders(): void {
    const { borders, queue } = this;
    while (borders.length > 1 && borders[1]! <= queue.writtenBytes) borders.shift();
  }

  private sync(): Promise<void> {
    return this.file.sync().catch((error) => {
      if (!CANNOT_SYNC.includes(codeOf(error) ?? "")) this.onFault(error);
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
