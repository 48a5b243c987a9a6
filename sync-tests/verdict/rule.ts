// The rule of the verdict: whether an error beyond the tolerance shows above the scatter of the measurement.
import { fitLine, mean, median, quantile, standardDeviation } from "../../core/statistics.js";
import { intervalsOf } from "../events/trace.js";
import { LEAST_MATCHED, type DetectableErrors, type ExpectedOffset } from "../result.js";

// How many standard errors beyond the tolerance an error must lie. The more places are tried, the more
// often chance reaches a given height, and the noise of a single edge has long tails.
const EVENT_DEVIATIONS = 10;
const STRETCH_DEVIATIONS = 4.5;
const OFFSET_DEVIATIONS = 1;
const DRIFT_DEVIATIONS = 3.25;
/** An error this many standard errors past its limit is all but always found. */
const SURE_DEVIATIONS = 3;
/** An error in a quarter of the run pulls the median after it, by up to this many deviations. */
const MEDIAN_PULL = 0.5;
/** A drift's standard error comes from few blinks, and is too small in just those runs that state the least. */
const SURE_DRIFT_DEVIATIONS = 4;
/** With more, noise or a tracking loss is now and then taken for an event, so one proves nothing. */
const MOST_SINGLE_SCATTER_MS = 2;
/** The standard error of a median, in those of a mean. */
const MEDIAN_ERROR = 1.25;
/** A difference between neighbours of more than so many upper quartiles is a step, and not scatter. */
const OUTLIER_QUARTILES = 3;
/** A line through clipped lags has settled after so many fits. */
const TREND_ROUNDS = 3;
/** A person's way of blinking changes the lag by up to this for a while, which no clock is to blame for. */
const BLINK_CHANGE_MS = 20;
/** A pass that could have hidden this much beyond the tolerance says nothing of use. */
const USELESS_MARGIN_MS = 100;
/** There, an error counts as hidden if it is found less than 98 times in 100. */
const LIKELY_DEVIATIONS = 2;
/** Stamps in the millions of seconds are rounded to about this. */
const ROUNDING_MS = 1e-5;

export interface Limits {
  toleranceMs: number;
  expectOffsetMs: ExpectedOffset;
  /** The signals' noise, or the variety of blinks, explains at most this standard deviation of the lags. */
  mostScatterMs: number;
  /** An error of the measurement that lasts, so that it does not average out and may hide as much. */
  biasMs?: number;
  isBlink: boolean;
}

export interface Assessment {
  allowedOffsetsMs: readonly [least: number, most: number];
  /** The allowed offset that is nearest to the median lag. */
  expectedOffsetMs: number;
  /** The part of the lags' standard deviation that is put down to the measurement. */
  scatterMs: number;
  /** The 95 % bound on the offset's own error. */
  offsetUncertaintyMs: number;
  showsError: boolean;
  /** A blink test's lag changes steadily, and far too much for chance. */
  showsBlinkDrift: boolean;
  detectable: DetectableErrors;
  /** The scatter is so large that showing no error means nothing. */
  isInconclusive: boolean;
}

export function isComplete({ events, matched }: { events: number; matched: number }): boolean {
  return matched / events >= LEAST_MATCHED;
}

/** The standard deviation from one lag to the next, which offset, drift and steps leave alone. */
export function shortTermDeviation(lagsMs: readonly number[]): number {
  const differences = intervalsOf(lagsMs);
  const usual = median(differences);
  const sizes = differences.map((difference) => Math.abs(difference - usual));
  const most = OUTLIER_QUARTILES * quantile(sizes, 0.75);
  return Math.sqrt(mean(sizes.map((size) => Math.min(size, most) ** 2)) / 2);
}

/** A running median, in which `agreeing` values in a row must be off to leave a trace. */
function lastingPart(values: readonly number[], agreeing: number): number[] {
  const length = 2 * agreeing - 1;
  return values.map((_, at) => {
    const from = Math.min(Math.max(at + 1 - agreeing, 0), values.length - length);
    return median(values.slice(from, from + length));
  });
}

/** The mean of the `length` consecutive errors that lie farthest to one side. */
function worstStretch(errorsMs: readonly number[], length: number): number {
  let [sum, worst] = [0, 0];
  errorsMs.forEach((errorMs, at) => {
    sum += errorMs - (errorsMs[at - length] ?? 0);
    if (at >= length - 1) worst = Math.max(worst, Math.abs(sum));
  });
  return worst / length;
}

function allowedOffsets(expected: ExpectedOffset): readonly [number, number] {
  if (expected === "auto") return [-Infinity, Infinity];
  return typeof expected === "number" ? [expected, expected] : expected;
}

/** How far the lags' line climbs or falls over the run, and the standard error of that. Outliers count little. */
function trendOf(atSeconds: readonly number[], lagsMs: readonly number[]) {
  const count = lagsMs.length;
  let [line, residualsMs] = [fitLine(atSeconds, lastingPart(lagsMs, 2)), [0]];
  for (let round = 0; round < TREND_ROUNDS; round++) {
    const onLineMs = atSeconds.map((seconds) => line.intercept + line.slope * seconds);
    const missesMs = lagsMs.map((lagMs, at) => lagMs - onLineMs[at]!);
    const mostMs = OUTLIER_QUARTILES * quantile(missesMs.map(Math.abs), 0.75);
    residualsMs = missesMs.map((missMs) => Math.min(Math.max(missMs, -mostMs), mostMs));
    line = fitLine(
      atSeconds,
      residualsMs.map((residualMs, at) => onLineMs[at]! + residualMs),
    );
  }
  const spanSeconds = atSeconds.at(-1)! - atSeconds[0]!;
  const deviationMs = standardDeviation(residualsMs) * Math.sqrt((count - 1) / (count - 2));
  return {
    spanSeconds,
    changeMs: Math.abs(line.slope) * spanSeconds,
    errorMs: (deviationMs * spanSeconds) / (standardDeviation(atSeconds) * Math.sqrt(count - 1)),
  };
}

