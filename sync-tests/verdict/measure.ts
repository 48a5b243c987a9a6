// The figures of the verdict, from two series of events.
import { fitLine, median, standardDeviation } from "../../core/statistics.js";
import type { TimedEvents } from "../events/timed-events.js";
import { intervalsOf } from "../events/trace.js";
import { LEAST_EVENTS, type ExpectedOffset, type LagSeries } from "../result.js";
import { blinkLags, partialBlinks, withDisplaced } from "./blink-lags.js";
import { followsReference, type Rhythm } from "./following.js";
import { matchEvents } from "./match.js";
import { assessLags, isComplete, shortTermDeviation, type Assessment } from "./rule.js";

/** So near to the end of a stream, no event can be made out. */
const BLIND_SECONDS = 0.05;
/** A recorder starts and stops its streams within this time of each other. */
const STAGGER_SECONDS = 2.5;
/** A dropout farther than this from where its blink is expected belongs to something else. */
const BLINK_REACH_SECONDS = 0.35;
/** Where even stamps would leave less of the jitter than this, the stamps are its cause. */
const MOST_STEADY_SHARE = 0.7;
const LEAST_RESOLUTION_SECONDS = 0.002;
/** A steep edge is timed wrongly by up to this share of a sample, by where it falls between two. */
const INTERPOLATION_BIAS = 0.125;

export interface Comparison {
  references: TimedEvents;
  targets: TimedEvents;
  /** From the target's first sample to its last. */
  targetSpanSeconds: readonly [number, number];
  /** The sample periods of both sides, added. */
  resolutionSeconds: number;
  /** What uneven stamps add to the lag of two events, in seconds. */
  stampErrorOf: (reference: number, target: number) => number;
  /** Of each side that is a signal with edges. */
  rhythms?: readonly Rhythm[];
  expectOffsetMs: ExpectedOffset;
  toleranceMs?: number;
}

