// A data packet has no length, sync word or sequence number, and its first byte, 00, is common
// inside packets. What marks a true one is that its time stamp is in step with its neighbours'.
import { DATA, crcOf, littleEndian } from "./protocol.js";
import { parseReply, type Parsed, type ReplyContext } from "./replies.js";
import { readCounts, type Field } from "./sensors.js";

export interface Layout {
  divisor: number;
  stampBytes: number;
  fields: readonly Field[];
}

export interface Packet {
  ticks: number;
  counts: number[];
  byteCount: number;
}

// Well below 256, the step that a reader sees when it is one byte early.
const MOST_PERIODS_IN_STEP = 32;
const STEP_TOLERANCE_TICKS = 2;
/** So many packets in step vouch for one another, at the start and after a gap or damage. */
const RUN_PACKETS = 3;
const MOST_REPLIES_BETWEEN_PACKETS = 8;

export class PacketFinder {
  private readonly wrapTicks: number;
  private readonly bodyBytes: number;
  private lastTicks?: number;

  constructor(
    private readonly layout: Layout,
    private readonly context: Readonly<ReplyContext>,
  ) {
    this.wrapTicks = 256 ** layout.stampBytes;
    this.bodyBytes = layout.fields.reduce((sum, field) => sum + field.byteCount, 1);
    this.bodyBytes += layout.stampBytes;
  }

  get hasFound(): boolean {
    return this.lastTicks !== undefined;
  }

  /** The packet that the bytes begin with, if it can be trusted. */
  take(bytes: Buffer): Parsed<Packet> {
    const packet = this.read(bytes);
    if (typeof packet === "string") return packet;
    const rest = bytes.subarray(packet.byteCount);
    const verdict = this.isInStep(this.lastTicks, packet.ticks)
      ? this.endsCleanly(packet, rest)
      : this.runFollows(packet, rest, RUN_PACKETS - 1);
    if (verdict !== "yes") return verdict;
    this.lastTicks = packet.ticks;
    return packet;
  }

  private read(bytes: Buffer): Parsed<Packet> {
    if (bytes.length > 0 && bytes[0] !== DATA) return "no";
    const { crcBytes } = this.context;
    const byteCount = this.bodyBytes + crcBytes;
    if (bytes.length < byteCount) return "wait";
    const crc = crcBytes > 0 ? crcOf(bytes.subarray(0, this.bodyBytes), crcBytes) : [];
    if (crc.some((byte, index) => byte !== bytes[this.bodyBytes + index])) return "no";
    const counts: number[] = [];
    let offset = 1 + this.layout.stampBytes;
    for (const field of this.layout.fields) {
      const value = readCounts(bytes, offset, field);
      if (value & (field.unusedBits ?? 0)) return "no";
      counts.push(value);
      offset += field.byteCount;
    }
    return { ticks: bytes.readUIntLE(1, this.layout.stampBytes), counts, byteCount };
  }

  private isInStep(earlierTicks: number | undefined, ticks: number): boolean {
    if (earlierTicks === undefined) return false;
    const stepTicks = (ticks - earlierTicks + this.wrapTicks) % this.wrapTicks;
    const periods = Math.round(stepTicks / this.layout.divisor);
    const errorTicks = Math.abs(stepTicks - periods * this.layout.divisor);
    return periods >= 1 && periods <= MOST_PERIODS_IN_STEP && errorTicks <= STEP_TOLERANCE_TICKS;
  }

  /**
   * A packet that lost or gained bytes has a good head, and shows only in what comes after it.
   * When nothing has come after it we do not wait: that would make every arrival a period late.
   */
  private endsCleanly(packet: Packet, rest: Buffer): Parsed<"yes"> {
    if (this.context.crcBytes === 2) return "yes";
    const next = this.skipReplies(rest);
    if (typeof next === "string") return next;
    if (next.length === 0) return "yes";
    // A lone 00 may as well be this packet's last byte, pushed out by one that was added.
    if (next.length === 1) return "wait";
    const { divisor, stampBytes } = this.layout;
    const expectedHead = [DATA, ...littleEndian(packet.ticks + divisor, stampBytes)];
    if (expectedHead.every((byte, index) => (next[index] ?? byte) === byte)) return "yes";
    const following = this.read(next);
    if (typeof following === "string") return following;
    if (this.isInStep(packet.ticks, following.ticks)) return "yes";
    // Its neighbours agree with each other, so its own time stamp is damaged.
    if (this.isInStep(this.lastTicks, following.ticks)) return "no";
    return this.runFollows(following, next.subarray(following.byteCount), RUN_PACKETS - 1);
  }

  private runFollows(packet: Packet, rest: Buffer, packetCount: number): Parsed<"yes"> {
    if (packetCount === 0) return "yes";
    const next = this.skipReplies(rest);
    if (typeof next === "string") return next;
    const following = this.read(next);
    if (typeof following === "string") return following;
    if (!this.isInStep(packet.ticks, following.ticks)) return "no";
    return this.runFollows(following, next.subarray(following.byteCount), packetCount - 1);
  }

  private skipReplies(bytes: Buffer): Parsed<Buffer> {
    let rest = bytes;
    for (let count = 0; count <= MOST_REPLIES_BETWEEN_PACKETS; count++) {
      if (rest.length === 0 || rest[0] === DATA) return rest;
      const parsed = parseReply(rest, this.context);
      if (typeof parsed === "string") return parsed;
      rest = rest.subarray(parsed.byteCount);
    }
    return "no";
  }
}
