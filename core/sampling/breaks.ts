// A sample's lateness is its stamp less its index times the period. Jitter, bursts and stalls
// raise it for a while, and only a loss raises it for good. So gaps are steps up in its lower
// envelope, and how far that envelope ever falls shows how large a step can be trusted.

import { CATCH_UP_SECONDS, JUMP_SECONDS, LOST_BURSTS, LOST_PERIODS } from "./limits.js";
import { StampLine, commonPeriod } from "./stamp-line.js";
import type { UsualSteps } from "./steps.js";

/** A gap, or with negative seconds a jump back, before this sample. */
export interface Break {
  sample: number;
  seconds: number;
}

export interface Breaks {
  breaks: Break[];
  periodSeconds: number;
  /** The most that a sample was late and then caught up. */
  jitterSeconds: number;
  /** The most that the lower envelope fell. */
  wanderSeconds: number;
}

/** Stamps that never bunch catch up within this many samples. Others get at least four times that. */
const STEADY_REACH = 4;
const MAX_ROUNDS = 6;
const CLEARLY_LESS = 0.7;

function catchUpSamples(periodSeconds: number): number {
  return Math.max(Math.ceil(CATCH_UP_SECONDS / periodSeconds), 4 * STEADY_REACH);
}

function findJumps(stamps: Float64Array, { periodSeconds, outlierSeconds }: UsualSteps): Break[] {
  const jumps: Break[] = [];
  for (let sample = 1; sample < stamps.length; sample++) {
    const seconds = stamps[sample]! - stamps[sample - 1]!;
    if (seconds >= 0 || periodSeconds - seconds <= outlierSeconds) continue;
    // After a packet that was stamped late, the step back only returns to the line.
    const from = Math.max(sample - catchUpSamples(periodSeconds), jumps.at(-1)?.sample ?? 0);
    let dueSeconds = Infinity;
    for (let index = from; index < sample; index++) {
      dueSeconds = Math.min(dueSeconds, stamps[index]! + (sample - index) * periodSeconds);
    }
    if (dueSeconds - stamps[sample]! > outlierSeconds || -seconds > outlierSeconds + JUMP_SECONDS)
      jumps.push({ sample, seconds });
  }
  return jumps;
}

/** For each sample, the least lateness from it to the end of the next block of `reach` samples. */
function lowerEnvelope(stamps: Float64Array, periodSeconds: number, reach: number) {
  const floor = new Float64Array(stamps.length);
  let [jitterSeconds, wanderSeconds, nextLeast, laterLeast] = [0, 0, Infinity, Infinity];
  for (let end = stamps.length; end > 0; end -= reach) {
    let least = Infinity;
    for (let index = end - 1; index >= Math.max(end - reach, 0); index--) {
      const late = stamps[index]! - stamps[0]! - index * periodSeconds;
      if (late < least) least = late;
      const lowest = (floor[index] = least < nextLeast ? least : nextLeast);
      if (late - lowest > jitterSeconds) jitterSeconds = late - lowest;
    }
    laterLeast = Math.min(laterLeast, least);
    wanderSeconds = Math.max(wanderSeconds, Math.min(least, nextLeast) - laterLeast);
    nextLeast = least;
  }
  return { floor, jitterSeconds, wanderSeconds };
}

function neverBunch(stamps: Float64Array, periodSeconds: number): boolean {
  for (let index = 1; index < stamps.length; index++) {
    if (stamps[index]! - stamps[index - 1]! < LOST_PERIODS * periodSeconds) return false;
  }
  return true;
}

