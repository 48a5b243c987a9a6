import { median } from "../statistics.js";
import { timeSteps } from "./edge-timing.js";
import { withoutHum } from "./hum.js";
import { findSteps, type Step } from "./steps.js";
import {
  finiteOnly,
  hasGap,
  intervalsOf,
  measureSampling,
  secondsAt,
  stampErrorAt,
  type Trace,
} from "./trace.js";

export const EDGE_DIRECTIONS = ["rising", "falling"] as const;
export type EdgeDirection = (typeof EDGE_DIRECTIONS)[number];

/** The times of the edges, in seconds and sorted. */
export interface Edges extends Record<EdgeDirection, number[]> {
  /** How many times taller they are than whatever else the signal holds. 0 without any. */
  clarity: number;
  /** By an edge's time: how much of that is the jitter of the stamps. */
  stampErrorsSeconds: Map<number, number>;
}

const LEAST_SAMPLES = 16;
const LEAST_RUN_STEPS = 5;
/** A pause of this many usual intervals ends a run. */
const PAUSE_INTERVALS = 4;

/** Drops the stray steps before the run, such as those of plugging the cable in. */
function fromRunStart(steps: readonly Step[]): Step[] {
  const intervals = intervalsOf(steps.map(({ index }) => index)).map(Math.abs);
  const usualInterval = median(intervals);
  const start = steps.findIndex((step, at) => {
    const run = steps.slice(at, at + LEAST_RUN_STEPS);
    const following = intervals.slice(at, at + LEAST_RUN_STEPS - 1);
    const nextHeight = median(steps.slice(at, at + 4 * LEAST_RUN_STEPS).map((one) => one.height));
    return (
      run.length === LEAST_RUN_STEPS &&
      Math.abs(Math.log(step.height / nextHeight)) < Math.log(2) &&
      following.every((interval) => interval < PAUSE_INTERVALS * usualInterval)
    );
  });
  // Flashes at very uneven intervals have no run to speak of.
  return steps.slice(start > steps.length / 4 ? 0 : Math.max(start, 0));
}

function withinRun(steps: readonly Step[]): number[] {
  return fromRunStart(fromRunStart(steps).reverse())
    .reverse()
    .map(({ index }) => index);
}

/** The edges of a square wave or of flashes, on a signal of any scale, with no threshold given. */
export function findEdges(trace: Trace): Edges {
  const { stampsSeconds, values: recorded } = finiteOnly(trace);
  const sampling = measureSampling(stampsSeconds);
  const rateHz = 1 / sampling.periodSeconds;
  const stampErrorsSeconds = new Map<number, number>();
  if (recorded.length < LEAST_SAMPLES || !(rateHz > 0 && rateHz < Infinity)) {
    return { rising: [], falling: [], clarity: 0, stampErrorsSeconds };
  }
  const values = withoutHum(recorded, rateHz);
  const [up, down] = [findSteps(values, rateHz, 1), findSteps(values, rateHz, -1)];
  const allIndices = [...up.steps, ...down.steps].map(({ index }) => index).sort((a, b) => a - b);
  const secondsOf = ({ steps, width }: typeof up, sign: 1 | -1): number[] =>
    timeSteps({ values, rateHz, sign, width, allIndices }, withinRun(steps))
      // Where an edge lay among lost samples is not known.
      .filter((index) => !Number.isNaN(index) && !hasGap(sampling, index, Math.floor(index) + 1))
      .map((index) => {
        const seconds = secondsAt(stampsSeconds, index);
        stampErrorsSeconds.set(seconds, stampErrorAt(stampsSeconds, sampling, index));
        return seconds;
      })
      .sort((a, b) => a - b);
  const clarity = Math.min(up.clarity, down.clarity);
  return { rising: secondsOf(up, 1), falling: secondsOf(down, -1), clarity, stampErrorsSeconds };
}
