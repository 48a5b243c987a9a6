import { z } from "zod";
import type { Cancel } from "../../../core/clock.js";
import { seededRandom } from "../../../core/random.js";
import {
  bleEmulatorSettings,
  serveBle,
  simulateBle,
  type EmulatedBleDevice,
  type Packet,
} from "../../emulation/ble-emulator.js";
import { ppgMillivolts } from "../../emulation/body.js";
import type { EmulatorDefinition } from "../../emulation/emulator.js";
import { createStimulus } from "../../emulation/stimulus.js";
import { trueRateHz } from "../../emulation/timeline.js";
import { BATTERY_PERCENT, athenaPackets, classicPackets, type Wearer } from "./emulated-packets.js";
import {
  CLASSIC_LANES,
  COMMAND,
  LANE,
  MUSE_PROFILE,
  MUSE_SERVICE,
  RATES_HZ,
  encodeCommand,
  uuidOf,
  type Reply,
} from "./protocol.js";
import { startCommands } from "./set-up.js";
import { museSettings } from "./settings.js";

const MODEL_NAMES = ["muse-2016", "muse-2", "muse-s", "athena"] as const;

const emulatorSettings = z.strictObject({
  ...bleEmulatorSettings({ driftPpm: 750, latencyMs: 10, jitterMs: 4, intervalMs: 15 }),
  model: z.enum(MODEL_NAMES).default("muse-2").describe("the model to imitate"),
});

type Settings = z.output<typeof emulatorSettings>;

/** As measured on an Athena. */
const OTHER_RATES_HZ = { light: 64.21, motion: 51.97 };
const WAVE_MICROVOLTS = 300;
const WAVE_RISE_SECONDS = 2 / RATES_HZ.eeg;
/** At TP9, AF7, AF8 and TP10, against the reference on the forehead. */
const BLINK_MICROVOLTS = [-60, 180, 180, -60];
const PULSE_BPM = 72;
const REPLY_CHARACTERS = 19;
/** The tags of EEG and optics that each preset gave in real captures. */
const ATHENA_TAGS = new Map(
  Object.entries({
    p21: [0x11],
    p1035: [0x11, 0x34],
    p1034: [0x11, 0x35],
    p1045: [0x12, 0x34],
    p1043: [0x12, 0x35],
    p1041: [0x12, 0x36],
  }),
);
const ATHENA_OTHER_TAGS = [0x47, 0x53, 0x88];

function lanesOf({ model }: Settings): readonly number[] {
  if (model === "athena") return LANE.athena;
  const lacking: readonly number[] = model === "muse-2016" ? LANE.ppg : [];
  return CLASSIC_LANES.filter((lane) => !lacking.includes(lane));
}

function createWearer(settings: Settings, startSeconds: number): Wearer {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const noise = (size: number): number => size * settings.noise * random.normal();
  const ratesHz = { ...OTHER_RATES_HZ, eeg: trueRateHz(settings, RATES_HZ.eeg) };
  return {
    secondsOf: (sensor, sample) => startSeconds + sample / ratesHz[sensor],
    microvolts: (channel, seconds) =>
      noise(5) +
      8 * settings.noise * Math.sin(2 * Math.PI * 10 * seconds + channel) +
      (BLINK_MICROVOLTS[channel] ?? 0) * stimulus.blinkLevel(seconds) +
      (channel === 0 ? WAVE_MICROVOLTS * stimulus.waveLevel(seconds, WAVE_RISE_SECONDS) : 0),
    lightCounts: (channel, seconds) =>
      120_000 + 5000 * channel - 2 * ppgMillivolts(seconds, PULSE_BPM) + noise(10),
    motion: (axis) => Number(axis === 2) + noise(axis < 3 ? 0.003 : 0.2),
  };
}

/** Undefined for a preset that the model lacks. */
function packetsOf(
  settings: Settings,
  preset: string,
  wearer: Wearer,
): Iterable<Packet> | undefined {
  const tags = ATHENA_TAGS.get(preset);
  if (settings.model === "athena")
    return tags && athenaPackets(wearer, [...tags, ...ATHENA_OTHER_TAGS]);
  const known = { "muse-2016": /^p2[01]$/, "muse-2": /^p[25][01]$/, "muse-s": /^p[256][01]$/ };
  if (!known[settings.model].test(preset)) return undefined;
  return classicPackets(wearer, preset.endsWith("0"), !preset.startsWith("p2"));
}

export function createMuse(settings: Settings): EmulatedBleDevice {
  const number = MODEL_NAMES.indexOf(settings.model) + 1;
  const name = `Muse${number > 2 ? "S" : ""}-E00${number}`;
  const startCommand = settings.model === "athena" ? "dc001" : "d";
  return {
    id: `e0000001000${number}`,
    name,
    services: [MUSE_SERVICE],
    characteristics: {
      [uuidOf(LANE.control)]: ["writeWithoutResponse", "notify"],
      ...Object.fromEntries(lanesOf(settings).map((lane) => [uuidOf(lane), ["notify"]])),
    },
    connect(transmitter) {
      let preset = "p21";
      let halt: Cancel | undefined;
      const obey = (command: string): Reply => {
        const wearer = createWearer(settings, transmitter.nowSeconds());
        if (command === COMMAND.status) return { hn: name, bp: BATTERY_PERCENT };
        if (command.startsWith("v")) return { fw: "0.0.0", hw: "0.0", pv: 1 };
        if (command === startCommand)
          halt ??= transmitter.stream(packetsOf(settings, preset, wearer)!);
        if (command === COMMAND.halt) halt = void halt?.();
        if (!command.startsWith("p")) return {};
        if (!packetsOf(settings, command, wearer)) return { rc: 1 };
        preset = command;
        return {};
      };
      return {
        read: () => [],
        write(uuid, bytes) {
          const command = Buffer.from(bytes.subarray(1, bytes[0])).toString("latin1");
          const text = JSON.stringify({ rc: 0, ...obey(command) });
          for (let at = 0; at < text.length; at += REPLY_CHARACTERS) {
            const piece = text.slice(at, at + REPLY_CHARACTERS);
            // What follows the piece is left over from earlier ones.
            transmitter.reply(uuid, [
              piece.length,
              ...Buffer.from(piece.padEnd(REPLY_CHARACTERS, "}")),
            ]);
          }
        },
      };
    },
  };
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { model: "athena", blinks: true },
  start: (settings, { clock }) => serveBle(createMuse(settings), settings, clock),
  simulate(settings, span) {
    const texts = startCommands(museSettings.parse({}), lanesOf(settings));
    const commands = texts.map(([text]) => encodeCommand(text));
    return simulateBle(createMuse(settings), settings, { profile: MUSE_PROFILE, commands }, span);
  },
};
