import { fitEnvelope, lowerEnvelope } from "./envelope.js";
import { CATCH_UP, CELL, DISORDER_SECONDS, FASTEST_CLOCK, JUMP_SECONDS, LOST } from "./limits.js";
import { meanStep, nextOddStep, type UsualSteps } from "./steps.js";

/** Before this sample there is a gap, or with negative seconds a jump back, or with 0 neither. */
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

const ROUNDS = 3;
const SETTLED_PERIOD = 0.01;

function catchUpSamples(periodSeconds: number): number {
  return Math.max(Math.ceil(CATCH_UP.seconds / periodSeconds), CATCH_UP.minSamples);
}

function findJumps(stamps: Float64Array, { periodSeconds, outlierSeconds }: UsualSteps): Break[] {
  const jumps: Break[] = [];
  const next = (from: number) => nextOddStep(stamps, from, periodSeconds, outlierSeconds);
  for (let sample = next(1); sample < stamps.length; sample = next(sample + 1)) {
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

interface GapRule {
  periodSeconds: number;
  /** The least rise of the envelope that is a loss, if the envelope does not wander. */
  leastSeconds: number;
  /** Within how many samples late ones catch up, and over how many jitter can spread one rise. */
  reach: number;
  cell: number;
}

/** `known` is what an earlier round has found. */
function gapRuleFor(stamps: Float64Array, usual: UsualSteps, known: Breaks): GapRule {
  const cellSeconds = Math.max(CELL.seconds, CELL.packets * usual.packetSeconds);
  const wanted = Math.max(cellSeconds / known.periodSeconds, CELL.minSamples);
  const cell = Math.ceil(Math.min(wanted, stamps.length / 4));
  const fit = fitEnvelope(stamps, known.periodSeconds, cell, known.breaks);
  // A queue that is mostly draining looks like a device that runs fast and loses just the excess.
  const expectedSeconds = usual.expectedSeconds;
  const meanSeconds =
    fit.periodSeconds < (1 - FASTEST_CLOCK) * expectedSeconds
      ? meanStep(stamps, -JUMP_SECONDS, CATCH_UP.seconds)
      : NaN;
  const isQueue =
    Math.abs(meanSeconds - expectedSeconds) < (expectedSeconds - fit.periodSeconds) / 2;
  const periodSeconds = isQueue ? meanSeconds : fit.periodSeconds;
  const leastSeconds = Math.max(
    Math.hypot(LOST.periods * periodSeconds, LOST.noises * fit.noiseSeconds),
    LOST.bursts * Math.max(usual.pauseSeconds, usual.shortfallSeconds),
    isQueue ? DISORDER_SECONDS : 0,
  );
  return {
    periodSeconds,
    leastSeconds,
    reach: Math.max(catchUpSamples(periodSeconds), cell),
    cell,
  };
}

/** The last index before `end` at which the envelope rises by more than this, or else 0. */
function riseBefore(floor: Float64Array, end: number, seconds: number): number {
  let index = end - 1;
  while (index > 0 && floor[index]! - floor[index - 1]! <= seconds) index--;
  return index;
}

/** For stamps without a jump back. */
function findGaps(stamps: Float64Array, rule: GapRule) {
  const { periodSeconds, reach, cell } = rule;
  const { floor, jitterSeconds, wanderSeconds } = lowerEnvelope(stamps, periodSeconds, reach);
  const leastSeconds = Math.max(rule.leastSeconds, cell > 1 ? LOST.wanders * wanderSeconds : 0);
  const riseAt = (index: number) => floor[index]! - floor[index - 1]!;
  const rises: { sample: number; end: number }[] = [];
  for (let end = stamps.length; (end = riseBefore(floor, end, leastSeconds / 4)) > 0;) {
    // The envelope starts to rise with the last late samples before a gap.
    let [sample, start] = [end, end - 1];
    for (; start > Math.max(sample - cell, 0); start--) {
      const isOwnGap = Math.min(riseAt(start), riseAt(sample)) > leastSeconds + jitterSeconds;
      if (isOwnGap) break;
      if (riseAt(start) > riseAt(sample)) sample = start;
    }
    if (
      floor[end]! - floor[start]! >
      leastSeconds + mayYetCatchUp(stamps, sample, rule, jitterSeconds)
    )
      rises.push({ sample, end });
    end = start + 1;
  }
  // The level before a gap is that of all samples since the last one, as far as the reach goes.
  const gaps = rises.reverse().map(({ sample, end }, index) => {
    const from = Math.max(sample - (reach >> 1), rises[index - 1]?.end ?? 0);
    const stepSeconds = stamps[sample]! - stamps[sample - 1]!;
    return { sample, seconds: cell > 1 ? floor[end]! - floor[from]! : stepSeconds - periodSeconds };
  });
  return { gaps, jitterSeconds, wanderSeconds };
}

/** How much of a delay the samples from this one on might have made up, had there been more. */
function mayYetCatchUp(stamps: Float64Array, sample: number, rule: GapRule, jitterSeconds: number) {
  const steps = stamps.length - 1 - sample;
  const isCatchingUp = stamps.at(-1)! - stamps[sample]! < (steps * rule.periodSeconds) / 2;
  if (isCatchingUp) return CATCH_UP.seconds;
  return steps < rule.cell ? jitterSeconds : 0;
}

function applyRule(stamps: Float64Array, jumps: readonly Break[], rule: GapRule): Breaks {
  const found: Breaks = {
    breaks: [],
    periodSeconds: rule.periodSeconds,
    jitterSeconds: 0,
    wanderSeconds: 0,
  };
  for (const [index, jump] of [undefined, ...jumps].entries()) {
    const from = jump?.sample ?? 0;
    const part = findGaps(stamps.subarray(from, jumps[index]?.sample), rule);
    if (jump) found.breaks.push(jump);
    for (const { sample, seconds } of part.gaps)
      found.breaks.push({ sample: from + sample, seconds });
    found.jitterSeconds = Math.max(found.jitterSeconds, part.jitterSeconds);
    found.wanderSeconds = Math.max(found.wanderSeconds, part.wanderSeconds);
  }
  return found;
}

/** For stamps without outliers. */
export function findBreaks(stamps: Float64Array, usual: UsualSteps): Breaks {
  const { periodSeconds } = usual;
  const jumps = findJumps(stamps, usual);
  if (usual.isSteady) {
    const leastSeconds = LOST.periods * periodSeconds;
    return applyRule(stamps, jumps, {
      periodSeconds,
      leastSeconds,
      reach: CATCH_UP.steadySamples,
      cell: 1,
    });
  }
  // Gaps and period depend on each other, so are found in turn.
  let found: Breaks = { breaks: jumps, periodSeconds, jitterSeconds: 0, wanderSeconds: 0 };
  for (let round = 0; round < ROUNDS; round++) {
    const before = found;
    found = applyRule(stamps, jumps, gapRuleFor(stamps, usual, before));
    const isSettled = Math.abs(found.periodSeconds / before.periodSeconds - 1) < SETTLED_PERIOD;
    if (isSettled && found.breaks.length === before.breaks.length) break;
  }
  return found;
}
