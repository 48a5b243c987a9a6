import type { Channel } from "../../../core/stream/channels.js";
import type { Model } from "./protocol.js";

/** Each sensor's bit in the three bytes that select sensors, and the channels that it gives. */
export const SENSORS = {
  gsr: { bit: 0x000004, channelIds: [0x1c] },
  ppg: { bit: 0x000100, channelIds: [0x12] },
  accel: { bit: 0x000080, channelIds: [0x00, 0x01, 0x02] },
  "wide-accel": { bit: 0x001000, channelIds: [0x04, 0x05, 0x06] },
  gyro: { bit: 0x000040, channelIds: [0x0a, 0x0b, 0x0c] },
  mag: { bit: 0x000020, channelIds: [0x07, 0x08, 0x09] },
  battery: { bit: 0x002000, channelIds: [0x03] },
  adc0: { bit: 0x000002, channelIds: [0x0d] },
  adc1: { bit: 0x000001, channelIds: [0x0e] },
  adc2: { bit: 0x000800, channelIds: [0x0f] },
} satisfies Record<string, { bit: number; channelIds: number[] }>;
export type Sensor = keyof typeof SENSORS;
export const SENSOR_NAMES = Object.keys(SENSORS) as [Sensor, ...Sensor[]];
export const GSR_CHANNEL_ID = 0x1c;

export function sensorBitmap(sensors: readonly Sensor[]): number {
  return sensors.reduce((bitmap, sensor) => bitmap | SENSORS[sensor].bit, 0);
}

export interface Encoding {
  byteCount: number;
  isSigned?: boolean;
  isBigEndian?: boolean;
  /** Bits that the device never sets, which give away a packet read out of step. */
  unusedBits?: number;
}

/** One value of a data packet. */
export interface Field extends Encoding {
  id: number;
  channel: Channel;
  unitsPerCount: number;
}

const U8: Encoding = { byteCount: 1 };
const U16: Encoding = { byteCount: 2 };
const U12: Encoding = { ...U16, unusedBits: 0xf000 };
const I16: Encoding = { ...U16, isSigned: true };
const bigEndian = (encoding: Encoding): Encoding => ({ ...encoding, isBigEndian: true });
const I24_BIG = bigEndian({ byteCount: 3, isSigned: true });

const COUNTS = { unit: "counts", perCount: 1 };
const MILLIVOLTS = { unit: "millivolts", perCount: 3000 / 4095 };
const BATTERY_VOLTS = { unit: "volts", perCount: 6 / 4095 };
const MICROSIEMENS = { unit: "microsiemens", perCount: NaN };

export function batteryVolts(counts: number): number {
  return counts * BATTERY_VOLTS.perCount;
}

type Row = [
  firstId: number,
  labels: string[],
  type: string,
  scale: typeof COUNTS,
  shimmer3: Encoding,
  shimmer3r: Encoding | undefined,
];

const axes = (name: string): string[] => ["X", "Y", "Z"].map((axis) => `${name}_${axis}`);

const ROWS: Row[] = [
  [0x00, axes("Accel"), "Accelerometer", COUNTS, U12, I16],
  [0x03, ["Battery"], "Battery", BATTERY_VOLTS, U16, U16],
  [0x04, axes("WideAccel"), "Accelerometer", COUNTS, I16, I16],
  [0x07, axes("Mag"), "Magnetometer", COUNTS, I16, I16],
  [0x0a, axes("Gyro"), "Gyroscope", COUNTS, bigEndian(I16), I16],
  [0x0d, ["ExtADC0", "ExtADC1", "ExtADC2"], "AUX", MILLIVOLTS, U16, U16],
  [0x10, ["IntADC3", "IntADC0"], "AUX", MILLIVOLTS, U16, U16],
  [0x12, ["PPG"], "PPG", MILLIVOLTS, U12, U12],
  [0x13, ["IntADC2"], "AUX", MILLIVOLTS, U16, U16],
  [0x1a, ["Temperature"], "Temperature", COUNTS, bigEndian(U16), undefined],
  [0x1b, ["Pressure"], "Pressure", COUNTS, bigEndian({ byteCount: 3 }), undefined],
  [GSR_CHANNEL_ID, ["GSR"], "GSR", MICROSIEMENS, U16, U16],
  [0x1d, ["ExG_Status"], "Flag", COUNTS, U8, U8],
  [0x1e, ["ExG_1", "ExG_2"], "ExG", COUNTS, I24_BIG, I24_BIG],
];

/** Undefined for a channel whose format on this model is not known. */
export function fieldOf(model: Model, id: number): Field | undefined {
  const row = ROWS.find(([firstId, labels]) => id >= firstId && id < firstId + labels.length);
  if (!row) return undefined;
  const [firstId, labels, type, { unit, perCount }, shimmer3, shimmer3r] = row;
  const encoding = { shimmer3, shimmer3r }[model];
  const channel = { label: labels[id - firstId]!, type, unit };
  return encoding && { ...encoding, id, channel, unitsPerCount: perCount };
}

export function readCounts(bytes: Buffer, offset: number, encoding: Encoding): number {
  const { byteCount, isSigned, isBigEndian } = encoding;
  if (isBigEndian)
    return isSigned ? bytes.readIntBE(offset, byteCount) : bytes.readUIntBE(offset, byteCount);
  return isSigned ? bytes.readIntLE(offset, byteCount) : bytes.readUIntLE(offset, byteCount);
}
