// The amplifier's TCP wire, as one third-party driver (libmed) speaks it. No hardware has confirmed it.
import type { Channel } from "../../../core/stream/channels.js";
import type { WireSettings } from "./settings.js";

const FRAME_START = 0x02;
const FRAME_END = 0x03;
const HEAD_BYTES = 4;

export const LANE = { setup: 0, control: 1, data: 2 };
export const ID = {
  hardware: 1,
  data: 1,
  device: 8,
  socketState: 9,
  clientState: 10,
  announce: 11,
  preset: 16,
  mode: 20,
  firmware: 53,
};
export const SOCKET = { control: 0, data: 1 };
export const ACTION = { enable: 0, disable: 1, start: 3 };
export const MODE = { idle: 0, sample: 1 };

const PACKETS_IN_SECOND = 64;
export const PRESET_BYTES = 304;
export const PRESET_RATES_OFFSET = 32;
export const SERIAL_OFFSET = 12;
export const EEG_COUNT = 64;
const DC_COUNT = 4;
export const CHANNEL_COUNT = EEG_COUNT + DC_COUNT + 1;
export const SERVICE_CHANNEL = CHANNEL_COUNT - 1;
const EEG_MICROVOLTS_PER_COUNT = 0.125;
const DC_MICROVOLTS_PER_COUNT = 15.25;
const SEQUENCE_BYTES = 4;
const PULSE_BYTES = 4;
const LONGEST_LIKELY_STEP = 4096;

export function amplifierChannels(eegLabel: (index: number) => string): Channel[] {
  const unit = "microvolts";
  return [
    ...Array.from({ length: EEG_COUNT }, (_, index) => ({
      label: eegLabel(index),
      type: "EEG",
      unit,
    })),
    ...Array.from({ length: DC_COUNT }, (_, index) => ({
      label: `DC${index + 1}`,
      type: "AUX",
      unit,
    })),
    { label: "Service", type: "Marker" },
  ];
}

export function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length);
  values.forEach((value, index) => bytes.writeUInt16LE(value, 2 * index));
  return bytes;
}

export function encodeFrame(id: number, payload: Uint8Array = new Uint8Array()): Buffer {
  const head = Uint8Array.of(FRAME_START, id, payload.length >> 8, payload.length);
  return Buffer.concat([head, payload, Uint8Array.of(FRAME_END)]);
}

export interface Frame {
  id: number;
  payload: Buffer;
}

/** Cuts a socket's bytes into frames. Start and end bytes also occur inside, so lengths decide. */
export class FrameSplitter {
  private rest = Buffer.alloc(0);

  constructor(
    private readonly isPlausible: (id: number, payloadBytes: number) => boolean,
    private readonly isWhole: (frame: Buffer) => boolean = () => true,
  ) {}

  split(bytes: Uint8Array): { frames: Frame[]; skippedBytes: number } {
    const all = Buffer.concat([this.rest, bytes]);
    const frames: Frame[] = [];
    let [start, skippedBytes] = [0, 0];
    while (start + HEAD_BYTES <= all.length) {
      const [id, payloadBytes] = [all[start + 1]!, all.readUInt16BE(start + 2)];
      const end = start + HEAD_BYTES + payloadBytes;
      const hasHead = all[start] === FRAME_START && this.isPlausible(id, payloadBytes);
      if (hasHead && end >= all.length) break;
      if (hasHead && all[end] === FRAME_END && this.isWhole(all.subarray(start, end + 1))) {
        frames.push({ id, payload: all.subarray(start + HEAD_BYTES, end) });
        start = end + 1;
      } else {
        start++;
        skippedBytes++;
      }
    }
    this.rest = all.subarray(start);
    return { frames, skippedBytes };
  }
}

/**
 * There is no checksum, and a packet that was cut short may end on a 03 of the next by chance.
 * It then holds that packet's head, with a sequence number just above the last good one.
 */
