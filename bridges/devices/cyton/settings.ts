import { z } from "zod";
import { portSetting } from "../../links/port.js";
import { CHANNELS_IN_PACKET, DEFAULT_GAIN, GAINS, type Gain } from "./protocol.js";

const MAX_CHANNELS = 2 * CHANNELS_IN_PACKET;

export const auxSetting = z.enum(["accel", "analog", "digital"]);
export const PIN_LABELS = {
  accel: [],
  analog: ["A5", "A6", "A7"],
  digital: ["D11", "D12", "D13", "D17", "D18"],
} as const;
export const COUNTER_LABEL = "Counter";

const cytonFields = z.strictObject({
  port: portSetting,
  daisy: z
    .boolean()
    .optional()
    .describe("require the Daisy's 16 channels; by default it is used if it is found"),
  gain: z
    .array(z.literal(GAINS))
    .refine(
      ({ length }) => [1, CHANNELS_IN_PACKET, MAX_CHANNELS].includes(length),
      "expected one gain for all channels, or one for each of the 8 or 16",
    )
    .default([DEFAULT_GAIN])
    .describe("the amplifier's gain: one for all channels, or one for each"),
  labels: z
    .array(z.string().regex(/^[^,;\s]([^,;]*[^,;\s])?$/, "expected a label such as Fp1"))
    .max(MAX_CHANNELS)
    .optional()
    .describe("the electrodes' labels from channel 1 on, such as Fp1,Fp2,C3,C4"),
  aux: auxSetting
    .default("accel")
    .describe("what is sent in addition to the EEG: acceleration, or the analog or digital pins"),
  testSignal: z
    .enum(["off", "slow", "fast", "shorted"])
    .default("off")
    .describe("record the internal square wave or shorted inputs instead of the electrodes"),
});

export type CytonSettings = z.output<typeof cytonFields>;

export function gainOf({ gain }: CytonSettings, channel: number): Gain {
  return gain[gain.length === 1 ? 0 : channel] ?? DEFAULT_GAIN;
}

/** Where the electrodes lie cannot be known, so a channel with no label gets its number. */
export function labelOf({ labels }: CytonSettings, channel: number): string {
  return labels?.[channel] ?? `EEG${channel + 1}`;
}

function describesDaisy({ gain, labels = [] }: CytonSettings): boolean {
  return Math.max(gain.length, labels.length) > CHANNELS_IN_PACKET;
}

export function needsDaisy(settings: CytonSettings): boolean {
  return settings.daisy ?? describesDaisy(settings);
}

function hasDistinctLabels(settings: CytonSettings): boolean {
  const eeg = Array.from({ length: MAX_CHANNELS }, (_, channel) => labelOf(settings, channel));
  const all = [...eeg, ...PIN_LABELS[settings.aux], COUNTER_LABEL];
  return new Set(all.map((label) => label.toLowerCase())).size === all.length;
}

export const cytonSettings = cytonFields
  .refine(hasDistinctLabels, {
    path: ["labels"],
    message: "two channels would have the same label",
  })
  .refine((settings) => settings.daisy !== false || !describesDaisy(settings), {
    path: ["daisy"],
    message: "without the Daisy there are 8 channels, but more labels or gains are given",
  });
