// Puts a verdict's "smallest error that could have shown" to the test, by planting errors of that size.
import type { StreamInMemory } from "../../../core/formats/memory-recording.js";
import type { SyncSettings } from "../../../sync-tests/check.js";
import { blinking } from "./blinks.js";
import { chance, stamped, type Chance, type Signal } from "./parts.js";
import { fallingMarkers, judged } from "./scenarios.js";
import * as waves from "./waves.js";

interface Aligned {
  reference: StreamInMemory;
  target: Signal;
  settings: Partial<SyncSettings>;
}

function blinks(random: Chance, gazeRatesHz?: number[]): Aligned {
  const [eeg, target] = blinking(random, 90, random.oneOf(0, -1, "NaN", "held"), gazeRatesHz);
  return { reference: stamped(eeg), target, settings: { test: "blink" } };
}

function wave(random: Chance, input: waves.Input, settings = {}): Aligned {
  const shown = waves.squareWave(random, random.oneOf(30, 60));
  return {
    reference: fallingMarkers(shown),
    target: waves.through(random, shown, input),
    settings,
  };
}

/** They delay an edge by about a millisecond, which is a true offset that was not planted. */
function withoutNotches(input: waves.Input): waves.Input {
  return { ...input, filters: (fastHz) => input.filters!(fastHz).slice(0, -2) };
}

export const RECORDINGS: Record<string, (random: Chance) => Aligned> = {
  "90 s of blinks at 30 Hz": (random) => blinks(random, [30]),
  "90 s of blinks at 60 to 250 Hz": (random) => blinks(random, [60, 120, 250]),
  "a wave of 20 µV in noise": (random) => wave(random, withoutNotches(waves.weakWave(random))),
  "a slow input": (random) => wave(random, waves.slowInput(random), { expectOffsetMs: "auto" }),
};

/** Each error's lag in ms, by its size and the seconds from the middle of a run of this length. */
const ERRORS = {
  offsetMs: (ms: number) => ms,
  changeMs: (ms: number, seconds: number, length: number) => (seconds >= length / 4 - 0.1 ? ms : 0),
  driftPpm: (ppm: number, seconds: number) => (ppm * seconds) / 1000,
};

/** Just over the stated size, which is the hardest case for the claim. */
const OVER = 1.02;

/** How many errors were planted, and those that passed although the verdict states a smaller size. */
export async function plantErrors(name: string, seed: number) {
  const random = chance(seed);
  const { reference, target, settings } = RECORDINGS[name]!(random);
  const judge = (lateMs?: (seconds: number) => number) =>
    judged({ streams: [reference, stamped(target, { lateMs })], settings });
  const aligned = await judge();
  const length = target.seconds[target.seconds.length - 1]!;
  const result = { planted: 0, missed: [] as string[] };
  for (const kind of ["offsetMs", "changeMs", "driftPpm"] as const) {
    const size = OVER * (aligned?.detectable?.[kind] ?? NaN);
    if (Number.isNaN(size)) continue;
    const signed = size * random.oneOf(1, -1);
    const pair = await judge((seconds) => ERRORS[kind](signed, seconds - length / 2, length));
    result.planted++;
    if (pair?.verdict === "pass" && size > pair.detectable![kind]!) {
      result.missed.push(`${kind} ${signed.toFixed(1)} on seed ${seed}`);
    }
  }
  return result;
}
