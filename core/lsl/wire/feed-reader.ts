import { STAMP_BYTES } from "../../formats/xdf/layout.js";
import { MAX_SAMPLE_BYTES, type StreamHeader } from "../../stream/header.js";
import { bytesPerValue } from "../../stream/samples.js";
import { TAGS, TEXT_WIDTHS, receivedSamples, textLengthAt, withXdfLengths } from "../packing.js";
import type { ReceivedSamples } from "../transport.js";
import { PATTERN_SAMPLES, testPattern } from "./messages.js";

const FIRST_BUFFER_BYTES = 64 * 1024;
/** A buffer that reads keep filling grows to this, so that a fast stream takes few of them. */
const LARGEST_READ_BYTES = 1024 * 1024;
/** Room to give a block's first sample a stamp of its own, without moving the block. */
const START = STAMP_BYTES;
const INCOMPLETE = -1;
const { wireDeduced, wireStamped, xdfDeduced, xdfStamped } = TAGS;

// Shared by all readers, since a scan never overlaps another.
let scannedStamps = new Float64Array(4096);

/**
 * Turns the bytes of protocol 1.10 into whole samples. No I/O: the socket reads straight
 * into `space()`, and the samples are handed on where they lie, with only their tags rewritten.
 */
export class FeedReader {
  /** Once set, nothing more is read. */
  fault?: string;
  private phase: "pattern" | "samples" = "pattern";
  private bytes = Buffer.allocUnsafeSlow(FIRST_BUFFER_BYTES);
  private view = new DataView(this.bytes.buffer);
  private start = START;
  private end = START;
  private pattern?: Buffer;
  private lastSeconds = 0;
  private usesTwoByteLengths = false;
  /** Negative for text. */
  private readonly rowBytes: number;
  private readonly periodSeconds: number;
  /** How far the unfinished text sample has been walked, so that it is not walked again. */
  private walked = { channels: 0, bytes: 0 };

  constructor(
    private readonly header: StreamHeader,
    private readonly onReady: () => void,
    private readonly onSamples: (samples: ReceivedSamples) => void,
  ) {
    const { format, channelCount, nominalRateHz } = header;
    this.rowBytes = format === "string" ? -1 : channelCount * bytesPerValue(format);
    this.periodSeconds = nominalRateHz > 0 ? 1 / nominalRateHz : 0;
  }

  /** Where the next bytes go. Never empty. */
  space(): Buffer {
    return this.bytes.subarray(this.end);
  }

  /** Call it when `byteCount` bytes have been put into `space()`. */
  commit(byteCount: number): void {
    if (this.fault) return;
    this.end += byteCount;
    if (this.phase === "pattern") this.readPattern();
    if (this.phase === "samples") this.readSamples();
    this.makeSpace();
  }

  /** For bytes that were not read into `space()`. */
  write(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && !this.fault;) {
      const byteCount = bytes.copy(this.space(), 0, at);
      at += byteCount;
      this.commit(byteCount);
    }
  }

  private readPattern(): void {
    // It is built only once the sender has backed its channel count with bytes.
    const leastRowBytes = Math.max(this.rowBytes, this.header.channelCount);
    const receivedBytes = this.end - this.start;
    if (receivedBytes < PATTERN_SAMPLES * leastRowBytes) return;
    const pattern = (this.pattern ??= testPattern(this.header));
    const length = Math.min(pattern.length, receivedBytes);
    if (this.bytes.compare(pattern, 0, length, this.start, this.start + length) !== 0) {
      this.fault = "its test samples are wrong, so its values cannot be trusted";
    } else if (length === pattern.length) {
      this.start += length;
      this.pattern = undefined;
      this.phase = "samples";
      this.onReady();
    }
  }

  private readSamples(): void {
    let first = this.start;
    const mostSamples = (this.end - first) / (1 + Math.max(this.rowBytes, 0));
    if (scannedStamps.length < mostSamples) scannedStamps = new Float64Array(mostSamples * 2);
    const count = this.scan(scannedStamps);
    if (count === 0) return;
    const stampsSeconds = scannedStamps.slice(0, count);
    this.lastSeconds = stampsSeconds[count - 1]!;
    // So that each block stands alone, wherever a recorder puts it.
    if (this.bytes[first] === xdfDeduced) {
      first -= STAMP_BYTES;
      this.bytes[first] = xdfStamped;
      this.view.setFloat64(first + 1, stampsSeconds[0]!, true);
    }
    let packed: Buffer = this.bytes.subarray(first, this.start);
    if (this.usesTwoByteLengths) packed = withXdfLengths(packed, this.header.channelCount);
    this.onSamples(receivedSamples(packed, stampsSeconds, this.header));
  }

  /** The only work that is done for each sample. */
  private scan(stamps: Float64Array): number {
    const { bytes, view, end, rowBytes, periodSeconds } = this;
    let seconds = this.lastSeconds;
    let at = this.start;
    let count = 0;
    while (at < end) {
      const tag = bytes[at];
      const isStamped = tag === wireStamped;
      if (!isStamped && tag !== wireDeduced) {
        this.fault = `it sent a sample with the unknown tag ${tag}`;
        break;
      }
      const valuesAt = isStamped ? at + 1 + STAMP_BYTES : at + 1;
      const next = rowBytes < 0 ? this.endOfTexts(valuesAt) : valuesAt + rowBytes;
      if (next > end || next === INCOMPLETE) break;
      seconds = isStamped ? view.getFloat64(at + 1, true) : seconds + periodSeconds;
      stamps[count++] = seconds;
      bytes[at] = isStamped ? xdfStamped : xdfDeduced;
      at = next;
    }
    this.start = at;
    return count;
  }

  private endOfTexts(valuesAt: number): number {
    const { bytes, end, walked } = this;
    for (; walked.channels < this.header.channelCount; walked.channels++) {
      const at = valuesAt + walked.bytes;
      if (at >= end) return INCOMPLETE;
      const width = bytes[at]!;
      if (!TEXT_WIDTHS.includes(width)) return this.refuse("it sent a malformed string");
      if (width === 2) this.usesTwoByteLengths = true;
      if (at + 1 + width > end) return INCOMPLETE;
      walked.bytes += 1 + width + textLengthAt(bytes, at);
      if (walked.bytes > MAX_SAMPLE_BYTES) {
        return this.refuse(
          `it announced a sample of ${walked.bytes} bytes, and the limit is ${MAX_SAMPLE_BYTES}`,
        );
      }
    }
    const next = valuesAt + walked.bytes;
    if (next > end) return INCOMPLETE;
    walked.channels = walked.bytes = 0;
    return next;
  }

  private refuse(fault: string): number {
    this.fault = fault;
    return INCOMPLETE;
  }

  /** Memory follows the bytes that came, never the sizes that were claimed. */
  private makeSpace(): void {
    const { bytes, start, end } = this;
    const keptBytes = end - start;
    const wasFilled = end === bytes.length;
    if (wasFilled && (bytes.length < LARGEST_READ_BYTES || keptBytes > bytes.length / 2)) {
      this.bytes = Buffer.allocUnsafeSlow(bytes.length * 2);
      this.view = new DataView(this.bytes.buffer);
    }
    if (keptBytes > 0 && (this.bytes !== bytes || start !== START)) {
      bytes.copy(this.bytes, START, start, end);
    }
    this.start = START;
    this.end = START + keptBytes;
  }
}
