// Polar Measurement Data (PMD), and Bluetooth's standard heart-rate service. Numbers are little-endian.
import type { BleInput, BleProfile } from "../../links/ble/gatt.js";
import { readBits, readSignedBits } from "../../links/packed-bits.js";

const pmd = (last: number): string => `fb005c8${last}02e7f3871cad8acd2d8df0c8`;

export const HEART_RATE_SERVICE = "180d";
export const UUID = { heartRate: "2a37", battery: "2a19", control: pmd(1), data: pmd(2) } as const;
export const LANE = { heartRate: 0, battery: 1, control: 2, data: 3 } as const;

/** Without `usesPmd`, the service that some computers are not allowed to use is left alone. */
export function polarProfile(usesPmd: boolean): BleProfile {
  const standard: BleInput[] = [
    { uuid: UUID.battery, lane: LANE.battery, isRead: true, isOptional: true },
    { uuid: UUID.heartRate, lane: LANE.heartRate },
  ];
  const measurements: BleInput[] = [
    { uuid: UUID.control, lane: LANE.control, isRead: true },
    { uuid: UUID.data, lane: LANE.data },
  ];
  return {
    title: "heart-rate sensor",
    isCandidate: ({ name, services }) =>
      /^polar/i.test(name) || services.includes(HEART_RATE_SERVICE),
    channelsOf(characteristics) {
      if (usesPmd && UUID.control in characteristics)
        return { inputs: [...standard, ...measurements], write: UUID.control };
      return UUID.heartRate in characteristics ? { inputs: standard } : undefined;
    },
  };
}

export const MEASUREMENT = { ecg: 0, ppg: 1, acceleration: 2 } as const;
export type Measurement = keyof typeof MEASUREMENT;
export const MEASUREMENTS = Object.keys(MEASUREMENT) as Measurement[];

export const COMMAND = { query: 1, start: 2, stop: 3 } as const;
export const STATUS = { done: 0, alreadySo: 6, mtu: 10, charging: 13 } as const;
export const SETTING = { rate: 0, resolution: 1, range: 2, channels: 4, factor: 5 } as const;
/** Bytes for each value, by the setting's id. */
const SETTING_BYTES = [2, 2, 2, 4, 1, 4];
const FIRST_BYTE = { stopped: 0x01, features: 0x0f, response: 0xf0 } as const;

/** The values of each setting, by its id. */
export type MeasurementSettings = Map<number, number[]>;

export type ControlMessage =
  | { kind: "features"; measurements: Measurement[] }
  | { kind: "stopped"; measurements: Measurement[] }
  | {
      kind: "response";
      command: number;
      type: number;
      status: number;
      hasMore: boolean;
      settingBytes: Uint8Array;
    };

export function parseControl(bytes: Uint8Array): ControlMessage | undefined {
  const [first, second, type, status, more] = bytes;
  const where = (isIn: (type: number) => boolean) =>
    MEASUREMENTS.filter((name) => isIn(MEASUREMENT[name]));
  if (second === undefined) return undefined;
  if (first === FIRST_BYTE.features)
    return { kind: "features", measurements: where((bit) => ((second >> bit) & 1) === 1) };
  if (first === FIRST_BYTE.stopped)
    return { kind: "stopped", measurements: where((stopped) => bytes.includes(stopped, 1)) };
  if (first !== FIRST_BYTE.response || type === undefined || status === undefined) return undefined;
  const [hasMore, settingBytes] = [status === STATUS.done && !!more, bytes.subarray(5)];
  return { kind: "response", command: second, type, status, hasMore, settingBytes };
}

/** Stops at whatever is no whole setting: an H10 ends some replies with a stray byte. */
export function parseMeasurementSettings(bytes: Uint8Array): MeasurementSettings {
  const settings: MeasurementSettings = new Map();
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0; at + 2 <= bytes.length;) {
    const [id, count, first] = [bytes[at]!, bytes[at + 1]!, at + 2];
    const size = SETTING_BYTES[id];
    if (size === undefined || (at = first + count * size) > bytes.length) break;
    const valueAt = (offset: number): number =>
      id === SETTING.factor ? view.getFloat32(offset, true) : readBits(bytes, 8 * offset, 8 * size);
    settings.set(
      id,
      Array.from({ length: count }, (_, index) => valueAt(first + index * size)),
    );
  }
  return settings;
}

/** The rate nearest to the wanted one, and the most that is offered of all else. */
export function chooseSettings(
  offered: MeasurementSettings,
  wantedHz: number,
): Map<number, number> {
  const distance = (id: number, value: number): number =>
    id === SETTING.rate ? Math.abs(value - wantedHz) : -value;
  return new Map(
    [...offered]
      .filter(([id, values]) => id !== SETTING.factor && values.length > 0)
      .map(([id, values]) => [
        id,
        values.toSorted((a, b) => distance(id, a) - distance(id, b))[0]!,
      ]),
  );
}

