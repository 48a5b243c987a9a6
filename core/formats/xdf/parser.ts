import { UserError } from "../../errors.js";
import { parseHeader, type StreamHeader } from "../../stream/header.js";
import type { SampleValues } from "../../stream/samples.js";
import { MAX_XML_BYTES } from "../../stream/xml.js";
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
import { SampleWalker } from "./packing.js";
import type { FileWindow } from "./window.js";

/** Bytes that could not be read. */
export interface Damage {
  fromByte: number;
  byteCount: number;
  reason: string;
  /** Nothing readable follows. */
  isAtEnd: boolean;
}

/** Valid until the visitor returns. Use `packed` or `values`, once. */
export interface SamplesInFile {
  stampsSeconds: Float64Array;
  packed(): Uint8Array;
  values(): SampleValues;
}

export interface XdfVisitor {
  onFileHeader?(xml: string): void;
  onStream?(streamId: number, header: StreamHeader, lostItsDesc: boolean): void;
  onRefusedStream?(streamId: number, reason: string): void;
  onSamples?(streamId: number, samples: SamplesInFile): void;
  onClockOffset?(streamId: number, offset: RecordedOffset): void;
  onFooter?(streamId: number, xml: string): void;
  onDamage?(damage: Damage): void;
}

/** Enough to judge any chunk by its start. */
const HEAD_BYTES = 32;
/** After this many false starts, only boundaries end damage, which keeps the search linear. */
const MAX_FALSE_STARTS = 64;
const CUT = "the file ends inside a chunk";

/** Hands out a file's chunks. After damage it resumes at the next boundary or other sound chunk. */
export class XdfParser {
  /** Null for a stream whose header was refused. */
  private readonly walkers = new Map<number, SampleWalker | null>();
  private damage: Pick<Damage, "fromByte" | "reason"> | undefined;
  private falseStarts = 0;

  constructor(
    private readonly window: FileWindow,
    private readonly visitor: XdfVisitor,
  ) {}

  /** Uses up the window. Returns how many bytes it needs to go on, or 0 at the end of the file. */
  parse(): number {
    const { window } = this;
    while (window.at < window.end) {
      const { bytes, at, end, isLast } = window;
      if (end - at < HEAD_BYTES && !isLast) return HEAD_BYTES;
      const length = readLength(bytes, at, end);
      const tagAt = at + 1 + bytes[at]!;
      let fault = this.checkHead(tagAt, length);
      if (!fault) {
        if (tagAt + length > end && !isLast) return tagAt + length - at;
        fault = this.readChunk(tagAt, tagAt + length);
        if (fault) this.falseStarts++;
      }
      if (fault) this.damage ??= { fromByte: window.position, reason: fault };
      if (fault) window.at++;
    }
    if (!window.isLast) return HEAD_BYTES;
    this.endDamage(true);
    return 0;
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
      const fits = walker?.fits(readLength(bytes, start, end), size - countBytes) ?? true;
      return fits ? undefined : "a chunk's count of samples does not fit its size";
    }
    const looksLikeXml = /^<(\?xml|info)/.test(bytes.toString("latin1", start, start + 5));
    return this.damage && !looksLikeXml ? this.damage.reason : undefined;
  }

  private readChunk(tagAt: number, end: number): string | undefined {
    const { window, visitor } = this;
    const { bytes, view } = window;
    const tag = view.getUint16(tagAt, true);
    const streamId = view.getUint32(tagAt + TAG_BYTES, true);
    const start = tagAt + TAG_BYTES + (hasStreamId(tag) ? STREAM_ID_BYTES : 0);
    const walker = this.walkers.get(streamId);
    if (tag === TAG.samples && walker) return this.readSamples(streamId, walker, start, end);
    if (end > window.end) return CUT;
    const isXml = tag === TAG.fileHeader || tag === TAG.streamHeader || tag === TAG.streamFooter;
    const xml = isXml ? bytes.toString("utf8", start, end) : "";
    // A damaged length would otherwise swallow the chunks that follow, whose tags hold a zero.
    if (/\0[^\0]/.test(xml)) return "a header or footer is damaged";
    if (tag === TAG.streamHeader && walker) return "a stream has a second header";
    this.endDamage(false);
    window.at = end;
    if (tag === TAG.fileHeader) visitor.onFileHeader?.(xml);
    else if (tag === TAG.streamHeader) this.readStreamHeader(streamId, xml);
    else if (tag === TAG.streamFooter && walker) visitor.onFooter?.(streamId, xml);
    else if (tag === TAG.clockOffset && walker) {
      visitor.onClockOffset?.(streamId, {
        senderSeconds: view.getFloat64(start, true),
        offsetSeconds: view.getFloat64(start + STAMP_BYTES, true),
      });
    }
    return undefined;
  }

  private readSamples(streamId: number, walker: SampleWalker, countAt: number, end: number) {
    const { window } = this;
    const { bytes } = window;
    const claimedCount = readLength(bytes, countAt, window.end);
    const start = countAt + 1 + bytes[countAt]!;
    walker.walk(window, start, Math.min(end, window.end), claimedCount);
    const isWhole = walker.count === claimedCount && walker.end === end;
    const isCut = end > window.end && walker.count < claimedCount && walker.ranOut;
    // In a chunk that is cut, the first sample vouches for nothing: the damage may be in a length.
    if (isCut && walker.count === 0) return CUT;
    if (!isWhole && !isCut) return "a chunk's samples are damaged";
    this.endDamage(false);
    window.at = walker.end;
    if (walker.count > 0) {
      this.visitor.onSamples?.(streamId, {
        stampsSeconds: walker.accept(),
        packed: () => bytes.subarray(start, walker.end),
        values: () => walker.takeValues(bytes, start),
      });
    }
    if (isCut) this.damage = { fromByte: window.position, reason: CUT };
    return undefined;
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
