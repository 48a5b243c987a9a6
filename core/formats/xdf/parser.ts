import { UserError } from "../../errors.js";
import { MAX_SAMPLE_BYTES, parseHeader, type StreamHeader } from "../../stream/header.js";
import { MAX_XML_BYTES } from "../../stream/xml.js";
import { decodeNarrow } from "../../text/decode.js";
import type { RecordedOffset } from "../recording.js";
import {
  BOUNDARY,
  MAX_CHUNK_BYTES,
  MAX_STREAMS,
  STAMP_BYTES,
  STREAM_ID_BYTES,
  TAG,
  TAG_BYTES,
  hasStreamId,
  readLength,
} from "./layout.js";
import { SampleWalker, stringsIn } from "./packing.js";
import type { FileWindow } from "./window.js";

/** Bytes that could not be read. */
export interface Damage {
  fromByte: number;
  byteCount: number;
  reason: string;
  /** Nothing readable follows. */
  isAtEnd: boolean;
}

/** Valid until the visitor returns. */
export interface SamplesInFile {
  stampsSeconds: Float64Array;
  packed(): Buffer;
}

export interface XdfVisitor {
  onFileHeader?(xml: string): void;
  onStream?(streamId: number, header: StreamHeader, lostItsDesc: boolean): void;
  onRefusedStream?(streamId: number, reason: string): void;
  onSamples?(streamId: number, samples: SamplesInFile): void;
  onClockOffset?(streamId: number, offset: RecordedOffset): void;
  onFooter?(streamId: number, xml: string): void;
  /** The bytes of each header, footer and string. */
  onText?(bytes: Buffer): void;
  onDamage?(damage: Damage): void;
}

/** Enough to judge any chunk by its start. */
const HEAD_BYTES = 32;
/** After this many false starts, only boundaries end damage, which keeps the search linear. */
const MAX_FALSE_STARTS = 64;
/** A longer chunk of samples is read piece by piece, so that memory does not follow its size. */
const PIECE_BYTES = 4 * 1024 * 1024;
const CUT = "the file ends inside a chunk";

/** How many bytes the window must hold to go on; what is wrong here; or nothing, after progress. */
type ParseOutcome = number | string | undefined;

/** What is left of a chunk of samples. */
interface SampleRun {
  streamId: number;
  /** Null for a stream whose header was refused. */
  walker: SampleWalker | null;
  count: number;
  byteCount: number;
}

/** Hands out a file's chunks. After damage it resumes at the next boundary or other sound chunk. */
export class XdfParser {
  /** Null for a stream whose header was refused. */
  private readonly walkers = new Map<number, SampleWalker | null>();
  private damage: Pick<Damage, "fromByte" | "reason"> | undefined;
  private falseStarts = 0;
  /** Set while the window stands inside a long chunk. */
  private run: SampleRun | undefined;

  constructor(
    private readonly window: FileWindow,
    private readonly visitor: XdfVisitor,
  ) {}

  /** Uses up the window. Returns how many bytes it needs to go on, or 0 at the end of the file. */
  parse(): number {
    const { window } = this;
    while (window.at < window.end) {
      const outcome = this.run ? this.readSamples(this.run, window.at) : this.readChunk();
      if (typeof outcome === "number") return outcome;
      if (outcome === undefined) continue;
      this.damage ??= { fromByte: window.position, reason: outcome };
      this.run = undefined;
      window.at++;
    }
    if (!window.isLast) return HEAD_BYTES;
    if (this.run) this.damage ??= { fromByte: window.position, reason: CUT };
    this.endDamage(true);
    return 0;
  }

