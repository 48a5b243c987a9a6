import { z } from "zod";
import { seededRandom, type Random } from "../../../core/random.js";
import { createStimulus, stimulusSettings, type Stimulus } from "../../emulation/stimulus.js";
import { deliveries, timelineSettings, type Sampling } from "../../emulation/timeline.js";
import {
  MICROVOLTS_PER_COUNT,
  NO_CONTACT,
  RAW_RATE_HZ,
  SAMPLES_PER_SUMMARY,
  type Summary,
} from "./protocol.js";

export const headsetSettings = {
  // As in arrival logs of a MindWave Mobile: 514.1 Hz, in bursts. Its least delay is not known.
  ...timelineSettings({ driftPpm: 4100, latencyMs: 10, jitterMs: 6, burst: 16 }),
  ...stimulusSettings,
  attentionPeriodSeconds: z
    .number()
    .min(4)
    .max(3600)
    .default(20)
    .describe("the time in which attention goes from low to high and back"),
  poorSignal: z
    .int()
    .min(0)
    .max(NO_CONTACT)
    .default(0)
    .describe("contact, from 0 (good) to 200 (off the head)"),
};

export type HeadsetSettings = z.output<z.ZodObject<typeof headsetSettings>>;

/** How one route writes what the headset has to say. */
export interface Encoding {
  raw(counts: number): Uint8Array;
  summary(summary: Summary): Uint8Array;
  blink?(strength: number): Uint8Array;
}

const MAX_COUNTS = 2047;
const WAVE_MICROVOLTS = 200;
const BLINK_MICROVOLTS = 200;
const BLINK_STRENGTH = 80;
const RISE_SECONDS = 2 / RAW_RATE_HZ;
const USUAL_BANDS = [60_000, 20_000, 6000, 9000, 6000, 8000, 3500, 2500];

function rawCounts(seconds: number, stimulus: Stimulus, noise: number, random: Random): number {
  const background = 6 * Math.sin(2 * Math.PI * 10 * seconds) + 4 * random.normal();
  const microvolts =
    noise * background +
    WAVE_MICROVOLTS * stimulus.waveLevel(seconds, RISE_SECONDS) +
    BLINK_MICROVOLTS * stimulus.blinkLevel(seconds);
  const counts = Math.round(microvolts / MICROVOLTS_PER_COUNT);
  return Math.max(-MAX_COUNTS - 1, Math.min(counts, MAX_COUNTS));
}

function summaryAt(seconds: number, settings: HeadsetSettings, random: Random): Summary {
  const { poorSignal } = settings;
  const swing = 35 * Math.sin((2 * Math.PI * seconds) / settings.attentionPeriodSeconds);
  // Off the head, a real headset goes on with the band powers but gives up on the two levels.
  const level = (value: number): number => (poorSignal === NO_CONTACT ? 0 : Math.round(value));
  return {
    attention: level(50 + swing),
    meditation: level(50 - swing / 2),
    bands: USUAL_BANDS.map((power) => Math.round(power * (0.5 + random.uniform()))),
    poorSignal,
  };
}

/** What the headset sends from the start of a span, burst by burst. */
export function* headsetBursts(
  settings: HeadsetSettings,
  encoding: Encoding,
  span: Omit<Sampling, "nominalRateHz">,
): Generator<{ arrivalSeconds: number; bytes: Uint8Array }> {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  let wereClosed = false;
  for (const delivery of deliveries(settings, { ...span, nominalRateHz: RAW_RATE_HZ })) {
    const packets: Uint8Array[] = [];
    delivery.takenSeconds.forEach((seconds, offset) => {
      packets.push(encoding.raw(rawCounts(seconds, stimulus, settings.noise, random)));
      if ((delivery.firstIndex + offset + 1) % SAMPLES_PER_SUMMARY === 0)
        packets.push(encoding.summary(summaryAt(seconds, settings, random)));
      const areClosed = stimulus.eyesClosed(seconds);
      if (wereClosed && !areClosed && encoding.blink) packets.push(encoding.blink(BLINK_STRENGTH));
      wereClosed = areClosed;
    });
    yield { arrivalSeconds: delivery.arrivalSeconds, bytes: Buffer.concat(packets) };
  }
}
