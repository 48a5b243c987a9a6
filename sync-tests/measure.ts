// The figures of the verdict, from two series of events.
import { fitLine, median, standardDeviation } from "../core/statistics.js";
import { matchEvents, type MatchOptions } from "./match.js";
import { LEAST_EVENTS, LEAST_MATCHED, type LagSeries } from "./result.js";

/** So near to the end of a stream, an event cannot be made out, and is not held against it. */
const BLIND_SECONDS = { edge: 0.05, blink: 0.35 };

export interface Comparison extends MatchOptions {
  references: readonly number[];
  targets: readonly number[];
  /** What uneven stamps add to the lag of two events, in seconds. */
  stampErrorOf: (reference: number, target: number) => number;
  of: keyof typeof BLIND_SECONDS;
  expectOffsetMs: number | "auto";
  toleranceMs: number;
}

/** NaN stands for a figure that could not be measured. */
export interface Measurement {
  events: number;
  matched: number;
  offsetMs: number;
  jitterMs: number;
  driftPpm: number;
  maxErrorMs: number;
  spreadMs: number;
  expectedOffsetMs: number;
  toleranceMs: number;
  /** The time of the first reference event in the common span. */
  startSeconds: number;
  series: LagSeries;
  /** The lags as they would be if each stream's samples were evenly stamped. */
  steadyLagsMs: number[];
}

export function largest(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, value), values[0] ?? NaN);
}

export function smallest(values: readonly number[]): number {
  return -largest(values.map((value) => -value));
}

export function measure(comparison: Comparison): Measurement {
  const { references, targets, targetSpanSeconds, expectOffsetMs, toleranceMs } = comparison;
  const partners = matchEvents(references, targets, comparison);
  const lags = partners.map((partner, at) => partner - references[at]!);
  const found = lags.filter((lag) => !Number.isNaN(lag));
  const blindSeconds = BLIND_SECONDS[comparison.of] + comparison.resolutionSeconds;
  // A few chance matches do not show where the target's span lies.
  const trusted = found.length >= LEAST_EVENTS ? found : [comparison.expectedLagSeconds];
  const from = targetSpanSeconds[0] - trusted[0]! + blindSeconds;
  const to = targetSpanSeconds[1] - trusted.at(-1)! - blindSeconds;
  const common = references
    .map((seconds, at) => ({ seconds, lag: lags[at]! }))
    .filter(({ seconds, lag }) => !Number.isNaN(lag) || (seconds >= from && seconds <= to));
  const startSeconds = common[0]?.seconds ?? NaN;
  const series: LagSeries = { atSeconds: [], lagsMs: [], unmatchedAtSeconds: [] };
  for (const { seconds, lag } of common) {
    (Number.isNaN(lag) ? series.unmatchedAtSeconds : series.atSeconds).push(seconds - startSeconds);
    if (!Number.isNaN(lag)) series.lagsMs.push(lag * 1000);
  }
  const { atSeconds, lagsMs } = series;
  const { slope } = fitLine(atSeconds, lagsMs);
  const offsetMs = median(lagsMs);
  const expectedOffsetMs = expectOffsetMs === "auto" ? offsetMs : expectOffsetMs;
  return {
    events: common.length,
    matched: lagsMs.length,
    offsetMs,
    jitterMs: standardDeviation(lagsMs.map((lagMs, at) => lagMs - slope * atSeconds[at]!)),
    driftPpm: slope * 1000,
    maxErrorMs: largest(lagsMs.map((lagMs) => Math.abs(lagMs - expectedOffsetMs))),
    spreadMs: largest(lagsMs) - smallest(lagsMs),
    expectedOffsetMs,
    toleranceMs,
    startSeconds,
    series,
    steadyLagsMs: lags
      .map((lag, at) => 1000 * (lag - comparison.stampErrorOf(references[at]!, partners[at]!)))
      .filter((lagMs) => !Number.isNaN(lagMs)),
  };
}

/** Stamps in the millions of seconds are rounded to about this. */
const ROUNDING_MS = 1e-5;

export function isComplete({ events, matched }: Measurement): boolean {
  return matched > 0 && matched / events >= LEAST_MATCHED;
}

export function isWithinTolerance({ maxErrorMs, toleranceMs }: Measurement): boolean {
  return maxErrorMs <= toleranceMs + ROUNDING_MS;
}
