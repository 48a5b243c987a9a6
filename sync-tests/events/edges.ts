import { median } from "../../core/statistics.js";
import { timeTransitions } from "./edge-timing.js";
import { exactEvents, type TimedEvents } from "./timed-events.js";
import { withoutHum } from "./hum.js";
import type { Transition, Transitions } from "./transitions.js";
import {
  finiteOnly,
  hasGap,
  intervalsOf,
  measureSampling,
  secondsAt,
  stampErrorAt,
  windowMeans,
  type Trace,
} from "./trace.js";
import { findWaveTransitions } from "./wave-transitions.js";

export const EDGE_DIRECTIONS = ["rising", "falling"] as const;
export type EdgeDirection = (typeof EDGE_DIRECTIONS)[number];

export interface Edges extends Record<EdgeDirection, TimedEvents> {
  /** How many times taller they are than whatever else the signal holds. 0 without any. */
  clarity: number;
  /** By an edge's time: how much of that is the jitter of the stamps. */
  stampErrorsSeconds: Map<number, number>;
}

const LEAST_SAMPLES = 16;
const LEAST_RUN_TRANSITIONS = 5;
/** A pause of this many usual intervals ends a run. */
const PAUSE_INTERVALS = 4;
const GLITCH_HEIGHTS = 2.5;
/** A jump between two samples is measured as a rise of up to this many. */
const SHARP_RISE_SAMPLES = 2;

/** Drops the stray transitions before the run, such as those of plugging the cable in. */
function fromRunStart(transitions: readonly Transition[]): Transition[] {
  const intervals = intervalsOf(transitions.map(({ index }) => index)).map(Math.abs);
  const usualInterval = median(intervals);
  const start = transitions.findIndex((transition, at) => {
    const run = transitions.slice(at, at + LEAST_RUN_TRANSITIONS);
    const following = intervals.slice(at, at + LEAST_RUN_TRANSITIONS - 1);
    const isLike = (count: number) => {
      const nextHeight = median(transitions.slice(at + 1, at + count).map(({ height }) => height));
      return Math.abs(Math.log(transition.height / nextHeight)) < Math.log(2);
    };
    return (
      run.length === LEAST_RUN_TRANSITIONS &&
      (isLike(4 * LEAST_RUN_TRANSITIONS) || isLike(2 * LEAST_RUN_TRANSITIONS)) &&
      following.every((interval) => interval < PAUSE_INTERVALS * usualInterval)
    );
  });
  // Flashes at very uneven intervals have no run to speak of.
  return transitions.slice(start > transitions.length / 4 ? 0 : Math.max(start, 0));
}

function withinRun(transitions: readonly Transition[]): number[] {
  return fromRunStart(fromRunStart(transitions).reverse())
    .reverse()
    .map(({ index }) => index);
}

/** Replaces single samples that stand farther from both neighbours than the wave could put them. */
function withoutGlitches(values: Float64Array, waveHeight: number): Float64Array {
  const most = GLITCH_HEIGHTS * waveHeight;
  let cleaned = values;
  for (let at = 1; at < values.length - 1; at++) {
    const left = values[at]! - values[at - 1]!;
    const right = values[at]! - values[at + 1]!;
    if (!(Math.min(left, right) > most || Math.max(left, right) < -most)) continue;
    if (cleaned === values) cleaned = values.slice();
    cleaned[at] = (values[at - 1]! + values[at + 1]!) / 2;
  }
  return cleaned;
}

/**
 * The edges of a square wave or of flashes, on a signal of any scale, with no threshold given.
 * `isSharpOnly` saves the search for a weak or slow wave.
 */
export function findEdges(trace: Trace, isSharpOnly = false): Edges {
  const { stampsSeconds, values: recorded } = finiteOnly(trace);
  const sampling = measureSampling(stampsSeconds);
  const rateHz = 1 / sampling.periodSeconds;
  const stampErrorsSeconds = new Map<number, number>();
  if (recorded.length < LEAST_SAMPLES || !(rateHz > 0 && rateHz < Infinity)) {
    return { rising: exactEvents([]), falling: exactEvents([]), clarity: 0, stampErrorsSeconds };
  }
  const humless = withoutHum(recorded, rateHz);
  const rough = findWaveTransitions(humless, rateHz, isSharpOnly);
  const heights = rough.both.flatMap(({ transitions }) => transitions.map(({ height }) => height));
  const values = withoutGlitches(humless, median(heights));
  const { both, allIndices } =
    values === humless ? rough : findWaveTransitions(values, rateHz, isSharpOnly);
  const [up, down] = both;
  const meanOf = windowMeans(values);
  const timed = ({ transitions, width }: Transitions, sign: 1 | -1): TimedEvents => {
    const search = { values, meanOf, rateHz, sign, width, allIndices };
    const { indices, scatterSamples, blindSamples, riseSamples } = timeTransitions(
      search,
      withinRun(transitions),
    );
    const seconds = indices
      // Where an edge lay among lost samples is not known.
      .filter((index) => !Number.isNaN(index) && !hasGap(sampling, index, Math.floor(index) + 1))
      .map((index) => {
        const at = secondsAt(stampsSeconds, index);
        stampErrorsSeconds.set(at, stampErrorAt(stampsSeconds, sampling, index));
        return at;
      })
      .sort((a, b) => a - b);
    return {
      seconds,
      scatterSeconds: scatterSamples / rateHz,
      blindSeconds: blindSamples / rateHz,
      riseSeconds: riseSamples / rateHz,
      interpolatedSeconds: Math.max(1 - SHARP_RISE_SAMPLES / riseSamples, 0) / rateHz || 0,
    };
  };
  const clarity = Math.min(up.clarity, down.clarity);
  return { rising: timed(up, 1), falling: timed(down, -1), clarity, stampErrorsSeconds };
}