export function createSpliceCheck(): (frame: Buffer) => boolean {
  let lastSequence: number | undefined;
  return (frame) => {
    const head = frame.subarray(0, HEAD_BYTES);
    const sequence = frame.readUInt32LE(HEAD_BYTES);
    const inner = frame.subarray(0, -SEQUENCE_BYTES).indexOf(head, 1);
    const step =
      (frame.readUInt32LE(Math.max(inner, 0) + HEAD_BYTES) - (lastSequence ?? sequence)) >>> 0;
    if (inner > 0 && step <= LONGEST_LIKELY_STEP) return false;
    lastSequence = sequence;
    return true;
  };
}

export function presetPayload(rateHz: number, mainsHz: number): Buffer {
  const payload = Buffer.alloc(PRESET_BYTES);
  // The one name that an amplifier is known to have taken.
  payload.write("default");
  const rates = new Array<number>(EEG_COUNT + DC_COUNT).fill(rateHz);
  // The meaning of the flags is not public: these are the ones that libmed sends.
  payload.set(words(...rates, 0x000a, 0, mainsHz, PACKETS_IN_SECOND), PRESET_RATES_OFFSET);
  return payload;
}

export function samplesInPacket({ rateHz }: WireSettings): number {
  return rateHz / PACKETS_IN_SECOND;
}

export function dataPayloadBytes(wire: WireSettings): number {
  return SEQUENCE_BYTES + 2 * CHANNEL_COUNT * samplesInPacket(wire) + PULSE_BYTES;
}

/** A packet has three sections: EEG, DC and service words. */
function wordOffset(wire: WireSettings, sample: number, channel: number): number {
  const count = samplesInPacket(wire);
  if (wire.order === "by-channel" || channel === SERVICE_CHANNEL) {
    return SEQUENCE_BYTES + 2 * (channel * count + sample);
  }
  const first = channel < EEG_COUNT ? 0 : EEG_COUNT;
  const width = channel < EEG_COUNT ? EEG_COUNT : DC_COUNT;
  return SEQUENCE_BYTES + 2 * (first * count + sample * width + channel - first);
}

function microvoltsPerCount(channel: number): number {
  return channel < EEG_COUNT ? EEG_MICROVOLTS_PER_COUNT : DC_MICROVOLTS_PER_COUNT;
}

/** One whole sample after another, in microvolts; the service word as it is. */
export function decodeValues(payload: Buffer, wire: WireSettings): Float32Array {
  const values = new Float32Array(samplesInPacket(wire) * CHANNEL_COUNT);
  const zero = wire.sign === "offset-binary" ? 0x8000 : 0;
  const isSigned = wire.sign === "twos-complement";
  for (let index = 0; index < values.length; index++) {
    const channel = index % CHANNEL_COUNT;
    const offset = wordOffset(wire, (index - channel) / CHANNEL_COUNT, channel);
    const word = payload[offset]! | (payload[offset + 1]! << 8);
    const counts = isSigned ? (word << 16) >> 16 : word - zero;
    values[index] = channel === SERVICE_CHANNEL ? word : counts * microvoltsPerCount(channel);
  }
  return values;
}

export function encodeData(sequence: number, values: Float32Array, wire: WireSettings): Buffer {
  const payload = Buffer.alloc(dataPayloadBytes(wire));
  payload.writeUInt32LE(sequence >>> 0);
  const least = wire.sign === "unsigned" ? 0 : -0x8000;
  const zero = wire.sign === "offset-binary" ? 0x8000 : 0;
  values.forEach((value, index) => {
    const channel = index % CHANNEL_COUNT;
    const counts = Math.round(value / microvoltsPerCount(channel));
    const clipped = Math.min(Math.max(counts, least), least + 0xffff);
    const word = channel === SERVICE_CHANNEL ? value : (clipped + zero) & 0xffff;
    payload.writeUInt16LE(word, wordOffset(wire, (index - channel) / CHANNEL_COUNT, channel));
  });
  return encodeFrame(ID.data, payload);
}
