import type { SampleBlock } from "../../stream/samples.js";
import { element, renderXml, type XmlTree } from "../../stream/xml.js";
import type { RecordedOffset } from "../recording.js";
import {
  BOUNDARY,
  SIGNATURE,
  STAMP_BYTES,
  STREAM_ID_BYTES,
  TAG,
  TAG_BYTES,
  hasStreamId,
  lengthBytes,
  writeLength,
} from "./layout.js";
import { packSamples } from "./packing.js";

interface Tally {
  count: number;
  firstSeconds: number;
  lastSeconds: number;
  offsets: RecordedOffset[];
}

/** Readers take offsets from their chunks. The footer's copy is thinned to stay a modest size. */
const MAX_FOOTER_OFFSETS = 2000;

export function fileHeaderXml(fields: XmlTree = {}): string {
  return renderXml(element("info", { version: "1.0", ...fields }));
}

/** Turns streams into the bytes of an XDF file. `emit` must copy or use them before it returns. */
export class XdfEncoder {
  private readonly tallies = new Map<number, Tally>();
  private readonly head = Buffer.alloc(32);

  constructor(
    private readonly emit: (bytes: Uint8Array) => void,
    headerXml = fileHeaderXml(),
  ) {
    emit(SIGNATURE);
    this.addChunk(TAG.fileHeader, 0, Buffer.from(headerXml));
  }

  addStream(streamId: number, header: { xml: string }): void {
    this.tallies.set(streamId, { count: 0, firstSeconds: 0, lastSeconds: 0, offsets: [] });
    this.addChunk(TAG.streamHeader, streamId, Buffer.from(header.xml));
  }

  addBlock(streamId: number, block: SampleBlock): void {
    this.addPacked(streamId, block.stampsSeconds, packSamples(block));
  }

  /** Samples that are already laid out as in a chunk. */
  addPacked(streamId: number, stampsSeconds: Float64Array, packed: Uint8Array): void {
    const count = stampsSeconds.length;
    if (count === 0) return;
    const tally = this.tallies.get(streamId)!;
    if (tally.count === 0) tally.firstSeconds = stampsSeconds[0]!;
    tally.lastSeconds = stampsSeconds[count - 1]!;
    tally.count += count;
    // The first sample always gets its stamp, so that a chunk is right even if others are lost.
    const rest = packed.subarray(1 + packed[0]!);
    const size = lengthBytes(count) + 1 + STAMP_BYTES + rest.length;
    const stampAt = writeLength(this.head, this.writeHead(TAG.samples, streamId, size), count);
    this.head[stampAt] = STAMP_BYTES;
    this.emit(this.head.subarray(0, this.head.writeDoubleLE(stampsSeconds[0]!, stampAt + 1)));
    this.emit(rest);
  }

  addClockOffset(streamId: number, { senderSeconds, offsetSeconds }: RecordedOffset): void {
    this.tallies.get(streamId)!.offsets.push({ senderSeconds, offsetSeconds });
    const content = Buffer.allocUnsafe(2 * STAMP_BYTES);
    content.writeDoubleLE(offsetSeconds, content.writeDoubleLE(senderSeconds));
    this.addChunk(TAG.clockOffset, streamId, content);
  }

  addBoundary(): void {
    this.addChunk(TAG.boundary, 0, BOUNDARY);
  }

  /** Ends every stream. `more` gives further fields for a stream's footer. */
  addFooters(more: (streamId: number) => XmlTree = () => ({})): void {
    this.addBoundary();
    for (const [streamId, { count, firstSeconds, lastSeconds, offsets }] of this.tallies) {
      const stride = Math.ceil(offsets.length / MAX_FOOTER_OFFSETS);
      const offset = offsets
        .filter((_, index) => index % stride === 0)
        .map(({ senderSeconds, offsetSeconds }) => ({ time: senderSeconds, value: offsetSeconds }));
      const footer = element("info", {
        first_timestamp: firstSeconds,
        last_timestamp: lastSeconds,
        sample_count: count,
        clock_offsets: { offset },
        ...more(streamId),
      });
      this.addChunk(TAG.streamFooter, streamId, Buffer.from(renderXml(footer)));
    }
    this.tallies.clear();
  }

  private addChunk(tag: number, streamId: number, content: Uint8Array): void {
    this.emit(this.head.subarray(0, this.writeHead(tag, streamId, content.length)));
    this.emit(content);
  }

  private writeHead(tag: number, streamId: number, contentBytes: number): number {
    const idBytes = hasStreamId(tag) ? STREAM_ID_BYTES : 0;
    const tagAt = writeLength(this.head, 0, TAG_BYTES + idBytes + contentBytes);
    const idAt = this.head.writeUInt16LE(tag, tagAt);
    return idBytes > 0 ? this.head.writeUInt32LE(streamId, idAt) : idAt;
  }
}
