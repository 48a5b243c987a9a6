import { z } from "zod";
import { hashToUnit } from "../../core/random.js";
import { WAVE_SHAPES, edgeBefore, isRising, waveLevel, type TestWave } from "./test-wave.js";

/** What happens on the bench. It depends on the host's clock alone, so all emulators agree on it. */
export const stimulusSettings = {
  wave: z
    .enum(["off", ...WAVE_SHAPES])
    .default("off")
    .describe("the test wave that is connected to the device"),
  waveHz: z.number().min(0.05).max(10).default(1).describe("the test wave's frequency"),
  blinks: z.boolean().default(false).describe("the participant presses the button and blinks"),
  noise: z
    .number()
    .min(0)
    .max(1000)
    .default(1)
    .describe("the size of the background signal, as a multiple of the usual size"),
};

export type StimulusSettings = z.output<z.ZodObject<typeof stimulusSettings>>;

const BLINK_EVERY_SECONDS = 3;
const BLINK_DEFLECTION_SECONDS = 0.3;
const EYES_CLOSED_SECONDS = 0.2;
const BUTTON_LEAD_SECONDS = 0.5;

/** Each blink lies somewhere in the middle third of its turn, so the series is not periodic. */
function nearestBlinkSeconds(hostSeconds: number): number {
  const turn = Math.floor(hostSeconds / BLINK_EVERY_SECONDS);
  return (turn + (1 + hashToUnit(turn)) / 3) * BLINK_EVERY_SECONDS;
}

export interface Stimulus {
  hasWave: boolean;
  /** From 0 to 1, with each edge spread over `riseSeconds`; 0 with no wave. */
  waveLevel(hostSeconds: number, riseSeconds: number): number;
  /** Whether the wave falls after the first time and no later than the second. */
  fallsBetween(fromHostSeconds: number, toHostSeconds: number): boolean;
  /** The deflection on the forehead, from 0 to 1 at the middle of a blink. */
  blinkLevel(hostSeconds: number): number;
  eyesClosed(hostSeconds: number): boolean;
  /** Whether the button is pressed after the first time and no later than the second. */
  pressedBetween(fromHostSeconds: number, toHostSeconds: number): boolean;
}

export function createStimulus(settings: StimulusSettings): Stimulus {
  const wave: TestWave | undefined =
    settings.wave === "off"
      ? undefined
      : { shape: settings.wave, periodSeconds: 1 / settings.waveHz };
  const fromBlinkSeconds = (hostSeconds: number): number =>
    settings.blinks ? hostSeconds - nearestBlinkSeconds(hostSeconds) : Infinity;
  return {
    hasWave: wave !== undefined,
    waveLevel: (hostSeconds, riseSeconds) => (wave ? waveLevel(wave, hostSeconds, riseSeconds) : 0),
    fallsBetween(fromHostSeconds, toHostSeconds) {
      if (!wave) return false;
      const edge = edgeBefore(wave, toHostSeconds);
      return !isRising(edge) && edge !== edgeBefore(wave, fromHostSeconds);
    },
    blinkLevel(hostSeconds) {
      const phase = fromBlinkSeconds(hostSeconds) / BLINK_DEFLECTION_SECONDS;
      return Math.abs(phase) < 0.5 ? Math.cos(Math.PI * phase) ** 2 : 0;
    },
    eyesClosed: (hostSeconds) => Math.abs(fromBlinkSeconds(hostSeconds)) < EYES_CLOSED_SECONDS / 2,
    pressedBetween(fromHostSeconds, toHostSeconds) {
      const pressSeconds = nearestBlinkSeconds(toHostSeconds) - BUTTON_LEAD_SECONDS;
      return settings.blinks && pressSeconds > fromHostSeconds && pressSeconds <= toHostSeconds;
    },
  };
}