  private readChunk(): ParseOutcome {
    const { bytes, view, at, end, isLast } = this.window;
    if (end - at < HEAD_BYTES && !isLast) return HEAD_BYTES;
    const length = readLength(bytes, at, end);
    const tagAt = at + 1 + bytes[at]!;
    const fault = this.checkHead(tagAt, length);
    if (fault) return fault;
    const tag = view.getUint16(tagAt, true);
    const streamId = view.getUint32(tagAt + TAG_BYTES, true);
    const start = tagAt + TAG_BYTES + (hasStreamId(tag) ? STREAM_ID_BYTES : 0);
    const chunkEnd = tagAt + length;
    let outcome: ParseOutcome;
    if (tag === TAG.samples) {
      const walker = this.walkers.get(streamId) ?? null;
      const samplesAt = start + 1 + bytes[start]!;
      const count = readLength(bytes, start, end);
      outcome = this.readSamples(
        { streamId, walker, count, byteCount: chunkEnd - samplesAt },
        samplesAt,
      );
    } else if (chunkEnd > end) outcome = isLast ? CUT : chunkEnd - at;
    else outcome = this.readOther(tag, streamId, start, chunkEnd);
    if (typeof outcome === "string") this.falseStarts++;
    return outcome;
  }

  private checkHead(tagAt: number, length: number): string | undefined {
    const { bytes, view, at, end } = this.window;
    const width = bytes[at];
    if (width !== 1 && width !== 4 && width !== 8) return "no chunk starts there";
    if (tagAt + TAG_BYTES + STREAM_ID_BYTES + 2 > end) return CUT;
    const tag = view.getUint16(tagAt, true);
    if (tag < TAG.fileHeader || tag > TAG.streamFooter) return "a chunk is of an unknown kind";
    const limit = tag === TAG.samples ? MAX_CHUNK_BYTES : MAX_XML_BYTES;
    if (length > limit) return `a chunk claims ${length} bytes, and the limit is ${limit}`;
    const idAt = tagAt + TAG_BYTES;
    const start = idAt + (hasStreamId(tag) ? STREAM_ID_BYTES : 0);
    const size = tagAt + length - start;
    if (size < 0) return "a chunk is too short";
    if (tag === TAG.boundary) {
      const isWhole =
        size === BOUNDARY.length && BOUNDARY.equals(bytes.subarray(start, start + size));
      return start + size > end ? CUT : isWhole ? undefined : "a boundary is damaged";
    }
    if (this.damage && this.falseStarts > MAX_FALSE_STARTS) return this.damage.reason;
    const walker = this.walkers.get(view.getUint32(idAt, true));
    if (tag > TAG.streamHeader && walker === undefined) return "a chunk belongs to no known stream";
    if (tag === TAG.clockOffset)
      return size === 2 * STAMP_BYTES ? undefined : "an offset is damaged";
    if (tag === TAG.samples) {
      const countBytes = 1 + bytes[start]!;
      if (start + countBytes > end) return CUT;
      const count = readLength(bytes, start, end);
      const fits = walker?.fits(count, size - countBytes) ?? count <= size - countBytes;
      return fits ? undefined : "a chunk's count of samples does not fit its size";
    }
    const looksLikeXml = /^<(\?xml|info)/.test(bytes.toString("latin1", start, start + 5));
    return this.damage && !looksLikeXml ? this.damage.reason : undefined;
  }

  private readOther(tag: number, streamId: number, start: number, end: number): ParseOutcome {
    const { window, visitor } = this;
    const { bytes, view } = window;
    const walker = this.walkers.get(streamId);
    const isXml = tag === TAG.fileHeader || tag === TAG.streamHeader || tag === TAG.streamFooter;
    const xml = isXml ? decodeNarrow(bytes.subarray(start, end)) : "";
    // A damaged length would otherwise swallow the chunks that follow, whose tags hold a zero.
    if (/\0[^\0]/.test(xml)) return "a header or footer is damaged";
    if (tag === TAG.streamHeader && walker) return "a stream has a second header";
    this.endDamage(false);
    window.at = end;
    if (isXml) visitor.onText?.(bytes.subarray(start, end));
    if (tag === TAG.fileHeader) visitor.onFileHeader?.(xml);
    else if (tag === TAG.streamHeader) this.readStreamHeader(streamId, xml);
    else if (tag === TAG.streamFooter && walker) visitor.onFooter?.(streamId, xml);
    else if (tag === TAG.clockOffset && walker) {
      const senderSeconds = view.getFloat64(start, true);
      const offsetSeconds = view.getFloat64(start + STAMP_BYTES, true);
      // Some recorders store a failed measurement as NaN.
      if (Number.isFinite(senderSeconds + offsetSeconds))
        visitor.onClockOffset?.(streamId, { senderSeconds, offsetSeconds });
    }
    return undefined;
  }

