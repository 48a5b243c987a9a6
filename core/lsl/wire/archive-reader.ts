import { STAMP_BYTES, lengthBytes, writeLength } from "../../formats/xdf/layout.js";
import type { StreamHeader } from "../../stream/header.js";
import { bytesPerValue } from "../../stream/samples.js";
import { TAGS } from "../packing.js";
import { ARCHIVE_MAGIC, CLASS_NUMBERS } from "./archive.js";
import type { FeedReader } from "./feed-reader.js";
import { NOT_LSL, PORT_TAKEN } from "./messages.js";

const BUFFER_BYTES = 64 * 1024;
const WIDEST_NUMBER = 8;
const LENGTH_BYTES = 4;

// Shared by all readers, since a conversion never overlaps another. One byte may become eight.
let converted: Buffer | undefined;

/** Rewrites a feed of protocol 1.00 as one of 1.10, number by number, for `samples` to read. */
export class ArchiveReader {
  private readonly bytes = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private end = 0;
  private hasHead = false;
  private next: "tag" | "stamp" | "value" = "tag";
  private channel = 0;
  private textBytesLeft = 0;

  constructor(
    private readonly header: StreamHeader,
    private readonly samples: FeedReader,
  ) {}

  space(): Buffer {
    return this.bytes.subarray(this.end);
  }

  commit(byteCount: number): void {
    if (this.samples.fault) return;
    this.end += byteCount;
    const start = this.hasHead ? 0 : this.readHead();
    const usedBytes = this.hasHead ? this.convert(start) : 0;
    this.bytes.copyWithin(0, usedBytes, this.end);
    this.end -= usedBytes;
    if (this.end < BUFFER_BYTES) return;
    this.samples.fault ??= NOT_LSL;
    this.end = 0;
  }

  /** The magic byte, a version, the short header and the class. Gives where they end. */
  private readHead(): number {
    const head = this.bytes.subarray(0, this.end);
    const lengthAt = 2 + (head[1] ?? 0);
    const width = head[lengthAt];
    if (width === undefined || lengthAt + 1 + width > head.length) return 0;
    if (head[0] !== ARCHIVE_MAGIC || width < 1 || width > LENGTH_BYTES) {
      this.samples.fault = NOT_LSL;
      return 0;
    }
    const end = lengthAt + 1 + width + head.readUIntLE(lengthAt + 1, width) + CLASS_NUMBERS;
    if (end > head.length) return 0;
    const uid = /<uid>([^<]*)</.exec(head.toString("latin1", 0, end))?.[1];
    if (uid !== this.header.uid) this.samples.fault = PORT_TAKEN;
    this.hasHead = true;
    return end;
  }

  /** Gives the position of the first number that is not whole yet. */
  private convert(start: number): number {
    const { bytes, end } = this;
    const out = (converted ??= Buffer.allocUnsafeSlow(BUFFER_BYTES * WIDEST_NUMBER));
    let [from, at] = [start, 0];
    let isMalformed = false;
    while (from < end) {
      if (this.textBytesLeft > 0) {
        const count = bytes.copy(out, at, from, Math.min(end, from + this.textBytesLeft));
        this.textBytesLeft -= count;
        [from, at] = [from + count, at + count];
        continue;
      }
      const signedSize = bytes.readInt8(from);
      const [size, width] = [Math.abs(signedSize), this.nextWidth()];
      isMalformed = size > width;
      if (isMalformed || from + 1 + size > end) break;
      for (let index = 0; index < width; index++) {
        out[at + index] = index < size ? bytes[from + 1 + index]! : signedSize < 0 ? 0xff : 0;
      }
      from += 1 + size;
      at += this.advance(out, at, width);
    }
    this.samples.write(out.subarray(0, at));
    if (isMalformed) this.samples.fault ??= "it sent a malformed number";
    return from;
  }

  private nextWidth(): number {
    if (this.next === "value") return bytesPerValue(this.header.format) || LENGTH_BYTES;
    return this.next === "tag" ? 1 : STAMP_BYTES;
  }

  /** Takes note of the number at `at`, and gives how many bytes it takes in the end. */
  private advance(out: Buffer, at: number, width: number): number {
    const { next, header } = this;
    if (next === "value") this.channel++;
    if (next === "tag" && out[at] === TAGS.wireStamped) this.next = "stamp";
    else this.next = this.channel < header.channelCount ? "value" : "tag";
    if (this.next === "tag") this.channel = 0;
    if (next !== "value" || header.format !== "string") return width;
    this.textBytesLeft = out.readUInt32LE(at);
    writeLength(out, at, this.textBytesLeft);
    return lengthBytes(this.textBytesLeft);
  }
}