export function startCommand(measurement: Measurement, chosen: Map<number, number>): number[] {
  const settings = [...chosen].flatMap(([id, value]) => [
    id,
    1,
    ...Array.from({ length: SETTING_BYTES[id]! }, (_, byte) => (value >>> (8 * byte)) & 0xff),
  ]);
  return [COMMAND.start, MEASUREMENT[measurement], ...settings];
}

export interface Frame {
  measurement: Measurement;
  /** Of its last sample, on the device's clock. */
  deviceNanoseconds: bigint;
  sampleCount: number;
  /** All channels of one sample before the next. */
  counts: number[];
  /** To microvolts, counts or g. */
  unitsPerCount: number;
  /** Whether the factor of the start reply applies too. */
  takesFactor: boolean;
}

export const FRAME_HEAD_BYTES = 10;
export const COMPRESSED = 0x80;
const CHANNEL_COUNTS: Record<Measurement, number> = { ecg: 1, ppg: 4, acceleration: 3 };
/** By frame type. */
const LAYOUTS: Record<Measurement, Record<number, [bits: number, unitsPerCount: number]>> = {
  ecg: { 0x00: [24, 1] },
  ppg: { 0x00: [24, 1], 0x80: [24, 1] },
  acceleration: {
    0x00: [8, 0.001],
    0x01: [16, 0.001],
    0x02: [24, 0.001],
    0x80: [16, 1],
    0x81: [16, 0.001],
  },
};

/** Undefined for a frame of an unknown type, or one that does not end with a whole sample or block. */
export function parseFrame(bytes: Uint8Array): Frame | undefined {
  if (bytes.length <= FRAME_HEAD_BYTES) return undefined;
  const measurement = MEASUREMENTS.find((name) => MEASUREMENT[name] === (bytes[0]! & 0x3f));
  const frameType = bytes[FRAME_HEAD_BYTES - 1]!;
  const layout = measurement && LAYOUTS[measurement][frameType];
  if (!layout) return undefined;
  const [[bits, unitsPerCount], channelCount] = [layout, CHANNEL_COUNTS[measurement]];
  const isCompressed = (frameType & COMPRESSED) !== 0;
  const body = bytes.subarray(FRAME_HEAD_BYTES);
  const counts = (isCompressed ? expand : plainValues)(body, bits, channelCount);
  if (!counts) return undefined;
  return {
    measurement,
    deviceNanoseconds: new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(1, true),
    sampleCount: counts.length / channelCount,
    counts,
    unitsPerCount,
    takesFactor: isCompressed && measurement === "acceleration",
  };
}

function plainValues(bytes: Uint8Array, bits: number, channelCount: number): number[] | undefined {
  const length = (8 * bytes.length) / bits;
  if (length === 0 || length % channelCount !== 0) return undefined;
  return Array.from({ length }, (_, index) => readSignedBits(bytes, index * bits, bits));
}

/** One whole sample, then blocks of differences: a width in bits, a count of samples, and those. */
function expand(bytes: Uint8Array, bits: number, channelCount: number): number[] | undefined {
  let at = (channelCount * bits) / 8;
  const values = plainValues(bytes.subarray(0, at), bits, channelCount);
  while (values && at < bytes.length) {
    const [width, count, firstBit] = [
      bytes[at]!,
      (bytes[at + 1] ?? 0) * channelCount,
      8 * (at + 2),
    ];
    at += 2 + Math.ceil((width * count) / 8);
    if (at > bytes.length || width > 32) return undefined;
    for (let index = 0; index < count; index++)
      values.push(
        values.at(-channelCount)! + readSignedBits(bytes, firstBit + index * width, width),
      );
  }
  return values;
}

export interface HeartRate {
  beatsPerMinute: number;
  /** Undefined if the sensor cannot tell. */
  hasContact?: boolean;
  intervalsMs: number[];
}

export const INTERVAL_TICKS_PER_SECOND = 1024;

export function parseHeartRate(bytes: Uint8Array): HeartRate | undefined {
  const has = (bit: number): boolean => ((bytes[0]! >> bit) & 1) === 1;
  const rateBytes = has(0) ? 2 : 1;
  const first = 1 + rateBytes + (has(3) ? 2 : 0);
  const length = has(4) ? (bytes.length - first) / 2 : 0;
  if (bytes.length < first || !Number.isInteger(length)) return undefined;
  return {
    beatsPerMinute: readBits(bytes, 8, 8 * rateBytes),
    hasContact: has(2) ? has(1) : undefined,
    intervalsMs: Array.from(
      { length },
      (_, index) =>
        (1000 * readBits(bytes, 8 * first + 16 * index, 16)) / INTERVAL_TICKS_PER_SECOND,
    ),
  };
}