/** NaN stands for a figure that could not be measured. */
export interface Measurement {
  events: number;
  matched: number;
  /** Of the events, those before the target's first sample and after its last. */
  beforeTarget: number;
  afterTarget: number;
  /** Not among the events. */
  partialBlinks: number;
  offsetMs: number;
  jitterMs: number;
  driftPpm: number;
  maxErrorMs: number;
  spreadMs: number;
  toleranceMs: number;
  /** Absent with too few matched events. */
  assessment?: Assessment;
  /** The target has events, but they are not the reference's. */
  isUnrelated: boolean;
  /** The time of the first event. */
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

export function passes(measured: Measurement): boolean {
  return isComplete(measured) && measured.assessment?.showsError === false;
}

/** Events outside the target's span count against it, unless it only began or ended a moment apart. */
function withoutPartner(comparison: Comparison, unmatched: number[], lags: readonly number[]) {
  const { references, targets, targetSpanSeconds, resolutionSeconds } = comparison;
  const blindSeconds = BLIND_SECONDS + targets.blindSeconds + resolutionSeconds;
  const from = targetSpanSeconds[0] - lags[0]! + blindSeconds;
  const to = targetSpanSeconds[1] - lags.at(-1)! - blindSeconds;
  const early = unmatched.filter((seconds) => seconds < from);
  const late = unmatched.filter((seconds) => seconds >= from && seconds > to);
  const during = unmatched.filter((seconds) => seconds >= from && seconds <= to);
  const partial = partialBlinks(references, targets, unmatched, median(lags));
  const before = from - early[0]! > STAGGER_SECONDS ? early : [];
  const after = late.at(-1)! - to > STAGGER_SECONDS ? late : [];
  const unseen = during.filter((seconds) => !partial.includes(seconds));
  return {
    missing: [...before, ...unseen, ...after],
    beforeTarget: before.length,
    afterTarget: after.length,
    partialBlinks: during.length - unseen.length,
  };
}

/** What uneven stamps add to a lag is known exactly, so noise is no excuse where that alone is too much. */
function areStampsToBlame(lagsMs: number[], steadyLagsMs: number[], toleranceMs: number): boolean {
  return (
    shortTermDeviation(steadyLagsMs) < MOST_STEADY_SHARE * shortTermDeviation(lagsMs) &&
    lagsMs.some((lagMs, at) => Math.abs(lagMs - steadyLagsMs[at]!) > toleranceMs)
  );
}

/** The denser of the two series sets how near a partner is by chance. */
function spacingSeconds(
  { references, targets }: Comparison,
  pairs: (readonly [number, number])[],
): number {
  const during = targets.seconds.filter((at) => at >= pairs[0]![1] && at <= pairs.at(-1)![1]);
  return Math.min(median(intervalsOf(references.seconds)), median(intervalsOf(during)) || Infinity);
}

export function measure(comparison: Comparison): Measurement {
  const { references, targets, targetSpanSeconds, expectOffsetMs, stampErrorOf } = comparison;
  const isBlink = references.blinks !== undefined;
  const toleranceMs = comparison.toleranceMs ?? 1000 * comparison.resolutionSeconds;
  const expectedLagSeconds = typeof expectOffsetMs === "number" ? expectOffsetMs / 1000 : 0;
  const resolutionSeconds = Math.max(comparison.resolutionSeconds, LEAST_RESOLUTION_SECONDS);
  const reachSeconds = isBlink ? BLINK_REACH_SECONDS : undefined;
  const options = { expectedLagSeconds, resolutionSeconds, reachSeconds, targetSpanSeconds };
  const found = matchEvents(references.seconds, targets.seconds, options);
  const partners = isBlink ? withDisplaced(references.seconds, targets.seconds, found) : found;
  const all = references.seconds.map((seconds, at) => [seconds, partners[at]!] as const);
  const pairs = all.filter(([, partner]) => !Number.isNaN(partner));
  const unmatched = all.filter(([, partner]) => Number.isNaN(partner)).map(([seconds]) => seconds);
  const lags = isBlink
    ? blinkLags(
        pairs.map(([ours, theirs]) => [
          references.blinks!.get(ours)!,
          targets.blinks!.get(theirs)!,
        ]),
      )
    : pairs.map(([ours, theirs]) => theirs - ours);
  const matched = pairs.length;
  // A few chance matches show neither a lag, nor where the target's span lies.
  const hasLag = matched >= LEAST_EVENTS;
  const { missing, ...counts } = withoutPartner(
    comparison,
    unmatched,
    hasLag ? lags : [expectedLagSeconds],
  );
  const events = matched + missing.length;
  const startSeconds = Math.min(pairs[0]?.[0] ?? Infinity, missing[0] ?? Infinity);
  const atSeconds = pairs.map(([seconds]) => seconds - startSeconds);
  const lagsMs = lags.map((lag) => 1000 * lag);
  const steadyLagsMs = pairs.map((pair, at) => lagsMs[at]! - 1000 * stampErrorOf(...pair));
  const mostScatterMs = areStampsToBlame(lagsMs, steadyLagsMs, toleranceMs)
    ? 0
    : 1000 * Math.hypot(references.scatterSeconds, targets.scatterSeconds);
  const samplingBlurSeconds =
    resolutionSeconds - (references.interpolatedSeconds ?? 0) - (targets.interpolatedSeconds ?? 0);
  const biasMs = comparison.rhythms?.length ? 1000 * INTERPOLATION_BIAS * samplingBlurSeconds : 0;
  const limits = { toleranceMs, expectOffsetMs, mostScatterMs, biasMs, isBlink };
  const assessment = hasLag ? assessLags(atSeconds, lagsMs, limits) : undefined;
  const shownMs = hasLag ? lagsMs : [];
  const { slope } = fitLine(atSeconds, shownMs);
  const isUnrelated =
    assessment?.showsError === true &&
    !followsReference({
      atSeconds,
      lagsMs,
      steadyLagsMs,
      events: events - counts.beforeTarget - counts.afterTarget,
      spacingMs: 1000 * (isBlink ? 2 * BLINK_REACH_SECONDS : spacingSeconds(comparison, pairs)),
      blurMs: (1000 * samplingBlurSeconds) / Math.sqrt(12) + assessment.scatterMs,
      rhythms: comparison.rhythms ?? [],
    });
  return {
    events,
    matched,
    ...counts,
    offsetMs: median(shownMs),
    jitterMs: standardDeviation(shownMs.map((lagMs, at) => lagMs - slope * atSeconds[at]!)),
    driftPpm: slope * 1000,
    maxErrorMs: largest(shownMs.map((lagMs) => Math.abs(lagMs - assessment!.expectedOffsetMs))),
    spreadMs: largest(shownMs) - smallest(shownMs),
    toleranceMs,
    assessment,
    isUnrelated,
    startSeconds,
    series: { atSeconds, lagsMs, unmatchedAtSeconds: missing.map((at) => at - startSeconds) },
    steadyLagsMs,
  };
}

/** The same events with no partners, for a target whose matches are chance. */
export function withoutLag(measured: Measurement): Measurement {
  const { atSeconds, unmatchedAtSeconds } = measured.series;
  const all = [...atSeconds, ...unmatchedAtSeconds].sort((a, b) => a - b);
  const unknown = { offsetMs: NaN, jitterMs: NaN, driftPpm: NaN, maxErrorMs: NaN, spreadMs: NaN };
  const series = { atSeconds: [], lagsMs: [], unmatchedAtSeconds: all };
  return { ...measured, ...unknown, matched: 0, assessment: undefined, series, steadyLagsMs: [] };
}
