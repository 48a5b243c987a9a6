import { z } from "zod";
import { hashToUnit } from "../../../core/random.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import { timelineSettings, trueRateHz, type Delivery } from "../../emulation/timeline.js";
import { CHANNEL_COUNT, EEG_COUNT, SERVICE_CHANNEL, amplifierChannels } from "./packets.js";
import {
  flagCoding,
  flagSettings,
  republishSetting,
  wireSettings,
  type FlagSettings,
} from "./settings.js";

export const emulatorSettings = z.strictObject({
  ...timelineSettings({ driftPpm: 25, latencyMs: 5, jitterMs: 1, burst: 4 }),
  ...stimulusSettings,
  route: z
    .enum(["lsl", "tcp"])
    .default("lsl")
    .describe("the vendor's LSL stream, or the direct route"),
  ip: z
    .ipv4()
    .optional()
    .describe("the address in the LSL stream's name (default: the first free of 127.0.0.x)"),
  stamps: z
    .enum(["sampled", "pushed"])
    .default("sampled")
    .describe("whether the LSL stream gets its time stamps at sampling, or later, at sending"),
  flagSamples: z.int().min(1).max(1000).default(2).describe("how long a flag stays set"),
  ...flagSettings,
  republish: republishSetting,
  listen: z
    .int()
    .min(0)
    .max(65_533)
    .default(0)
    .describe("the first of the direct route's three ports; 0 chooses free ones"),
  ...wireSettings,
});
export type EmulatorSettings = z.output<typeof emulatorSettings>;

// The real stream's labels are not public. These are a usual 64-electrode cap.
const ELECTRODES = (
  "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 " +
  "FT8 T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 " +
  "P6 P8 P10 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
).split(" ");
export const EMULATED_CHANNELS = amplifierChannels((index) => ELECTRODES[index]!);

const ALL_CHANNELS = [...EMULATED_CHANNELS.keys()];
const BLINK_CHANNELS = [ELECTRODES.indexOf("Fp1"), ELECTRODES.indexOf("Fp2")];
const WAVE_CHANNEL = EEG_COUNT;
const WAVE_MICROVOLTS = 100_000;
const BLINK_MICROVOLTS = 200;
const NOISE_SPAN_MICROVOLTS = 16;
const STEPS_IN_MICROVOLT = 8;

/** Gives a delivery's values on the chosen channels. */
export function createAmplifier(
  settings: EmulatorSettings,
  channels: readonly number[] = ALL_CHANNELS,
): (delivery: Delivery) => Float32Array {
  const { noise, seed } = settings;
  const { idleValue, ttlMask, buttonMask } = flagCoding(settings);
  const stimulus = createStimulus(settings);
  const periodSeconds = 1 / trueRateHz(settings, settings.rateHz);

  const service = (seconds: number): number => {
    let flags = 0;
    for (let ago = 0; ago < settings.flagSamples; ago++) {
      const span = [seconds - (ago + 1) * periodSeconds, seconds - ago * periodSeconds] as const;
      if (stimulus.fallsBetween(...span)) flags |= ttlMask;
      if (stimulus.pressedBetween(...span)) flags |= buttonMask;
    }
    return idleValue ^ flags;
  };

  const microvolts = (channel: number, index: number, seconds: number): number => {
    const draw = hashToUnit((index * CHANNEL_COUNT + channel) ^ (seed << 20));
    let level = noise * NOISE_SPAN_MICROVOLTS * (draw - 0.5);
    if (channel === WAVE_CHANNEL)
      level += WAVE_MICROVOLTS * stimulus.waveLevel(seconds, 2 * periodSeconds);
    if (BLINK_CHANNELS.includes(channel)) level += BLINK_MICROVOLTS * stimulus.blinkLevel(seconds);
    // Adding 0 turns -0 into 0.
    return Math.round(level * STEPS_IN_MICROVOLT) / STEPS_IN_MICROVOLT + 0;
  };

  return ({ firstIndex, takenSeconds }) =>
    new Float32Array(takenSeconds.length * channels.length).map((_, at) => {
      const [sample, channel] = [Math.floor(at / channels.length), channels[at % channels.length]!];
      const seconds = takenSeconds[sample]!;
      return channel === SERVICE_CHANNEL
        ? service(seconds)
        : microvolts(channel, firstIndex + sample, seconds);
    });
}

/** The coding of the flags, which a lab would find with --show-values. */
export function flagsOf({ ttlMask, buttonMask, idleValue }: EmulatorSettings): FlagSettings {
  return { ttlMask, buttonMask, idleValue };
}
