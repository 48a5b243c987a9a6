import { median, quantile } from "../statistics.js";
import {
  BURST_SECONDS,
  CATCH_UP_SECONDS,
  EVEN,
  JUMP_SECONDS,
  LOST_PERIODS,
  OUTLIER_JITTERS,
  keepsItsRate,
} from "./limits.js";

/** What the steps from stamp to stamp are usually like. Gaps and outliers do not sway it. */
export interface UsualSteps {
  /** A first estimate, which takes no long step for a sample's own and so errs on the short side. */
  periodSeconds: number;
  /** Another, which counts all but the longest steps and so errs on the long side. */
  meanSeconds: number;
  /** The median distance of a step from the median step. */
  scatterSeconds: number;
  /** How long the stamps stay even at a time. A sender that dates packets back is even in each. */
  packetSeconds: number;
  /** The pause between bursts, or one period where samples come singly. */
  pauseSeconds: number;
  /** By how much the steps that are too short fall short. Loss cannot cause those. */
  shortfallSeconds: number;
  /** A step that is further than this from the period is no jitter. */
  outlierSeconds: number;
}

const PROBES = 255;
/** Fewer steps of a kind than this are incidents, and not the stream's habit. */
const HABIT_STEPS = 8;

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

/** The steps that last: those that are followed and preceded by stamps in order. */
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
  let [first, second, third] = [0, 0, 0];
  for (let index = 0; index < steps.length; index++) {
    const step = steps[index]!;
    if (step > third) [third, second, first] = [step, second, first].sort((a, b) => a - b) as Trio;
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
  if (pauseSeconds < (1 + LOST_PERIODS) * usualSeconds) return usualSeconds;
  const isRecording = burstSamples > HABIT_STEPS && usualSeconds * burstSamples > BURST_SECONDS;
  return isRecording ? usualSeconds : pauseSeconds;
}
type Trio = [number, number, number];

function meanStep(stamps: Float64Array, limitSeconds: number, aroundSeconds = 0): number {
  let [sum, count] = [0, 0];
  for (let index = 1; index < stamps.length; index++) {
    const step = stamps[index]! - stamps[index - 1]!;
    if (!(Math.abs(step - aroundSeconds) <= limitSeconds)) continue;
    sum += step;
    count++;
  }
  return sum / count;
}

function shortfallOf(stamps: Float64Array, periodSeconds: number): number {
  const shortfalls: number[] = [];
  for (let index = 1; index < stamps.length && shortfalls.length < PROBES; index++) {
    const step = stamps[index]! - stamps[index - 1]!;
    if (step < LOST_PERIODS * periodSeconds && step > -JUMP_SECONDS)
      shortfalls.push(periodSeconds - step);
  }
  return shortfalls.length < HABIT_STEPS ? 0 : quantile(shortfalls, 0.9);
}

/** For two stamps or more. The period is not positive where time stands still or runs backwards. */
export function usualSteps(stamps: Float64Array, nominalRateHz: number): UsualSteps {
  const probes = probeSteps(stamps);
  const usualSeconds = median(probes);
  const pauseSeconds = keepsItsRate(nominalRateHz, 1 / usualSeconds)
    ? usualSeconds
    : pauseOf(stamps, usualSeconds);
  const longestSeconds = (1 + LOST_PERIODS) * pauseSeconds;
  const shortfallSeconds = shortfallOf(stamps, meanStep(stamps, longestSeconds));
  const scatterSeconds = median(probes.map((step) => Math.abs(step - usualSeconds)));
  // Where most steps are alike, short ones make up for long ones, and neither kind may count.
  const isMostlyEven =
    scatterSeconds < EVEN.tolerance * usualSeconds && pauseSeconds === usualSeconds;
  const periodSeconds = isMostlyEven
    ? meanStep(stamps, LOST_PERIODS * usualSeconds, usualSeconds)
    : meanStep(stamps, longestSeconds + 2 * shortfallSeconds);
  const jitterSeconds = Math.max(
    3 * scatterSeconds,
    shortfallSeconds,
    pauseSeconds - periodSeconds,
  );
  const outlierSeconds = pauseSeconds + Math.min(OUTLIER_JITTERS * jitterSeconds, JUMP_SECONDS);
  const meanSeconds = meanStep(stamps, Math.max(CATCH_UP_SECONDS, 2 * pauseSeconds));
  const isUneven = (step: number) => Math.abs(step - usualSeconds) > EVEN.tolerance * periodSeconds;
  const packetSeconds = (periodSeconds * probes.length) / probes.filter(isUneven).length;
  return {
    periodSeconds,
    meanSeconds,
    scatterSeconds,
    packetSeconds,
    pauseSeconds,
    shortfallSeconds,
    outlierSeconds,
  };
}
