import { median, quantile } from "../statistics.js";
import {
  BURST_SECONDS,
  EVEN,
  JUMP_SECONDS,
  LOST,
  OUTLIER_JITTERS,
  keepsItsRate,
} from "./limits.js";

/** What the steps from stamp to stamp are usually like. Gaps and outliers do not sway it. */
export interface UsualSteps {
  /** Exact for steady stamps, and otherwise a first estimate. */
  periodSeconds: number;
  /** The declared period, or else the step that most stamps share, or else 0. */
  expectedSeconds: number;
  /** No stamps bunch, so none were late by a period. */
  isSteady: boolean;
  /** The median distance of a step from the median step. */
  scatterSeconds: number;
  /** The pause between bursts, or one period where samples come singly. */
  pauseSeconds: number;
  /** The same, but also for packets whose stamps were dated back from their arrival. */
  packetSeconds: number;
  /** By how much steps that are too short fall short, if that is the stream's habit. */
  shortfallSeconds: number;
  /** A step that is further than this from the period is no jitter. */
  outlierSeconds: number;
}

const PROBES = 255;
/** Fewer steps of a kind than this are incidents, and not the stream's habit. */
const HABIT_STEPS = 8;
/** In a short stream, two and one more for each span of this length are a habit too. */
const HABIT_SECONDS = 8;

/**
 * The first sample from this one on whose step is not within the tolerance of the period, or else
 * the length. All searches share this loop, as compiling one costs more than a minute of running it.
 */
export function nextOddStep(
  stamps: Float64Array,
  from: number,
  periodSeconds: number,
  toleranceSeconds: number,
): number {
  let index = from;
  for (; index < stamps.length; index++)
    if (!(Math.abs(stamps[index]! - stamps[index - 1]! - periodSeconds) < toleranceSeconds)) break;
  return index;
}

/** Some of the steps, at places that no packet length keeps in step with. */
function probeSteps(stamps: Float64Array): number[] {
  const count = stamps.length - 1;
  const steps: number[] = [];
  for (let probe = 0; probe < Math.min(count, PROBES); probe++) {
    const index = count <= PROBES ? probe : Math.floor(((probe * Math.SQRT2) % 1) * count);
    const step = stamps[index + 1]! - stamps[index]!;
    if (Number.isFinite(step)) steps.push(step);
  }
  return steps;
}

/** Each step forward, and 0 for the others. */
function forwardSteps(stamps: Float64Array): Float64Array {
  const steps = new Float64Array(stamps.length - 1);
  let debt = 0;
  // A step out to an outlier and the step back cancel, in either order.
  for (let index = 0, last = 0; index < steps.length; index++) {
    const step = stamps[index + 1]! - stamps[index]!;
    if (step < -JUMP_SECONDS) {
      debt = -step;
      if (steps[last]! > debt / 2) steps[last] = 0;
    } else if (debt > 0 && step > debt / 2) debt = 0;
    else if (step > 0 && step < Infinity) {
      steps[index] = step;
      if (step > JUMP_SECONDS) last = index;
    }
  }
  return steps;
}

/** The step in which the stream spends most of its time, leaving out the two longest. */
function pauseOf(stamps: Float64Array, usualSeconds: number): number {
  const steps = forwardSteps(stamps);
  let first = 0;
  let second = 0;
  let third = 0;
  for (let index = 0; index < steps.length; index++) {
    const step = steps[index]!;
    if (step <= third) continue;
    third = Math.min(step, second);
    second = Math.min(Math.max(step, second), first);
    first = Math.max(step, first);
  }
  let total = 0;
  for (let index = 0; index < steps.length; index++) total += Math.min(steps[index]!, third);
  if (total === 0) return first;
  const met: number[] = [];
  for (let index = 0, elapsed = 0; index < steps.length; index++) {
    elapsed += Math.min(steps[index]!, third);
    while ((met.length + 0.5) * total < elapsed * PROBES) met.push(Math.min(steps[index]!, third));
  }
  const pauseSeconds = median(met);
  const burstSamples = (steps.length * pauseSeconds) / total;
  if (pauseSeconds < (1 + LOST.periods) * usualSeconds) return usualSeconds;
  const isRecording = burstSamples > HABIT_STEPS && usualSeconds * burstSamples > BURST_SECONDS;
  return isRecording ? usualSeconds : pauseSeconds;
}

export function meanStep(stamps: Float64Array, fromSeconds: number, toSeconds: number): number {
  let sum = 0;
  let count = 0;
  for (let index = 1; index < stamps.length; index++) {
    const step = stamps[index]! - stamps[index - 1]!;
    if (!(step >= fromSeconds && step <= toSeconds)) continue;
    sum += step;
    count++;
  }
  return sum / count;
}

/** By how much the first steps that are too short fall short. Loss cannot cause those. */
function shortfallsOf(stamps: Float64Array, periodSeconds: number): number[] {
  const shortfalls: number[] = [];
  const next = (from: number) =>
    nextOddStep(stamps, from, periodSeconds, LOST.periods * periodSeconds);
  for (
    let index = next(1);
    index < stamps.length && shortfalls.length < PROBES;
    index = next(index + 1)
  ) {
    const shortfall = periodSeconds - (stamps[index]! - stamps[index - 1]!);
    if (shortfall > LOST.periods * periodSeconds && shortfall < periodSeconds + JUMP_SECONDS)
      shortfalls.push(shortfall);
  }
  return shortfalls;
}

/** The period is not positive where time stands still or runs backwards. */
export function usualSteps(stamps: Float64Array, nominalRateHz: number): UsualSteps {
  const probes = probeSteps(stamps);
  const usualSeconds = median(probes);
  const errors = probes.map((step) => Math.abs(step - usualSeconds));
  const pauseSeconds = keepsItsRate(nominalRateHz, 1 / usualSeconds)
    ? usualSeconds
    : pauseOf(stamps, usualSeconds);
  const periodSeconds =
    pauseSeconds > usualSeconds
      ? meanStep(stamps, -pauseSeconds, 2 * pauseSeconds)
      : meanStep(stamps, (1 - LOST.periods) * usualSeconds, (1 + LOST.periods) * usualSeconds);
  const shortfalls = shortfallsOf(stamps, periodSeconds);
  const habitSteps = Math.min(HABIT_STEPS, 2 + (stamps.length * periodSeconds) / HABIT_SECONDS);
  const shortfallSeconds = shortfalls.length < habitSteps ? 0 : quantile(shortfalls, 0.9);
  const unevenShare =
    errors.filter((error) => error > EVEN.tolerance * periodSeconds).length / errors.length;
  const isDatedBack = shortfallSeconds > (1 + EVEN.tolerance) * periodSeconds;
  const scatterSeconds = median(errors);
  const jitterSeconds = Math.max(scatterSeconds, shortfallSeconds, pauseSeconds - periodSeconds);
  return {
    periodSeconds,
    expectedSeconds:
      nominalRateHz > 0
        ? 1 / nominalRateHz
        : scatterSeconds < EVEN.tolerance * usualSeconds
          ? usualSeconds
          : 0,
    isSteady: shortfalls.length === 0,
    scatterSeconds,
    shortfallSeconds,
    pauseSeconds,
    packetSeconds: Math.max(
      pauseSeconds,
      isDatedBack ? Math.min(periodSeconds / unevenShare, JUMP_SECONDS) : 0,
    ),
    outlierSeconds: pauseSeconds + Math.min(OUTLIER_JITTERS * jitterSeconds, JUMP_SECONDS),
  };
}
