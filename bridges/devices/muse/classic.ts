// Muse 2016, 2 and S. Each notification is a 16-bit counter and 18 bytes, big-endian.
import {
  DEGREES_PER_SECOND_PER_COUNT,
  G_PER_COUNT,
  LANE,
  type Block,
  type Readings,
  type Sensor,
} from "./protocol.js";

const PACKET_BYTES = 20;
export const COUNTER_WRAP = 2 ** 16;
export const EEG_ZERO = 2048;
export const MICROVOLTS_PER_COUNT = 0.48828125;
export const BATTERY_COUNTS_PER_PERCENT = 512;
/** By then, every channel that is on has been heard. */
const SETTLING_PACKETS = 4;
/** Channels lag each other by a packet or two, never by this many. */
const MAX_PENDING = 32;

function eegOf(packet: Buffer): number[] {
  return Array.from({ length: 12 }, (_, sample) => {
    const word = packet.readUInt16BE(2 + ((3 * sample) >> 1));
    return ((sample % 2 === 0 ? word >> 4 : word & 0xfff) - EEG_ZERO) * MICROVOLTS_PER_COUNT;
  });
}

const ppgOf = (packet: Buffer): number[] =>
  Array.from({ length: 6 }, (_, sample) => packet.readUIntBE(2 + 3 * sample, 3));

/**
 * Each channel comes in a notification of its own, and those of one moment share a counter. A moment
 * that lacks a channel is dropped, and so is a gap. A channel that never comes is NaN throughout.
 */
class ChannelJoiner {
  private readonly pending = new Map<number, Map<number, number[]>>();
  private readonly heard = new Set<number>();
  private notifications = 0;

  constructor(
    private readonly sensor: Sensor,
    private readonly channelCount: number,
  ) {}

  add(channel: number, counter: number, values: number[]): Readings {
    const { pending, channelCount } = this;
    const readings: Readings = { blocks: [], discardedBytes: 0 };
    this.heard.add(channel);
    pending.set(
      counter,
      (pending.get(counter) ?? new Map<number, number[]>()).set(channel, values),
    );
    const isSettled = ++this.notifications > SETTLING_PACKETS * channelCount;
    const isWhole = ({ size }: Map<number, number[]>): boolean =>
      size === (isSettled ? this.heard.size : channelCount);
    // Each channel keeps its order, so nothing before a whole moment can still be completed.
    const done = Math.max(
      [...pending.values()].findLastIndex(isWhole) + 1,
      pending.size - MAX_PENDING,
    );
    for (const [moment, channels] of [...pending].slice(0, done)) {
      pending.delete(moment);
      if (isWhole(channels)) readings.blocks.push(this.join(moment, channels, values.length));
      else readings.discardedBytes += channels.size * PACKET_BYTES;
    }
    return readings;
  }

  private join(counter: number, channels: Map<number, number[]>, sampleCount: number): Block {
    const { sensor, channelCount } = this;
    const values: number[] = [];
    for (let sample = 0; sample < sampleCount; sample++)
      for (let channel = 0; channel < channelCount; channel++)
        values.push(channels.get(channel)?.[sample] ?? NaN);
    return { sensor, counter, counterWrap: COUNTER_WRAP, channelCount, values };
  }
}

export class ClassicReader {
  private readonly eegLanes: readonly number[];
  private readonly eeg: ChannelJoiner;
  private readonly ppg = new ChannelJoiner("ppg", LANE.ppg.length);

  constructor(hasAux: boolean) {
    this.eegLanes = LANE.eeg.slice(0, hasAux ? 5 : 4);
    this.eeg = new ChannelJoiner("eeg", this.eegLanes.length);
  }

  read(bytes: Uint8Array, lane: number): Readings {
    if (bytes.length !== PACKET_BYTES) return { blocks: [], discardedBytes: bytes.length };
    const packet = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const counter = packet.readUInt16BE(0);
    const electrode = this.eegLanes.indexOf(lane);
    if (electrode >= 0) return this.eeg.add(electrode, counter, eegOf(packet));
    const colour = (LANE.ppg as readonly number[]).indexOf(lane);
    if (colour >= 0) return this.ppg.add(colour, counter, ppgOf(packet));
    const readings: Readings = { blocks: [], discardedBytes: 0 };
    if (lane === LANE.battery)
      readings.batteryPercent = packet.readUInt16BE(2) / BATTERY_COUNTS_PER_PERCENT;
    if (lane === LANE.acceleration || lane === LANE.gyroscope) {
      const sensor = lane === LANE.gyroscope ? "gyroscope" : "acceleration";
      const scale = lane === LANE.gyroscope ? DEGREES_PER_SECOND_PER_COUNT : G_PER_COUNT;
      const values = Array.from({ length: 9 }, (_, at) => packet.readInt16BE(2 + 2 * at) * scale);
      readings.blocks.push({ sensor, counter, counterWrap: COUNTER_WRAP, channelCount: 3, values });
    }
    return readings;
  }
}
