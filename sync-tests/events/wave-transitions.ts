// A wave goes up and down by turns. That tells its transitions from their echoes, and from noise.
import { quantile, quantileOfSorted } from "../../core/statistics.js";
import { findFaintWave } from "./faint-wave.js";
import {
  AMPLE_CLARITY,
  findTransitions,
  type Transition,
  type Transitions,
} from "./transitions.js";
import { intervalsOf } from "./trace.js";

/** Ringing goes up and down by turns as well, but faster than this. */
const LEAST_FAINT_INTERVAL_SECONDS = 0.15;
const LEAST_ALTERNATION = 0.9;
/** Echoes come with every edge. Fewer than this share of the transitions are something else. */
const LEAST_ECHO_SHARE = 0.25;
const NOISE_BLOCK_SECONDS = 1;
const LEAST_NOISE_BLOCK_SAMPLES = 32;
/** A block with this many times the noise of the calm ones is an open input, or a hand on it. */
const LOUD = 5;

type Both = readonly [up: Transitions, down: Transitions];

export interface WaveTransitions {
  both: Both;
  /** The transitions in both directions and their echoes, sorted: a level lasts from one to the next. */
  allIndices: number[];
}

function inOrder(both: Both): { transition: Transition; direction: number }[] {
  return both
    .flatMap(({ transitions }, direction) =>
      transitions.map((transition) => ({ transition, direction })),
    )
    .sort((a, b) => a.transition.index - b.transition.index);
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
    all.flatMap(({ transition, direction }, at) => {
      const [before, after] = [all[at - 1], all[at + 1]];
      if (!before || before.direction === direction || after?.direction !== direction) return [];
      return 2 * (transition.index - before.transition.index) <
        after.transition.index - transition.index
        ? [transition]
        : [];
    }),
  );
  const cleared = (found: Transitions): Transitions => {
    const transitions = found.transitions.filter((transition) => !echoes.has(transition));
    return transitions.length > (1 - LEAST_ECHO_SHARE) * found.transitions.length
      ? found
      : { ...found, transitions };
  };
  return [cleared(both[0]), cleared(both[1])];
}

function transitionsBetween(
  values: Float64Array,
  rateHz: number,
  from: number,
  to: number,
): WaveTransitions {
  const part = values.subarray(from, to);
  const [up, down] = [findTransitions(part, rateHz, 1), findTransitions(part, rateHz, -1)];
  const fuller: Both = [up.withFaint ?? up, down.withFaint ?? down];
  const isSlow = ({ transitions }: Transitions) =>
    quantile(intervalsOf(transitions.map(({ index }) => index)), 0.1) >
    LEAST_FAINT_INTERVAL_SECONDS * rateHz;
  const placed = (found: Transitions): Transitions => ({
    ...found,
    transitions: found.transitions.map(({ index, height }) => ({ index: from + index, height })),
  });
  const [rising, falling] = alternates(fuller) && fuller.every(isSlow) ? fuller : [up, down];
  const both: Both = [placed(rising), placed(falling)];
  return {
    both: withoutEchoes(both),
    allIndices: inOrder(both).map(({ transition }) => transition.index),
  };
}

/** The longest stretch with no loud block in it, if there are such blocks. */
function calmStretch(values: Float64Array, rateHz: number): [from: number, to: number] | undefined {
  const length = Math.max(Math.round(NOISE_BLOCK_SECONDS * rateHz), LEAST_NOISE_BLOCK_SAMPLES);
  const changes = new Float64Array(length - 1);
  const noises = Array.from({ length: Math.floor(values.length / length) }, (_, block) => {
    const part = values.subarray(block * length, (block + 1) * length);
    for (let at = 1; at < length; at++) changes[at - 1] = Math.abs(part[at]! - part[at - 1]!);
    return quantileOfSorted(changes.sort(), 0.5);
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

function fewest({ both }: WaveTransitions): number {
  return Math.min(...both.map(({ transitions }) => transitions.length));
}

/** Where noise before or after the run hides the wave, that is left out. */
function sharpTransitions(values: Float64Array, rateHz: number): WaveTransitions {
  const whole = transitionsBetween(values, rateHz, 0, values.length);
  const calm = alternates(whole.both) ? undefined : calmStretch(values, rateHz);
  const part = calm && transitionsBetween(values, rateHz, ...calm);
  if (!part || !alternates(part.both)) return whole;
  // A wave that goes on into the noise must be judged there too.
  return fewest(part) >= fewest(whole) ? part : whole;
}

/** The transitions that belong to a wave. */
export function findWaveTransitions(
  values: Float64Array,
  rateHz: number,
  isSharpOnly: boolean,
): WaveTransitions {
  const sharp = sharpTransitions(values, rateHz);
  const isClear = sharp.both.every(({ clarity }) => clarity >= AMPLE_CLARITY);
  if (isSharpOnly || (isClear && alternates(sharp.both))) return sharp;
  const both = findFaintWave(values, rateHz);
  const faint = both && {
    both,
    allIndices: inOrder(both).map(({ transition }) => transition.index),
  };
  if (!faint) return sharp;
  // Noise on a slow edge breaks it into several.
  const isNoise =
    !alternates(sharp.both) && sharp.both.every(({ clarity }) => clarity < AMPLE_CLARITY);
  return isNoise || fewest(faint) >= LEAST_ALTERNATION * fewest(sharp) - 1 ? faint : sharp;
}
