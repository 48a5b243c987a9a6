// Nobody knows when these samples were really taken. What is known is that a converter samples
// evenly, and that a link's delay does not grow for ever, so the rules are compared on those two.
import { table } from "../../../app/cli/output.js";
import { fitLine, quantile, standardDeviation } from "../../../core/statistics.js";

export interface Comparison {
  /** Counted through wraps and losses. */
  sampleNumbers: ArrayLike<number>;
  arrivalSeconds: ArrayLike<number>;
  /** Each rule's stamps, by its label. */
  rules: Record<string, ArrayLike<number>>;
}

/** Left out for every rule, as a live fit has little to go by at first. */
const SETTLING_SECONDS = 5;

export function printComparison(title: string, comparison: Comparison): void {
  const allArrivals = Array.from(comparison.arrivalSeconds);
  const first = allArrivals.findIndex((seconds) => seconds >= allArrivals[0]! + SETTLING_SECONDS);
  const settled = (values: ArrayLike<number>): number[] => Array.from(values).slice(first);
  const [numbers, arrivals] = [settled(comparison.sampleNumbers), settled(allArrivals)];
  const arrivalSlope = fitLine(numbers, arrivals).slope;
  const rows = Object.entries(comparison.rules).map(([label, all]) => {
    const stamps = settled(all);
    const { slope, intercept } = fitLine(numbers, stamps);
    const distances = stamps.map((stamp, at) => stamp - intercept - slope * numbers[at]!);
    const steps = distances.slice(1).map((distance, at) => distance - distances[at]!);
    const figures = [
      standardDeviation(steps),
      standardDeviation(distances),
      quantile(distances.map(Math.abs), 1),
      (slope - arrivalSlope) * (numbers.at(-1)! - numbers[0]!),
    ];
    return [label, ...figures.map((seconds) => (1000 * seconds).toFixed(2))];
  });
  const header = [
    "Time stamps",
    "SD of the intervals, ms",
    "From a straight line: SD, ms",
    "largest, ms",
    "Drift from the arrivals, ms",
  ];
  const seconds = (arrivals.at(-1)! - arrivals[0]!).toFixed(0);
  console.log(`${title}: ${seconds} s after the first ${SETTLING_SECONDS}, with no ground truth\n`);
  console.log(`${table([header, ...rows])}\n`);
}
