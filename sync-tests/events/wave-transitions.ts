// A wave goes up and down by turns. That tells its steps from their echoes, and from noise.
import { median, quantile } from "../../core/statistics.js";
import { findFilledWave } from "./faint-wave.js";
import { AMPLE_CLARITY, findSteps, type Step, type Steps } from "./transitions.js";
import { intervalsOf } from "./trace.js";

/** Ringing goes up and down by turns as well, but faster than this. */
const LEAST_FAINT_INTERVAL_SECONDS = 0.15;
const LEAST_ALTERNATION = 0.9;
/** Echoes come with every edge. Fewer than this share of the steps are something else. */
const LEAST_ECHO_SHARE = 0.25;
const NOISE_BLOCK_SECONDS = 1;
const LEAST_NOISE_BLOCK_SAMPLES = 32;
/** A block with this many times the noise of the calm ones is an open input, or a hand on it. */
const LOUD = 5;

type Both = readonly [up: Steps, down: Steps];

export interface WaveSteps {
  both: Both;
  /** The steps in both directions and their echoes, sorted: a level lasts from one to the next. */
  allIndices: number[];
}

function inOrder(both: Both): { step: Step; direction: number }[] {
  return both
    .flatMap(({ steps }, direction) => steps.map((step) => ({ step, direction })))
    .sort((a, b) => a.step.index - b.step.index);
}

function alternates(both: Both): boolean {
  const all = inOrder(both);
  const turns = all.filter(({ direction }, at) => direction !== all[at - 1]?.direction);
  return all.length > 0 && turns.length >= LEAST_ALTERNATION * all.length;
}

/** An echo comes soon after an edge and goes the other way, and so does the next edge. */
function withoutEchoes(both: Both): Both {
  const all = inOrder(both);
  const echoes = new Set(
    all.flatMap(({ step, direction }, at) => {
      const [before, after] = [all[at - 1], all[at + 1]];
      if (!before || before.direction === direction || after?.direction !== direction) return [];
      return 2 * (step.index - before.step.index) < after.step.index - step.index ? [step] : [];
    }),
  );
  const cleared = (found: Steps): Steps => {
    const steps = found.steps.filter((step) => !echoes.has(step));
    return steps.length > (1 - LEAST_ECHO_SHARE) * found.steps.length ? found : { ...found, steps };
  };
  return [cleared(both[0]), cleared(both[1])];
}

function stepsBetween(values: Float64Array, rateHz: number, from: number, to: number): WaveSteps {
  const part = values.subarray(from, to);
  const [up, down] = [findSteps(part, rateHz, 1), findSteps(part, rateHz, -1)];
  const fuller: Both = [up.withFaint ?? up, down.withFaint ?? down];
  const isSlow = ({ steps }: Steps) =>
    quantile(intervalsOf(steps.map(({ index }) => index)), 0.1) >
    LEAST_FAINT_INTERVAL_SECONDS * rateHz;
  const placed = (found: Steps): Steps => ({
    ...found,
    steps: found.steps.map(({ index, height }) => ({ index: from + index, height })),
  });
  const [rising, falling] = alternates(fuller) && fuller.every(isSlow) ? fuller : [up, down];
  const both: Both = [placed(rising), placed(falling)];
  return { both: withoutEchoes(both), allIndices: inOrder(both).map(({ step }) => step.index) };
}

/** The longest stretch with no loud block in it, if there are such blocks. */
function calmStretch(values: Float64Array, rateHz: number): [from: number, to: number] | undefined {
  const length = Math.max(Math.round(NOISE_BLOCK_SECONDS * rateHz), LEAST_NOISE_BLOCK_SAMPLES);
  const noises = Array.from({ length: Math.floor(values.length / length) }, (_, block) => {
    const part = values.subarray(block * length, (block + 1) * length);
    return median(part.subarray(1).map((value, at) => Math.abs(value - part[at]!)));
  });
  const most = LOUD * quantile(noises, 0.1);
  let [longest, start]: [[number, number], number] = [[0, 0], 0];
  for (const [block, noise] of noises.entries()) {
    if (noise > most) start = block + 1;
    else if (block + 1 - start > longest[1] - longest[0]) longest = [start, block + 1];
  }
  const blocks = longest[1] - longest[0];
  return blocks > 0 && blocks < noises.length
    ? [longest[0] * length, longest[1] * length]
    : undefined;
}

function fewest({ both }: WaveSteps): number {
  return Math.min(...both.map(({ steps }) => steps.length));
}

/** Where noise before or after the run hides the wave, that is left out. */
function sharpSteps(values: Float64Array, rateHz: number): WaveSteps {
  const whole = stepsBetween(values, rateHz, 0, values.length);
  const calm = alternates(whole.both) ? undefined : calmStretch(values, rateHz);
  const part = calm && stepsBetween(values, rateHz, ...calm);
  if (!part || !alternates(part.both)) return whole;
  // A wave that goes on into the noise must be judged there too.
  return fewest(part) >= fewest(whole) ? part : whole;
}

/** The steps that belong to a wave. */
export function findWaveSteps(values: Float64Array, rateHz: number): WaveSteps {
  const sharp = sharpSteps(values, rateHz);
  const isClear = sharp.both.every(({ clarity }) => clarity >= AMPLE_CLARITY);
  if (isClear && alternates(sharp.both)) return sharp;
  const both = findFilledWave(values, rateHz);
  const filled = both && { both, allIndices: inOrder(both).map(({ step }) => step.index) };
  return filled && fewest(filled) >= LEAST_ALTERNATION * fewest(sharp) - 1 ? filled : sharp;
}
