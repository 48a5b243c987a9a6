// The words of the LogAndStream firmware. Numbers are little-endian unless stated.

export const TICKS_PER_SECOND = 32_768;

export const DATA = 0x00;
export const ACK = 0xff;
export const NACK = 0xfe;
/** Goes before the replies that may come in the midst of data packets. */
export const IN_STREAM = 0x8a;

export const COMMAND = {
  inquire: 0x01,
  getRate: 0x03,
  setRate: 0x05,
  start: 0x07,
  setSensors: 0x08,
  stop: 0x20,
  setGsrRange: 0x21,
  getGsrRange: 0x23,
  getFirmware: 0x2e,
  getHardware: 0x3f,
  setExpansionPower: 0x5e,
  getExpansionPower: 0x60,
  getBoard: 0x66,
  getStatus: 0x72,
  setCrc: 0x8b,
  setClock: 0x8f,
  getClock: 0x91,
  getBattery: 0x95,
  ping: 0x96,
  setStatusAck: 0xa3,
} as const;

export const RESPONSE = {
  inquiry: 0x02,
  rate: 0x04,
  gsrRange: 0x22,
  hardware: 0x25,
  firmware: 0x2f,
  expansionPower: 0x5f,
  board: 0x65,
  status: 0x71,
  clock: 0x90,
  battery: 0x94,
} as const;

export const MODELS = {
  shimmer3: { title: "Shimmer3", hardwareId: 3, configBytes: 4, statusBytes: 1 },
  shimmer3r: { title: "Shimmer3R", hardwareId: 10, configBytes: 7, statusBytes: 2 },
} as const;
export type Model = keyof typeof MODELS;
export const MODEL_NAMES = Object.keys(MODELS) as [Model, ...Model[]];

export const STATUS_BIT = { docked: 0x01, sensing: 0x02, streaming: 0x10, card: 0x20 } as const;
export const GSR_BOARD_IDS = [14, 48];

export const LOG_AND_STREAM = 3;
const BT_STREAM = 1;

export interface Firmware {
  type: number;
  version: readonly [major: number, minor: number, patch: number];
}

function isBefore(
  { version: [major, minor, patch] }: Firmware,
  newMinor: number,
  newPatch = 0,
): boolean {
  return major === 0 && (minor < newMinor || (minor === newMinor && patch < newPatch));
}

/** Old firmware sends 16 bits of its counter. Firmware that does not name itself is taken as new. */
export function timestampBytes(model: Model, firmware: Firmware | undefined): 2 | 3 {
  if (!firmware || model === "shimmer3r") return 3;
  if (firmware.type === LOG_AND_STREAM && isBefore(firmware, 5, 4)) return 2;
  return firmware.type === BT_STREAM && isBefore(firmware, 7, 3) ? 2 : 3;
}

/**
 * `foreign`: it takes the command, then sends a checksum of another kind until it is told to stop
 * or switched off. That is known of 0.8 to 0.11, and assumed up to 0.14.
 */
export function crcSupport(
  model: Model | undefined,
  firmware: Firmware | undefined,
): "none" | "foreign" | "documented" {
  if (model === "shimmer3r") return "documented";
  if (!firmware || isBefore(firmware, 8)) return "none";
  return isBefore(firmware, 15) ? "foreign" : "documented";
}

/** The device samples once in this many ticks, so it cannot meet every rate. */
export function divisorOf(rateHz: number, model: Model | undefined): number {
  const step = model === "shimmer3r" ? 2 : 1;
  return step * Math.round(TICKS_PER_SECOND / rateHz / step);
}

/** A Shimmer3R's timer runs an odd divisor as the even one below it. */
export function ticksPerSample(divisor: number, model: Model): number {
  return model === "shimmer3r" && divisor > 1 ? divisor - (divisor % 2) : divisor;
}

export function littleEndian(value: number, byteCount: number): number[] {
  const bytes: number[] = [];
  for (let rest = value; bytes.length < byteCount; rest = Math.floor(rest / 256))
    bytes.push(rest % 256);
  return bytes;
}

/** The first `byteCount` bytes of the CRC that follows a message. */
export function crcOf(message: ArrayLike<number>, byteCount: number): number[] {
  let crc = 0xb0ca;
  // A message of odd length counts as if a zero followed.
  for (let index = 0; index < message.length + (message.length % 2); index++) {
    crc ^= (message[index] ?? 0) << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return littleEndian(crc, byteCount);
}
