// What all Muse headbands share: characteristics, commands and replies. The maker publishes no
// specification, so this follows other open clients and real captures.
import type { BleProfile } from "../../links/ble/gatt.js";

/** The short number of each characteristic, which is also its lane. */
export const LANE = {
  control: 0x01,
  /** TP9, AF7, AF8, TP10 and AUX. */
  eeg: [0x03, 0x04, 0x05, 0x06, 0x07],
  gyroscope: 0x09,
  acceleration: 0x0a,
  battery: 0x0b,
  /** Ambient, infrared and red. */
  ppg: [0x0f, 0x10, 0x11],
  /** Only an Athena has these. No capture has data on the second. */
  athena: [0x13, 0x14],
} as const;

export const MUSE_SERVICE = "fe8d";
export const CLASSIC_LANES = [
  ...LANE.eeg,
  LANE.gyroscope,
  LANE.acceleration,
  LANE.battery,
  ...LANE.ppg,
];

export function uuidOf(lane: number): string {
  return `273e${lane.toString(16).padStart(4, "0")}4c4d454d96bef03bac821358`;
}

export const MUSE_PROFILE: BleProfile = {
  title: "Muse",
  isCandidate: ({ name, services }) => /^muse/i.test(name) || services.includes(MUSE_SERVICE),
  channelsOf(characteristics) {
    const has = (lane: number): boolean => uuidOf(lane) in characteristics;
    if (!has(LANE.control)) return undefined;
    const needed: number[] = [LANE.control, LANE.athena[0], ...LANE.eeg.slice(0, 4)];
    const inputs = [LANE.control, ...(has(LANE.athena[0]) ? LANE.athena : CLASSIC_LANES)].map(
      (lane) => ({ uuid: uuidOf(lane), lane, isOptional: !needed.includes(lane) }),
    );
    return { inputs, write: uuidOf(LANE.control), withoutResponse: true };
  },
};

export const RATES_HZ = { eeg: 256, light: 64, motion: 52 } as const;
export const G_PER_COUNT = 1 / 16_384;
export const DEGREES_PER_SECOND_PER_COUNT = 0.0074768;

export const COMMAND = { halt: "h", status: "s", keepAlive: "k" } as const;

export function encodeCommand(text: string): Uint8Array {
  return Uint8Array.of(text.length + 1, ...Buffer.from(`${text}\n`));
}

export type Reply = Record<string, unknown>;

/** Far more than the longest reply, the status. */
const MAX_REPLY_CHARACTERS = 2000;

/** Each notification is a length and that much text. Joined, the texts are flat JSON objects. */
export class ReplyReader {
  private text = "";

  read(bytes: Uint8Array): Reply[] {
    this.text += Buffer.from(bytes.subarray(1, 1 + (bytes[0] ?? 0))).toString("latin1");
    const objects = this.text.match(/\{[^{}]*\}/g) ?? [];
    this.text = this.text.slice(this.text.lastIndexOf("}") + 1).slice(-MAX_REPLY_CHARACTERS);
    return objects.flatMap((object) => {
      try {
        return [JSON.parse(object) as Reply];
      } catch {
        // A piece of it was lost.
        return [];
      }
    });
  }
}

export type Sensor = "eeg" | "ppg" | "optics" | "acceleration" | "gyroscope";

/** Consecutive samples of one sensor, as one counter value covers them. */
export interface Block {
  sensor: Sensor;
  counter: number;
  counterWrap: number;
  channelCount: number;
  /** In microvolts, counts, g or degrees a second; all channels of one sample before the next. */
  values: number[];
}

/** What one notification gave. */
export interface Readings {
  blocks: Block[];
  batteryPercent?: number;
  discardedBytes: number;
}
