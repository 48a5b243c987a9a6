import { z } from "zod";
import { seededRandom } from "../../../core/random.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import { timelineSettings, type Delivery } from "../../emulation/timeline.js";
import { EMULATED_HEADSET_ID, type Headset, type Subscription } from "./messages.js";

const SENSORS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split(" ");
const MOTION = "Q0 Q1 Q2 Q3 ACCX ACCY ACCZ MAGX MAGY MAGZ".split(" ");
const WAVE_SENSOR = "T7";
const BLINK_SENSORS = ["AF3", "AF4"];
const OFFSET_MICROVOLTS = 4200;
const WAVE_MICROVOLTS = 500;
const BLINK_MICROVOLTS = 200;
const NOISE_MICROVOLTS = 5;
const AT_REST = [1, 0, 0, 0, 0, 0, 1, 20, 0, -40];
/** No real sensor is constant, and a report would warn of one that is. */
const MOTION_NOISE = 0.002;
const FIRST_COUNTER = 22;
const UNIX_ORIGIN_SECONDS = 1_700_000_000;
// An EPOC was measured at 126.8873 Hz.
const MEASURED_DRIFT_PPM = (126.8873 / 128 - 1) * 1e6;

export const SESSION_ID = "emulated";

const oneOf = (...choices: number[]) =>
  z.int().refine((value) => choices.includes(value), `expected ${choices.join(", ")}`);

export const headsetSettings = {
  ...timelineSettings({ driftPpm: MEASURED_DRIFT_PPM, latencyMs: 70, jitterMs: 2, burst: 4 }),
  ...stimulusSettings,
  headset: z.string().min(1).default(EMULATED_HEADSET_ID).describe("the headset's id"),
  connection: z
    .enum(["dongle", "usb", "virtual"])
    .default("dongle")
    .describe("how the headset is connected; on the USB cable it sends no EEG"),
  rateHz: oneOf(128, 256).default(128).describe("the nominal EEG rate: 128 or 256"),
  motionHz: oneOf(0, 32, 64, 128).default(32).describe("the motion rate: 0 (off), 32, 64 or 128"),
  counterWrap: z
    .int()
    .min(2)
    .optional()
    .describe("where COUNTER returns to 0 (default: the rate; 129 on the original EPOC)"),
  batteryPercent: z.int().min(0).max(100).default(76).describe("the battery's charge"),
  contact: z.int().min(0).max(4).default(4).describe("each sensor's contact, from 0 to 4"),
};

export type HeadsetSettings = z.output<z.ZodObject<typeof headsetSettings>>;

export function describeHeadset(settings: HeadsetSettings, status: string): Headset {
  return {
    id: settings.headset,
    status,
    connectedBy: settings.connection === "usb" ? "usb cable" : "dongle",
    isVirtual: settings.connection === "virtual" || undefined,
    firmware: "625",
    settings: { mode: "EPOCPLUS", eegRate: settings.rateHz, memsRate: settings.motionHz },
  };
}

export function offeredStreams({ motionHz }: HeadsetSettings): Subscription[] {
  const streams = Object.entries({
    eeg: ["COUNTER", "INTERPOLATED", ...SENSORS, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
    mot: ["COUNTER_MEMS", "INTERPOLATED_MEMS", ...MOTION],
    dev: ["Battery", "Signal", [...SENSORS, "OVERALL"], "BatteryPercent"],
    eq: ["batteryPercent", "overall", "sampleRateQuality", ...SENSORS],
  }).map(([streamName, cols]) => ({ streamName, cols }));
  return streams.filter(({ streamName }) => streamName !== "mot" || motionHz > 0);
}

export interface SampleMessage {
  streamName: string;
  text: string;
}

/** Gives the messages that Cortex sends for each delivery, in all streams. */
export function createHeadset(settings: HeadsetSettings): (delivery: Delivery) => SampleMessage[] {
  const { rateHz, motionHz, batteryPercent, contact, counterWrap = rateHz } = settings;
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const motionRandom = seededRandom(settings.seed + 2);
  const motion = () =>
    AT_REST.map(
      (level) => +(level + settings.noise * MOTION_NOISE * motionRandom.normal()).toFixed(4),
    );
  const grades = SENSORS.map(() => contact);

  const microvolts = (sensor: string, takenSeconds: number): number => {
    let level = OFFSET_MICROVOLTS;
    if (settings.noise > 0) level += settings.noise * NOISE_MICROVOLTS * random.normal();
    if (sensor === WAVE_SENSOR)
      level += WAVE_MICROVOLTS * stimulus.waveLevel(takenSeconds, 2 / rateHz);
    if (BLINK_SENSORS.includes(sensor))
      level += BLINK_MICROVOLTS * stimulus.blinkLevel(takenSeconds);
    // Steps of 0.128 µV, printed with three decimals.
    return Math.round((Math.round(level * 7.8) / 7.8) * 1000) / 1000;
  };

  const samplesAt = (index: number, takenSeconds: number): Record<string, unknown[]> => {
    const levels = SENSORS.map((sensor) => microvolts(sensor, takenSeconds));
    const samples: Record<string, unknown[]> = {
      eeg: [(FIRST_COUNTER + index) % counterWrap, 0, ...levels, 0, 0, []],
    };
    const motionIndex = (index * motionHz) / rateHz;
    if (motionHz > 0 && Number.isInteger(motionIndex)) {
      samples.mot = [motionIndex % motionHz, 0, ...motion()];
    }
    if (index % (rateHz / 2) === 0) {
      samples.dev = [Math.ceil(batteryPercent / 25), 1, [...grades, contact * 25], batteryPercent];
      samples.eq = [batteryPercent, contact * 25, 1, ...grades];
    }
    return samples;
  };

  return ({ firstIndex, takenSeconds }) =>
    Array.from(takenSeconds).flatMap((seconds, offset) => {
      const index = firstIndex + offset;
      // On the nominal grid, so that `time` tells nothing of the true rate or delay.
      const time = Math.round((UNIX_ORIGIN_SECONDS + index / rateHz) * 1e4) / 1e4;
      return Object.entries(samplesAt(index, seconds)).map(([streamName, sample]) => ({
        streamName,
        text: `{"${streamName}":${JSON.stringify(sample)},"sid":"${SESSION_ID}","time":${time}}`,
      }));
    });
}
