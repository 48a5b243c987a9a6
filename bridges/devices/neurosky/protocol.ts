// ThinkGear: AA AA, a length, rows, and a checksum. No packet has a counter or a time stamp.

const SYNC = 0xaa;
const EXTENDED_CODE = 0x55;
const MAX_PAYLOAD_BYTES = 169;
const FRAMING_BYTES = 4;
const FIRST_CODE_WITH_LENGTH = 0x80;

export const RAW_RATE_HZ = 512;
/** Summaries follow the sample clock, so this count is exact. */
export const SAMPLES_PER_SUMMARY = 512;
/** 1.8 V over 12 bits, behind a gain of 2000. */
export const MICROVOLTS_PER_COUNT = (1.8 / 4096 / 2000) * 1e6;
export const NO_CONTACT = 200;
const BAND_COUNT = 8;

export const ROW = {
  poorSignal: 0x02,
  attention: 0x04,
  meditation: 0x05,
  raw: 0x80,
  bands: 0x83,
  connected: 0xd0,
  notFound: 0xd1,
  disconnected: 0xd2,
  denied: 0xd3,
  idle: 0xd4,
} as const;

export const DONGLE_COMMAND = { connect: 0xc0, disconnect: 0xc1, connectAny: 0xc2 } as const;

const VALUE_BYTES: Record<number, number> = { [ROW.raw]: 2, [ROW.bands]: 3 * BAND_COUNT };

/** A value that was not sent is NaN. */
export interface Summary {
  attention: number;
  meditation: number;
  bands: number[];
  poorSignal: number;
}

export type DongleState = "connected" | "notFound" | "disconnected" | "denied" | "idle";

/** What a headset says, by whichever route. */
export type Reading =
  | { kind: "raw"; counts: number }
  | { kind: "summary"; summary: Summary }
  | { kind: "blink"; strength: number }
  | { kind: "dongle"; state: DongleState; headsetId?: string }
  | { kind: "searching" }
  /** A stretch that could not be read has ended, and held the remains of this many samples. */
  | { kind: "damaged"; sampleCount: number }
  | { kind: "discarded"; byteCount: number };

interface Rows {
  /** A packet may hold more than one. */
  rawCounts: number[];
  others?: Map<number, Buffer>;
}

function checksumOf(payload: Iterable<number>): number {
  let sum = 0;
  for (const byte of payload) sum += byte;
  return ~sum & 0xff;
}

/** Undefined if the rows do not fit: one in 256 damaged packets passes the checksum. */
function splitRows(payload: Buffer): Rows | undefined {
  const rows: Rows = { rawCounts: [] };
  for (let at = 0; at < payload.length;) {
    const isExtended = payload[at] === EXTENDED_CODE;
    while (payload[at] === EXTENDED_CODE) at++;
    const code = payload[at++];
    if (code === undefined) return undefined;
    const size = code < FIRST_CODE_WITH_LENGTH ? 1 : payload[at++];
    if (size === undefined || at + size > payload.length) return undefined;
    if (!isExtended) {
      if (size !== (VALUE_BYTES[code] ?? size)) return undefined;
      if (code === ROW.raw) rows.rawCounts.push(payload.readInt16BE(at));
      else (rows.others ??= new Map()).set(code, payload.subarray(at, at + size));
    }
    at += size;
  }
  return rows;
}

const DONGLE_STATES = ["connected", "notFound", "disconnected", "denied", "idle"] as const;

function readRows({ rawCounts, others: rows }: Rows, readings: Reading[]): void {
  for (const counts of rawCounts) readings.push({ kind: "raw", counts });
  if (!rows) return;
  const bands = rows.get(ROW.bands);
  if (bands || rows.has(ROW.attention) || rows.has(ROW.poorSignal)) {
    const byte = (code: number): number => rows.get(code)?.[0] ?? NaN;
    const summary = {
      attention: byte(ROW.attention),
      meditation: byte(ROW.meditation),
      // The vendor's document says little-endian in one place. Real headsets send big-endian.
      bands: Array.from({ length: BAND_COUNT }, (_, at) => bands?.readUIntBE(3 * at, 3) ?? NaN),
      poorSignal: byte(ROW.poorSignal),
    };
    readings.push({ kind: "summary", summary });
  }
  const state = DONGLE_STATES.find((name) => rows.has(ROW[name]));
  if (state === "idle" && rows.get(ROW.idle)?.[0] === 1) readings.push({ kind: "searching" });
  else if (state === "connected")
    readings.push({ kind: "dongle", state, headsetId: rows.get(ROW.connected)?.toString("hex") });
  else if (state) readings.push({ kind: "dongle", state });
}

function packetAt(bytes: Buffer, at: number): { rows: Rows; size: number } | "wait" | "skip" {
  if (bytes[at] !== SYNC || (bytes[at + 1] ?? SYNC) !== SYNC) return "skip";
  const payloadBytes = bytes[at + 2];
  if (payloadBytes === undefined) return "wait";
  if (payloadBytes > MAX_PAYLOAD_BYTES) return "skip";
  const size = payloadBytes + FRAMING_BYTES;
  if (at + size > bytes.length) return "wait";
  const payload = bytes.subarray(at + 3, at + size - 1);
  const rows = checksumOf(payload) === bytes[at + size - 1] && splitRows(payload);
  return rows ? { rows, size } : "skip";
}

// A raw packet starts AA AA 04 80 02. One of these outlives any one byte changed or dropped.
const RAW_PACKET_REMAINS = /aa aa 04|04 80 02|aa aa (.. )?80 02/g;
const MAX_REMEMBERED_BYTES = 4096;

/** Finds packets in a byte stream, however it is cut. */
export class ThinkGearReader {
  private unused = Buffer.alloc(0);
  private skipped: number[] = [];

  read(chunk: Uint8Array): Reading[] {
    const bytes = Buffer.concat([this.unused, chunk]);
    const readings: Reading[] = [];
    let [at, skippedBytes] = [0, 0];
    while (at < bytes.length) {
      const packet = packetAt(bytes, at);
      if (packet === "wait") break;
      if (packet === "skip") {
        // One byte only, as a good packet may start inside a bad one.
        if (this.skipped.length < MAX_REMEMBERED_BYTES) this.skipped.push(bytes[at]!);
        at++;
        skippedBytes++;
        continue;
      }
      if (this.skipped.length > 0) readings.push(this.endDamage());
      readRows(packet.rows, readings);
      at += packet.size;
    }
    this.unused = bytes.subarray(at);
    if (skippedBytes > 0) readings.push({ kind: "discarded", byteCount: skippedBytes });
    return readings;
  }

  private endDamage(): Reading {
    const hex = this.skipped.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    this.skipped = [];
    return { kind: "damaged", sampleCount: hex.match(RAW_PACKET_REMAINS)?.length ?? 0 };
  }
}

export function encodePacket(payload: readonly number[]): Buffer {
  return Buffer.from([SYNC, SYNC, payload.length, ...payload, checksumOf(payload)]);
}

export function encodeRaw(counts: number): Buffer {
  return encodePacket([ROW.raw, 2, (counts >> 8) & 0xff, counts & 0xff]);
}

export function encodeSummary(summary: Summary): Buffer {
  const bands = summary.bands.flatMap((power) => [power >> 16, (power >> 8) & 0xff, power & 0xff]);
  return encodePacket(
    [
      [ROW.poorSignal, summary.poorSignal],
      [ROW.bands, bands.length, ...bands],
      [ROW.attention, summary.attention],
      [ROW.meditation, summary.meditation],
    ].flat(),
  );
}