/** For stamps without a jump back. */
function findGaps(stamps: Float64Array, usual: UsualSteps) {
  const { periodSeconds, pauseSeconds, packetSeconds, shortfallSeconds } = usual;
  const isSteady = neverBunch(stamps, periodSeconds);
  const reach = isSteady ? STEADY_REACH : catchUpSamples(periodSeconds);
  const { floor, jitterSeconds, wanderSeconds } = lowerEnvelope(stamps, periodSeconds, reach);
  const noiseSeconds = isSteady ? 0 : Math.max(shortfallSeconds / 2, 1.5 * wanderSeconds);
  const leastSeconds = Math.max(
    LOST_PERIODS * periodSeconds + noiseSeconds,
    LOST_BURSTS * pauseSeconds,
    Math.min(LOST_BURSTS * packetSeconds, 1.5 * (shortfallSeconds - periodSeconds)),
  );
  // Jitter spreads the envelope's rise over this many samples.
  const blur = isSteady ? 0 : Math.ceil((2 * Math.max(pauseSeconds, noiseSeconds)) / periodSeconds);
  // Samples after this one may yet catch up.
  const lastSettled = stamps.length - 1 - Math.ceil((2 * jitterSeconds) / periodSeconds) - blur;
  const stepTo = (index: number) => stamps[index]! - stamps[index - 1]!;
  const riseAt = (index: number) => floor[index]! - floor[index - 1]!;
  const gaps: Break[] = [];
  for (let index = 1, since = 0; index < stamps.length; index++) {
    if (riseAt(index) <= leastSeconds / 4) continue;
    const before = floor[Math.max(index - (reach >> 2), since)]!;
    const isUnsettled = index > lastSettled;
    if (floor[index]! - before <= leastSeconds + (isUnsettled ? jitterSeconds : 0)) continue;
    let sample = index;
    since = Math.max(index, Math.min(index + blur, lastSettled));
    for (; index <= since; index++) if (stepTo(index) > stepTo(sample)) sample = index;
    index = since;
    const seconds = isSteady ? stepTo(sample) - periodSeconds : floor[since]! - before;
    if (stepTo(sample) - periodSeconds > seconds / 2) gaps.push({ sample, seconds });
  }
  return { gaps, jitterSeconds, wanderSeconds };
}

/** The stretches between breaks. */
function split(stamps: Float64Array, breaks: readonly Break[]): Float64Array[] {
  return [{ sample: 0 }, ...breaks].map(({ sample }, index) =>
    stamps.subarray(sample, breaks[index]?.sample),
  );
}

/** Gaps and period depend on each other, so are refined in turn. */
function refine(stamps: Float64Array, jumps: readonly Break[], usual: UsualSteps): Breaks {
  for (let round = 1, { periodSeconds } = usual; ; round++) {
    const found: Breaks = { breaks: [], periodSeconds, jitterSeconds: 0, wanderSeconds: 0 };
    for (const [index, part] of split(stamps, jumps).entries()) {
      const jump = jumps[index - 1];
      const { gaps, jitterSeconds, wanderSeconds } = findGaps(part, { ...usual, periodSeconds });
      if (jump) found.breaks.push(jump);
      for (const gap of gaps)
        found.breaks.push({ ...gap, sample: gap.sample + (jump?.sample ?? 0) });
      found.jitterSeconds = Math.max(found.jitterSeconds, jitterSeconds);
      found.wanderSeconds = Math.max(found.wanderSeconds, wanderSeconds);
    }
    const fittedSeconds = commonPeriod(
      split(stamps, found.breaks).map((part) => new StampLine(part[0]!, periodSeconds).add(part)),
    );
    const driftPeriods =
      Math.abs(fittedSeconds / periodSeconds - 1) * catchUpSamples(periodSeconds);
    if (round === MAX_ROUNDS || !(fittedSeconds > 0) || driftPeriods < LOST_PERIODS / 4)
      return found;
    periodSeconds = fittedSeconds;
  }
}

/** For stamps without outliers. */
export function findBreaks(stamps: Float64Array, usual: UsualSteps): Breaks {
  const jumps = findJumps(stamps, usual);
  const short = refine(stamps, jumps, usual);
  if (short.breaks.length === jumps.length) return short;
  // Too short a period makes pauses into gaps, and too long a one hides frequent gaps. Either can
  // confirm itself, so the first is believed only if it leaves clearly less unexplained.
  const long = refine(stamps, jumps, { ...usual, periodSeconds: usual.meanSeconds });
  const unexplained = (found: Breaks) => found.jitterSeconds + found.wanderSeconds;
  return unexplained(short) < CLEARLY_LESS * unexplained(long) ? short : long;
}