  private readSamples(run: SampleRun, start: number): ParseOutcome {
    const { window } = this;
    const { bytes, isLast } = window;
    const { streamId, walker } = run;
    const end = start + run.byteCount;
    const isPartial = end > window.end;
    const pieceEnd = Math.min(end, start + PIECE_BYTES);
    if (pieceEnd > window.end && !isLast) return pieceEnd - window.at;
    if (!walker) return this.advance(run, start, Math.min(end, window.end), 0);
    walker.walk(window, start, Math.min(end, window.end), run.count);
    const isWhole = walker.count === run.count && walker.end === end;
    const goesOn = isPartial && walker.count < run.count && walker.ranOut;
    if (!isWhole && !goesOn) return "a chunk's samples are damaged";
    if (goesOn && walker.count === 0) {
      const heldBytes = window.end - window.at;
      if (heldBytes > MAX_SAMPLE_BYTES)
        return `a sample is over the limit of ${MAX_SAMPLE_BYTES} bytes`;
      return isLast ? CUT : Math.min(2 * heldBytes, end - window.at, MAX_SAMPLE_BYTES + 1);
    }
    this.advance(run, start, walker.end, walker.count);
    if (walker.count === 0) return undefined;
    const packed = () => bytes.subarray(start, walker.end);
    if (walker.shape.format === "string" && this.visitor.onText) {
      for (const text of stringsIn(packed(), walker.shape.channelCount)) this.visitor.onText(text);
    }
    this.visitor.onSamples?.(streamId, { stampsSeconds: walker.accept(), packed });
    return undefined;
  }

  private advance(run: SampleRun, start: number, end: number, count: number): undefined {
    this.endDamage(false);
    this.window.at = end;
    run.count -= count;
    run.byteCount -= end - start;
    this.run = run.byteCount > 0 ? run : undefined;
  }

  private readStreamHeader(streamId: number, xml: string): void {
    if (this.walkers.size >= MAX_STREAMS) {
      throw new UserError(`The file holds more than ${MAX_STREAMS} streams, which is the limit.`);
    }
    const whole = tryHeader(xml);
    // Senders write their own `desc`, at times badly. The samples can be read without it.
    const header = typeof whole === "string" ? tryHeader(withoutDesc(xml)) : whole;
    this.walkers.set(streamId, typeof header === "string" ? null : new SampleWalker(header));
    if (typeof header === "string") this.visitor.onRefusedStream?.(streamId, header);
    else this.visitor.onStream?.(streamId, header, header !== whole);
  }

  private endDamage(isAtEnd: boolean): void {
    if (!this.damage) return;
    const byteCount = this.window.position - this.damage.fromByte;
    this.visitor.onDamage?.({ ...this.damage, byteCount, isAtEnd });
    this.damage = undefined;
  }
}

function withoutDesc(xml: string): string {
  const start = xml.indexOf("<desc>");
  return start < 0 ? xml : `${xml.slice(0, start)}<desc/></info>`;
}

/** The header, or why it is refused. */
function tryHeader(xml: string): StreamHeader | string {
  try {
    return parseHeader(xml);
  } catch (error) {
    if (error instanceof UserError) return error.message;
    throw error;
  }
}
