// What both sides of the wire agree on. From OpenBCI's documents and firmware 3.1.

export const BAUD_RATE = 115_200;
export const PACKET_RATE_HZ = 250;
export const PACKET_BYTES = 33;
export const CHANNELS_IN_PACKET = 8;
export const COUNTER_WRAP = 256;
export const START_BYTE = 0xa0;
export const OFFSET = { counter: 1, channels: 2, aux: 26, stop: 32 } as const;
/** The last byte says what the six before it hold. The firmware sends none above `timedPins`. */
export const STOP_BYTE = { accel: 0xc0, pins: 0xc1, timedAccel: 0xc4, timedPins: 0xc6 } as const;

/** In the order of their codes. */
export const GAINS = [1, 2, 4, 6, 8, 12, 24] as const;
export type Gain = (typeof GAINS)[number];
export const DEFAULT_GAIN = 24;
export const FULL_SCALE_COUNTS = 2 ** 23 - 1;
const REFERENCE_MICROVOLTS = 4.5e6;
export const G_PER_COUNT = 0.002 / 16;

export function microvoltsPerCount(gain: Gain): number {
  return REFERENCE_MICROVOLTS / gain / FULL_SCALE_COUNTS;
}

/** How far a counter has gone forwards, from 0 to 255. */
export function counterStep(from: number, to: number): number {
  return (to - from + COUNTER_WRAP) % COUNTER_WRAP;
}

export const COMMAND = {
  start: "b",
  stop: "s",
  reset: "v",
  defaults: "d",
  attachDaisy: "C",
  removeDaisy: "c",
  timeOn: "<",
  timeOff: ">",
} as const;
export const AUX_COMMANDS = { accel: "/0", analog: "/2", digital: "/3" } as const;
export const TEST_SIGNAL_COMMANDS = { shorted: "0", slow: "-", fast: "=" } as const;
export const CHANNEL_LETTERS = "12345678QWERTYUI";

/** Powered, on its electrode, in the bias and against SRB2: all but the gain as after a reset. */
export function gainCommand(channel: number, gain: Gain): string {
  return `x${CHANNEL_LETTERS[channel]}0${GAINS.indexOf(gain)}0110X`;
}

export const END_OF_REPLY = "$$$";
/** A line that only our emulator adds to the banner. */
export const EMULATOR_MARK = "Emulated by driftlock";

/** What the board says of itself after a reset. */
export interface Banner {
  hasDaisy: boolean;
  /** Version 1 names none. */
  firmware: string | undefined;
  isEmulated: boolean;
}

export function parseBanner(text: string): Banner | undefined {
  if (!/OpenBCI|ADS1299/.test(text)) return undefined;
  return {
    hasDaisy: /On Daisy/i.test(text),
    firmware: /Firmware: v(\d+(\.\d+)*)/.exec(text)?.[1],
    isEmulated: text.includes(EMULATOR_MARK),
  };
}

/** Older firmware takes the digit of a mode for a command of its own, and turns that channel off. */
export function hasAuxModes(firmware = "1"): boolean {
  return parseInt(firmware) >= 3;
}

/** The answers to `attachDaisy` and `removeDaisy`. */
export const DAISY_ON = /(^|daisy attached)16$/;
export const DAISY_OFF = /(daisy removed|no daisy to attach!8)$/;
