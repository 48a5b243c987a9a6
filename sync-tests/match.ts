// Pairs the events of two streams, following their lag wherever it goes.
import { firstAtOrAbove, intervalsOf } from "../core/signal/trace.js";
import { mean, median, quantile } from "../core/statistics.js";
import { LEAST_EVENTS } from "./result.js";

export interface MatchOptions {
  /** Where lags a whole period apart fit alike, the one nearest to this is taken. */
  expectedLagSeconds: number;
  /** Lags that differ by no more than this cannot be told apart. */
  resolutionSeconds: number;
  /** How far from where it is expected an event may lie. Default: half the usual interval. */
  reachSeconds?: number;
}

const PATTERN_EVENTS = 32;
const PATTERN_ANCHORS = 3;
/** The offset of an uneven series is sought among this many events on either side. */
const SEARCHED_EVENTS = 150;
/** A farther offset must fit this much better than the nearest. */
const CLEARLY_BETTER = 0.35;
const LOST_AFTER_EVENTS = 5;

function nearest(sorted: readonly number[], value: number): number {
  const above = firstAtOrAbove(sorted, value);
  const isBelowNearer =
    value - (sorted[above - 1] ?? -Infinity) <= (sorted[above] ?? Infinity) - value;
  return isBelowNearer ? above - 1 : above;
}

function middleOf(a: number, b: number, c: number): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

/** The lag's slope, unmoved by steps and outliers. */
export function robustSlope(seconds: readonly number[], lags: readonly number[]): number {
  const stride = Math.max(1, Math.min(Math.floor(seconds.length / 6), 60));
  const slopes = seconds
    .slice(stride)
    .map((end, at) => (lags[at + stride]! - lags[at]!) / (end - seconds[at]!));
  return median(slopes.filter(Number.isFinite)) || 0;
}

class Follower {
  private readonly reachSeconds: number;
  slope = 0;

  constructor(
    private readonly references: readonly number[],
    private readonly targets: readonly number[],
    private readonly options: MatchOptions,
  ) {
    // Generous on purpose: an event that is far off must count as an error, not as merely missing.
    const interval = quantile(intervalsOf(targets), 0.75) || Infinity;
    this.reachSeconds = options.reachSeconds ?? 0.55 * interval;
  }

  /** The lag of one reference event. A target that lies nearer to another reference is not its own. */
  private lagAt(index: number, expectedLag: number): number {
    const { references, targets } = this;
    const target = targets[nearest(targets, references[index]! + expectedLag)]!;
    const lag = target - references[index]!;
    const miss = Math.abs(lag - expectedLag);
    if (miss > this.reachSeconds) return NaN;
    const rival = references[index + Math.sign(lag - expectedLag)] ?? Infinity;
    return Math.abs(target - rival - expectedLag) < miss ? NaN : lag;
  }

  /** Yields each event's lag, and how far that is from where the last three put it. */
  private *walk(from: number, startLag: number): Generator<[lag: number, miss: number]> {
    let [a, b, c] = [startLag, startLag, startLag];
    for (let index = from; index < this.references.length; index++) {
      const trend = this.slope * (this.references[index]! - this.references[from]!);
      const expectedLag = middleOf(a, b, c) + trend;
      const lag = this.lagAt(index, expectedLag);
      if (!Number.isNaN(lag)) [a, b, c] = [b, c, lag - trend];
      yield [lag, lag - expectedLag];
    }
  }

  /** How badly the pattern of intervals fits at a lag. NaN where too little of it overlaps. */
  private misfit(from: number, startLag: number, count: number): number {
    const misses: number[] = [];
    let index = from;
    for (const [, miss] of this.walk(from, startLag)) {
      const seconds = this.references[index]! + startLag;
      if (index++ >= from + count || seconds > this.targets.at(-1)! + this.reachSeconds) break;
      if (seconds > this.targets[0]! - this.reachSeconds) misses.push(miss);
    }
    const matched = misses.filter((miss) => !Number.isNaN(miss));
    if (matched.length < Math.max(LEAST_EVENTS, count / 4)) return NaN;
    const bias = median(matched);
    const costs = misses.map((miss) => (Number.isNaN(miss) ? this.reachSeconds : miss - bias));
    // The worst quarter is left out, so that a few missing events decide nothing.
    const sorted = costs.map(Math.abs).sort((x, y) => x - y);
    return mean(sorted.slice(0, Math.ceil(sorted.length * 0.75)));
  }