/** Judges the lags of at least five matched events, in order of time. */
export function assessLags(
  atSeconds: readonly number[],
  lagsMs: readonly number[],
  { toleranceMs, expectOffsetMs, mostScatterMs, biasMs = 0, isBlink }: Limits,
): Assessment {
  const count = lagsMs.length;
  const offsetMs = median(lagsMs);
  const [leastMs, mostMs] = allowedOffsets(expectOffsetMs);
  const expectedOffsetMs = Math.min(Math.max(offsetMs, leastMs), mostMs);
  const seenMs = shortTermDeviation(lagsMs);
  // A deviation from few events is itself uncertain. What the signals do not explain is the stamps' jitter.
  const scatterMs = Math.min(seenMs * (1 + 1 / Math.sqrt(count)), mostScatterMs);
  const limitMs = (deviations: number, events: number) =>
    toleranceMs + (deviations * scatterMs) / Math.sqrt(events);
  const eventLimitMs = (more = 0) => limitMs(EVENT_DEVIATIONS + more, 1);
  const stretchLimitMs = (events: number, more = 0) =>
    limitMs(STRETCH_DEVIATIONS + more, events) + (isBlink ? BLINK_CHANGE_MS : 0);
  const offsetLimitMs = (more = 0) => limitMs(MEDIAN_ERROR * (OFFSET_DEVIATIONS + more), count);

  const errorsMs = lagsMs.map((lagMs) => lagMs - expectedOffsetMs);
  const judgesSingles = mostScatterMs <= MOST_SINGLE_SCATTER_MS;
  // Blinks are few. Noisy edges are many, and now and then two in a row are far off.
  const agreeing = judgesSingles || isBlink ? 2 : 3;
  const lastingMs = lastingPart(errorsMs, agreeing);
  const lengths = Array.from({ length: Math.floor(Math.log2(count)) }, (_, at) => 2 ** (at + 1));
  // Blinks show a drift long before it passes a slow tracker's period, and its cause does not go away.
  const trend = trendOf(atSeconds, errorsMs);
  const blinkDriftLimitMs = isBlink
    ? Math.max(toleranceMs / 2, BLINK_CHANGE_MS, DRIFT_DEVIATIONS * trend.errorMs)
    : Infinity;
  const showsBlinkDrift = trend.changeMs > blinkDriftLimitMs;
  // Where noise is taken for an edge now and then, those edges are no sign of jitter either.
  // The upper quartile of the distances from a running median is about one standard deviation.
  const usualMs = quantile(
    errorsMs.map((errorMs, at) => Math.abs(errorMs - lastingMs[at]!)),
    0.75,
  );
  const jitterMs = judgesSingles || isBlink ? seenMs : Math.min(seenMs, usualMs);
  const excessesMs = [
    Math.abs(offsetMs - expectedOffsetMs) - offsetLimitMs(),
    ...lengths.map((length) => worstStretch(lastingMs, length) - stretchLimitMs(length)),
    judgesSingles ? worstStretch(errorsMs, 1) - eventLimitMs() : 0,
    Math.sqrt(Math.max(jitterMs ** 2 - mostScatterMs ** 2, 0)) - limitMs(STRETCH_DEVIATIONS, count),
  ];

  const quarter = lengths.findLast((length) => length <= Math.max(count / 4, 2 * agreeing - 2))!;
  const pullMs = mostMs > leastMs ? MEDIAN_PULL * scatterMs : 0;
  const changeMs = stretchLimitMs(quarter, SURE_DEVIATIONS) + pullMs + biasMs;
  // At worst a drift passes the expected offset halfway, so that each end shows under half of it.
  const driftMs = Math.min(
    blinkDriftLimitMs + SURE_DRIFT_DEVIATIONS * trend.errorMs,
    ...lengths.map(
      (length) =>
        (2 * count * (stretchLimitMs(length, SURE_DEVIATIONS) + biasMs)) /
        (count - Math.max(length, 2 * agreeing - 1)),
    ),
  );
  return {
    allowedOffsetsMs: [leastMs, mostMs],
    expectedOffsetMs,
    scatterMs,
    offsetUncertaintyMs: (2 * MEDIAN_ERROR * seenMs) / Math.sqrt(count),
    showsError: showsBlinkDrift || Math.max(...excessesMs) > ROUNDING_MS,
    showsBlinkDrift,
    detectable: {
      offsetMs:
        expectOffsetMs === "auto"
          ? null
          : mostMs - leastMs + offsetLimitMs(SURE_DEVIATIONS) + biasMs,
      changeMs,
      eventMs: judgesSingles ? eventLimitMs(SURE_DEVIATIONS) + biasMs : null,
      driftPpm: (1000 * driftMs) / trend.spanSeconds,
    },
    isInconclusive:
      stretchLimitMs(quarter, LIKELY_DEVIATIONS) >
      toleranceMs + Math.max(toleranceMs, USELESS_MARGIN_MS),
  };
}
