// The mix of step filters that best tells a wave's transitions from the noise that this signal has.
// In white noise the wide filters count most, and in the slow noise of an electrode the narrow ones.
import { mean } from "../../core/statistics.js";
import { thinOut, type WindowMeans } from "./trace.js";
import type { Transition } from "./transitions.js";

const PROBE_TRANSITIONS = 100;
/** Where the noise is read, in quarters of a cycle from each transition. */
const NOISE_PLACES = [-1, -0.75, -0.5, 0.5, 0.75, 1];
const SOLVING_ROUNDS = 50;

/** The step filter: the mean from a sample on, less the mean before it. */
export function heightAt(meanOf: WindowMeans, index: number, width: number): number {
  return meanOf(index + (width - 1) / 2, width) - meanOf(index - (width + 1) / 2, width);
}

/** Fisher's discriminant, by Gauss–Seidel rounds. No weight is negative, which keeps it from overfitting. */
function weightsOf(signal: readonly number[], noises: readonly number[][]): number[] {
  const covariances = noises.map((one) =>
    noises.map((other) => mean(one.map((value, at) => value * other[at]!))),
  );
  const weights = signal.map(() => 0);
  for (let round = 0; round < SOLVING_ROUNDS; round++) {
    covariances.forEach((row, at) => {
      const explained = row.reduce((sum, value, other) => sum + value * weights[other]!, 0);
      weights[at] = Math.max(weights[at]! + (signal[at]! - explained) / row[at]!, 0);
    });
  }
  return weights;
}

/** Gives the log-likelihood, but for a constant, of a transition like these at an index. All go one way. */
export function matchedFilter(
  meanOf: WindowMeans,
  transitions: readonly Transition[],
  widths: readonly number[],
  quarterCycleSamples: number,
): (index: number) => number {
  const probes = thinOut(transitions, PROBE_TRANSITIONS);
  const heightsAt = (place: number, width: number) =>
    probes.map(({ index }) =>
      heightAt(meanOf, index + Math.round(place * quarterCycleSamples), width),
    );
  const signal = widths.map((width) => mean(heightsAt(0, width)));
  const noises = widths.map((width) =>
    NOISE_PLACES.flatMap((place) => {
      const heights = heightsAt(place, width);
      const usual = mean(heights);
      return heights.map((height) => height - usual);
    }),
  );
  const sign = Math.sign(mean(signal));
  const weights = weightsOf(
    signal.map((height) => sign * height),
    noises,
  );
  return (index) =>
    sign *
    widths.reduce((sum, width, at) => sum + weights[at]! * heightAt(meanOf, index, width), 0);
}