  /** The lag at an event: the one nearest to that expected, unless the pattern proves another. */
  private findLag(from: number, expectedLag: number, patternEvents: number): number {
    const { references, targets } = this;
    const count = Math.min(patternEvents, references.length - from);
    const anchors = references.slice(from, from + PATTERN_ANCHORS);
    const offBy = (lag: number) => Math.abs(lag - expectedLag);
    const candidates = anchors
      .flatMap((anchor) => {
        const centre = nearest(targets, anchor + expectedLag);
        return targets
          .slice(Math.max(centre - SEARCHED_EVENTS, 0), centre + SEARCHED_EVENTS)
          .map((target) => target - anchor);
      })
      .sort((x, y) => offBy(x) - offBy(y));
    const misfitOf = (lag: number) => this.misfit(from, lag, count);
    const nearMisfit = misfitOf(candidates[0]!);
    const floor = this.options.resolutionSeconds / 2;
    if (nearMisfit <= floor) return candidates[0]!;
    const misfits = candidates.map(misfitOf);
    const best = Math.min(...misfits.filter((misfit) => !Number.isNaN(misfit)));
    const good = Math.max(best / CLEARLY_BETTER, floor);
    return candidates[misfits.findIndex((misfit) => misfit <= good)] ?? candidates[0]!;
  }

  /** Where several events in a row are missing or far off, the lag is sought anew. */
  follow(): number[] {
    const { references, targets, options } = this;
    const lags = new Array<number>(references.length).fill(NaN);
    const firstShared = firstAtOrAbove(references, targets[0]! - options.expectedLagSeconds);
    const first = Math.max(Math.min(firstShared, references.length - PATTERN_EVENTS), 0);
    const startLag = this.findLag(first, options.expectedLagSeconds, PATTERN_EVENTS);
    const lagAtZero = startLag - this.slope * (references[first]! - references[0]!);
    let walk = this.walk(0, lagAtZero);
    let [goodIndex, goodLag, searchAfter] = [first, startLag, first];
    for (let index = 0; index < references.length; index++) {
      const [lag, miss] = walk.next().value as [number, number];
      lags[index] = lag;
      const isGood = Math.abs(miss) <= Math.max(2 * options.resolutionSeconds, 0.02);
      if (isGood && index > goodIndex && !Number.isNaN(lags[index - 1])) {
        [goodIndex, goodLag] = [index, lag];
      }
      const from = index - LOST_AFTER_EVENTS + 1;
      if (from <= Math.max(goodIndex, searchAfter)) continue;
      const expectedLag = goodLag + this.slope * (references[from]! - references[goodIndex]!);
      const found = this.findLag(from, expectedLag, PATTERN_EVENTS / 2);
      searchAfter = from + Math.max(LOST_AFTER_EVENTS, references.length / 40);
      if (!this.isProven(from, found, expectedLag)) continue;
      walk = this.walk(from, found);
      index = from - 1;
    }
    return lags;
  }

  private isProven(from: number, lag: number, formerLag: number): boolean {
    const count = Math.min(PATTERN_EVENTS / 2, this.references.length - from);
    const resumesAt = this.targets[nearest(this.targets, this.references[from]! + formerLag)]!;
    // In an outage a periodic wave fits at any whole number of periods, which proves nothing.
    const isOutage =
      Math.abs(resumesAt - this.references[from]! - formerLag) > 2 * this.reachSeconds;
    if (isOutage && isPeriodic(this.references, this.options.resolutionSeconds)) return false;
    const misfit = this.misfit(from, lag, count);
    const formerMisfit = this.misfit(from, formerLag, count);
    return misfit <= this.options.resolutionSeconds && !(misfit > formerMisfit * CLEARLY_BETTER);
  }
}

/** Whether the events are so evenly spaced that an offset of whole periods would not show. */
export function isPeriodic(seconds: readonly number[], resolutionSeconds: number): boolean {
  const changes = intervalsOf(intervalsOf(seconds)).map(Math.abs);
  return median(changes) <= 2 * resolutionSeconds;
}

/** The lag of each reference event in seconds, or NaN where it has no partner. Both are sorted. */
export function matchEvents(
  references: readonly number[],
  targets: readonly number[],
  options: MatchOptions,
): number[] {
  if (targets.length === 0 || references.length === 0) return references.map(() => NaN);
  const follower = new Follower(references, targets, options);
  const firstTry = follower.follow();
  const isMatched = (_: number, index: number) => !Number.isNaN(firstTry[index]);
  // Knowing the drift, the second pass finds the right period again after an outage.
  follower.slope = robustSlope(references.filter(isMatched), firstTry.filter(isMatched));
  return follower.follow();
}
