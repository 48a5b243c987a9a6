// Muse S Athena. A packet is its length, a counter (2 bytes), a clock (6), then blocks to its end. A
// block is a tag, a counter for that sensor, a time (3) and a payload. All is little-endian. The
// clocks differ between firmwares, and date samples no better than the counters do.
import { readBits, readSignedBits } from "../../links/packed-bits.js";
import {
  DEGREES_PER_SECOND_PER_COUNT,
  G_PER_COUNT,
  type Block,
  type Readings,
} from "./protocol.js";

export const PACKET_HEAD_BYTES = 9;
const BLOCK_HEAD_BYTES = 5;
const COUNTER_WRAP = 256;
export const EEG_ZERO = 8192;
export const MICROVOLTS_PER_COUNT = 1450 / 16_383;
export const BATTERY_COUNTS_PER_PERCENT = 256;

export interface Layout {
  content: "eeg" | "optics" | "motion" | "battery" | "unused";
  sampleCount: number;
  channelCount: number;
  bits: number;
}

const layout = (
  content: Layout["content"],
  sampleCount: number,
  channelCount: number,
  bits: number,
): Layout => ({ content, sampleCount, channelCount, bits });

/** By tag. */
export const LAYOUTS: Partial<Record<number, Layout>> = {
  0x11: layout("eeg", 4, 4, 14),
  0x12: layout("eeg", 2, 8, 14),
  0x34: layout("optics", 3, 4, 20),
  0x35: layout("optics", 2, 8, 20),
  0x36: layout("optics", 1, 16, 20),
  0x47: layout("motion", 3, 6, 16),
  0x53: layout("unused", 1, 12, 16),
  // Some clients give this one the rest of its packet, and so lose the samples that follow it.
  0x88: layout("battery", 1, 10, 16),
  0x98: layout("battery", 1, 10, 16),
};

const payloadBytes = ({ sampleCount, channelCount, bits }: Layout): number =>
  (sampleCount * channelCount * bits) / 8;

function blocksOf(shape: Layout, counter: number, payload: Uint8Array, hasAux: boolean): Block[] {
  const { content, sampleCount, bits } = shape;
  const block = (
    sensor: Block["sensor"],
    channelCount: number,
    valueAt: (bit: number) => number,
  ): Block => {
    const values: number[] = [];
    for (let sample = 0; sample < sampleCount; sample++)
      for (let channel = 0; channel < channelCount; channel++)
        values.push(valueAt((sample * shape.channelCount + channel) * bits));
    return { sensor, counter, counterWrap: COUNTER_WRAP, channelCount, values };
  };
  const unsigned = (bit: number): number => readBits(payload, bit, bits);
  const signed = (bit: number): number => readSignedBits(payload, bit, bits);
  switch (content) {
    case "eeg": {
      const microvolts = (bit: number): number => (unsigned(bit) - EEG_ZERO) * MICROVOLTS_PER_COUNT;
      return [block("eeg", hasAux ? shape.channelCount : 4, microvolts)];
    }
    case "optics":
      return [block("optics", shape.channelCount, unsigned)];
    case "motion":
      return [
        block("acceleration", 3, (bit) => signed(bit) * G_PER_COUNT),
        block("gyroscope", 3, (bit) => signed(bit + 3 * bits) * -DEGREES_PER_SECOND_PER_COUNT),
      ];
    default:
      return [];
  }
}

/** From a block that is cut short or has an unknown tag, the rest of its packet is discarded. */
export function readAthena(bytes: Uint8Array, hasAux: boolean): Readings {
  const readings: Readings = { blocks: [], discardedBytes: 0 };
  for (let rest = bytes; rest.length > 0;) {
    const packet = rest.subarray(0, rest[0]! > PACKET_HEAD_BYTES ? rest[0] : undefined);
    let at =
      rest[0]! > PACKET_HEAD_BYTES && packet.length > PACKET_HEAD_BYTES ? PACKET_HEAD_BYTES : 0;
    rest = rest.subarray(packet.length);
    while (at > 0 && at < packet.length) {
      const shape = LAYOUTS[packet[at]!];
      const end = shape ? at + BLOCK_HEAD_BYTES + payloadBytes(shape) : Infinity;
      if (!shape || end > packet.length) break;
      const payload = packet.subarray(at + BLOCK_HEAD_BYTES, end);
      if (shape.content === "battery")
        readings.batteryPercent = readBits(payload, 0, 16) / BATTERY_COUNTS_PER_PERCENT;
      readings.blocks.push(...blocksOf(shape, packet[at + 1]!, payload, hasAux));
      at = end;
    }
    readings.discardedBytes += packet.length - at;
  }
  return readings;
}
