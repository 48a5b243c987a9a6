// The rule of the verdict: whether an error beyond the tolerance shows above the scatter of the measurement.
import { fitLine, mean, median, quantile } from "../../core/statistics.js";
import { intervalsOf } from "../events/trace.js";
import { LEAST_MATCHED, type DetectableErrors, type ExpectedOffset } from "../result.js";

// How many standard errors beyond the tolerance an error must lie. The more places are tried, the more
// often chance reaches a given height, and the noise of a single edge has long tails.
const EVENT_DEVIATIONS = 10;
const STRETCH_DEVIATIONS = 4.5;
const OFFSET_DEVIATIONS = 1;
const DRIFT_DEVIATIONS = 3.25;
/** An error this many standard errors past its limit is found 98 times in 100. */
const SURE_DEVIATIONS = 2;
/** With more, noise or a tracking loss is now and then taken for an event, so one proves nothing. */
const MOST_SINGLE_SCATTER_MS = 2;
/** The standard error of a median, in those of a mean. */
const MEDIAN_ERROR = 1.25;
/** A difference between neighbours of more than so many upper quartiles is a step, and not scatter. */
const OUTLIER_QUARTILES = 3;
/** A person's way of blinking changes the lag by up to this for a while, which no clock is to blame for. */
const BLINK_CHANGE_MS = 20;
/** A pass that could have hidden this much beyond the tolerance says nothing of use. */
const USELESS_MARGIN_MS = 100;
/** Stamps in the millions of seconds are rounded to about this. */
const ROUNDING_MS = 1e-5;

export interface Limits {
  toleranceMs: number;
  expectOffsetMs: ExpectedOffset;
  /** The signals' noise, or the variety of blinks, explains at most this standard deviation of the lags. */
  mostScatterMs: number;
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

/** Blinks show a drift long before it passes a slow tracker's period, and its cause does not go away. */
function drifts(
  atSeconds: readonly number[],
  errorsMs: number[],
  leastMs: number,
  scatterMs: number,
) {
  const changeMs =
    Math.abs(fitLine(atSeconds, errorsMs).slope) * (atSeconds.at(-1)! - atSeconds[0]!);
  return (
    changeMs > Math.max(leastMs, DRIFT_DEVIATIONS * scatterMs * Math.sqrt(12 / errorsMs.length))
  );
}

/** Judges the lags of at least five matched events, in order of time. */
export function assessLags(
  atSeconds: readonly number[],
  lagsMs: readonly number[],
  { toleranceMs, expectOffsetMs, mostScatterMs, isBlink }: Limits,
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
  const leastDriftMs = Math.max(toleranceMs / 2, BLINK_CHANGE_MS);
  const showsBlinkDrift = isBlink && drifts(atSeconds, lastingMs, leastDriftMs, scatterMs);
  const excessesMs = [
    Math.abs(offsetMs - expectedOffsetMs) - offsetLimitMs(),
    ...lengths.map((length) => worstStretch(lastingMs, length) - stretchLimitMs(length)),
    judgesSingles ? worstStretch(errorsMs, 1) - eventLimitMs() : 0,
    Math.sqrt(Math.max(seenMs ** 2 - mostScatterMs ** 2, 0)) - limitMs(STRETCH_DEVIATIONS, count),
  ];

  const quarter = lengths.findLast((length) => length <= Math.max(count / 4, 2 * agreeing - 2))!;
  const changeMs = stretchLimitMs(quarter, SURE_DEVIATIONS);
  return {
    allowedOffsetsMs: [leastMs, mostMs],
    expectedOffsetMs,
    scatterMs,
    offsetUncertaintyMs: (2 * MEDIAN_ERROR * seenMs) / Math.sqrt(count),
    showsError: showsBlinkDrift || Math.max(...excessesMs) > ROUNDING_MS,
    showsBlinkDrift,
    detectable: {
      offsetMs:
        expectOffsetMs === "auto" ? null : mostMs - leastMs + offsetLimitMs(SURE_DEVIATIONS),
      changeMs,
      eventMs: judgesSingles ? eventLimitMs(SURE_DEVIATIONS) : null,
    },
    isInconclusive: changeMs > toleranceMs + Math.max(toleranceMs, USELESS_MARGIN_MS),
  };
}
