// Pairs the events of two streams, following their lag wherever it goes.
import { firstAtOrAbove, intervalsOf } from "../events/trace.js";
import { median, quantile } from "../../core/statistics.js";
import { beats, fitPattern, isPeriodic, type PatternFit } from "./pattern.js";

export interface MatchOptions {
  /** Where lags a whole period apart fit alike, the one nearest to this is taken. */
  expectedLagSeconds: number;
  /** Lags that differ by no more than this cannot be told apart. */
  resolutionSeconds: number;
  /** How far from where it is expected an event may lie. Default: half the usual interval. */
  reachSeconds?: number;
  /** From the target's first sample to its last. */
  targetSpanSeconds: readonly [number, number];
}

/** How many events are compared, and among how many on either side their partners are sought. */
interface Search {
  patternEvents: number;
  searchedEvents: number;
  /** The share of the compared intervals that must have a counterpart. */
  leastShare: number;
}

const AT_START: Search = { patternEvents: 48, searchedEvents: 100, leastShare: 0.25 };
const AFTER_SLIP: Search = { patternEvents: 24, searchedEvents: 20, leastShare: 0.6 };
const OPENING_EVENTS = 12;
const PATTERN_ANCHORS = 3;
const LOST_AFTER_EVENTS = 5;
/** Bounds the work on series that never fit. */
const MOST_VAIN_SEARCHES = 30;
const LEAST_SLIP_SECONDS = 0.02;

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

  /** A target that lies nearer to another reference is not this one's. */
  private partnerOf(index: number, expectedLag: number): number {
    const { references, targets } = this;
    const target = targets[nearest(targets, references[index]! + expectedLag)]!;
    const miss = target - references[index]! - expectedLag;
    if (Math.abs(miss) > this.reachSeconds) return NaN;
    const rival = references[index + Math.sign(miss)] ?? Infinity;
    return Math.abs(target - rival - expectedLag) < Math.abs(miss) ? NaN : target;
  }

  /** Yields each event's partner, and how far that is from where the last three put it. */
  private *walk(from: number, startLag: number): Generator<[partner: number, miss: number]> {
    const { references } = this;
    let [a, b, c] = [startLag, startLag, startLag];
    for (let index = from; index < references.length; index++) {
      const trend = this.slope * (references[index]! - references[from]!);
      const expectedLag = middleOf(a, b, c) + trend;
      const partner = this.partnerOf(index, expectedLag);
      const lag = partner - references[index]!;
      if (!Number.isNaN(lag)) [a, b, c] = [b, c, lag - trend];
      yield [partner, lag - expectedLag];
    }
  }

  private fitAt(from: number, lag: number, count: number): PatternFit | undefined {
    const partners: number[] = [];
    for (const [partner] of this.walk(from, lag)) if (partners.push(partner) === count) break;
    return fitPattern(this.references.slice(from, from + count), partners);
  }

  /** The lags that would give one of the next events a partner, the least surprising first. */
  private candidatesAt(from: number, expectedLag: number, { searchedEvents }: Search): number[] {
    const { references, targets } = this;
    return references
      .slice(from, from + PATTERN_ANCHORS)
      .flatMap((anchor) => {
        const centre = nearest(targets, anchor + expectedLag);
        return targets
          .slice(Math.max(centre - searchedEvents, 0), centre + searchedEvents)
          .map((target) => target - anchor);
      })
      .sort((x, y) => Math.abs(x - expectedLag) - Math.abs(y - expectedLag));
  }

  /** A lag that the pattern proves to be right where `heldLag` is wrong, if there is one. */
  private provenLag(from: number, heldLag: number, search: Search): number | undefined {
    const count = search.patternEvents;
    const { resolutionSeconds } = this.options;
    if (isPeriodic(this.references.slice(from, from + count), resolutionSeconds)) return undefined;
    const held = this.fitAt(from, heldLag, count);
    if (held && held.misfitSeconds <= resolutionSeconds / 2) return undefined;
    // What holds for the first few stands, even if a step soon follows.
    const opening = this.fitAt(from, heldLag, OPENING_EVENTS);
    if (opening && beats(opening, opening.unrelatedSeconds / 4, 1)) return undefined;
    const candidates = this.candidatesAt(from, heldLag, search);
    const leastCount = search.leastShare * Math.min(count, this.references.length - from);
    const proven = candidates.flatMap((lag) => {
      const fit = this.fitAt(from, lag, count);
      const isProven =
        fit &&
        fit.count >= leastCount &&
        beats(fit, held?.misfitSeconds ?? Infinity, candidates.length);
      return isProven ? [{ lag, ...fit }] : [];
    });
    // A pattern that repeats fits at several lags.
    const best = Math.min(...proven.map(({ misfitSeconds }) => misfitSeconds));
    const good = Math.max(2 * best, resolutionSeconds / 2);
    const chosen = proven.find(({ misfitSeconds }) => misfitSeconds <= good);
    return chosen && this.settledLag(from, chosen.lag);
  }

  /** A walk that starts beside the right lag finds it after a few events. */
  private settledLag(from: number, lag: number): number {
    const lags: number[] = [];
    let index = from;
    for (const [partner] of this.walk(from, lag)) {
      const seconds = this.references[index++]!;
      if (Number.isNaN(partner)) continue;
      const trend = this.slope * (seconds - this.references[from]!);
      if (lags.push(partner - seconds - trend) === OPENING_EVENTS) break;
    }
    return median(lags);
  }

  /** Where several events in a row are missing or far off, the lag is sought anew. */
  follow(): number[] {
    const { references, targets, options } = this;
    const partners = new Array<number>(references.length).fill(NaN);
    const firstShared = firstAtOrAbove(references, targets[0]! - options.expectedLagSeconds);
    const first = Math.max(
      Math.min(firstShared, references.length - AT_START.patternEvents / 2),
      0,
    );
    const nearLag = this.candidatesAt(first, options.expectedLagSeconds, AT_START)[0]!;
    const startLag = this.provenLag(first, nearLag, AT_START) ?? nearLag;
    let walk = this.walk(0, startLag - this.slope * (references[first]! - references[0]!));
    let [goodIndex, goodLag, searchAfter] = [first, startLag, first];
    const slipSeconds = Math.max(2 * options.resolutionSeconds, LEAST_SLIP_SECONDS);
    for (let index = 0, searches = 0; index < references.length; index++) {
      const [partner, miss] = walk.next().value as [number, number];
      partners[index] = partner;
      const goesOn = Math.abs(partner - references[index]! - this.lagBefore(partners, index));
      if (Math.max(Math.abs(miss), goesOn) <= slipSeconds && index > goodIndex) {
        [goodIndex, goodLag] = [index, partner - references[index]!];
      }
      const from = index - LOST_AFTER_EVENTS + 1;
      if (from <= Math.max(goodIndex, searchAfter) || searches >= MOST_VAIN_SEARCHES) continue;
      const heldLag = goodLag + this.slope * (references[from]! - references[goodIndex]!);
      const found = this.provenLag(from, heldLag, AFTER_SLIP);
      searchAfter = from + LOST_AFTER_EVENTS + searches++;
      if (found === undefined) continue;
      searches = 0;
      index = this.firstFitting(from, found, Math.max(goodIndex - LOST_AFTER_EVENTS, 0)) - 1;
      walk = this.walk(index + 1, found);
    }
    return partners;
  }

  /** Where the lag of the event before puts this one's. */
  private lagBefore(partners: readonly number[], index: number): number {
    const [before, here] = [this.references[index - 1]!, this.references[index]!];
    return partners[index - 1]! - before + this.slope * (here - before);
  }

  /** Where a lag that was found near `from` begins to hold, at `least` or later. */
  private firstFitting(from: number, lag: number, least: number): number {
    const missAt = (index: number) => this.partnerOf(index, lag) - this.references[index]! - lag;
    const holdsAt = (index: number) => Math.abs(missAt(index)) <= LEAST_SLIP_SECONDS;
    let index = [from, from + 1, from + 2, from + 3].find(holdsAt) ?? from;
    while (index > least && holdsAt(index - 1)) index--;
    return index;
  }
}

/**
 * An even run that starts and ends inside the recording shows its own offset: with the wrong period,
 * as many references are left over at one end as targets at the other. A single one may be a stray,
 * so it only decides between the two periods that are nearest to the expected lag.
 */
function byRunEnds(
  references: readonly number[],
  targets: readonly number[],
  partners: number[],
  { targetSpanSeconds, expectedLagSeconds }: MatchOptions,
): number[] {
  const first = partners.findIndex((partner) => !Number.isNaN(partner));
  const shift = first - targets.indexOf(partners[first]!);
  const isShifted = (partner: number, at: number) => Object.is(partner, targets[at - shift] ?? NaN);
  if (targets.length !== references.length || shift === 0 || !partners.every(isShifted)) {
    return partners;
  }
  const period = median(intervalsOf(targets));
  const quietSeconds =
    shift > 0 ? targets[0]! - targetSpanSeconds[0] : targetSpanSeconds[1] - targets.at(-1)!;
  const errorPeriods = (partners[first]! - references[first]! - expectedLagSeconds) / period;
  const isDecided = Math.abs(shift) > 1 || errorPeriods * shift < -0.1;
  const wasSeenQuiet = quietSeconds > (Math.abs(shift) + 0.25) * period;
  const lags = targets.map((target, at) => target - references[at]!);
  const hasNoStray = quantile(lags, 1) - quantile(lags, 0) < period / 8;
  return isDecided && wasSeenQuiet && hasNoStray ? [...targets] : partners;
}

/** The time of each reference event's partner, or NaN where it has none. Both series are sorted. */
export function matchEvents(
  references: readonly number[],
  targets: readonly number[],
  options: MatchOptions,
): number[] {
  if (targets.length === 0 || references.length === 0) return references.map(() => NaN);
  const follower = new Follower(references, targets, options);
  const firstTry = follower.follow();
  const firstLags = firstTry.map((partner, at) => partner - references[at]!);
  const isMatched = (_: number, index: number) => !Number.isNaN(firstLags[index]);
  // Knowing the drift, the second pass finds the right period again after an outage.
  follower.slope = robustSlope(references.filter(isMatched), firstLags.filter(isMatched));
  const partners = firstTry.includes(NaN) ? follower.follow() : firstTry;
  const isEven = isPeriodic(references, median(intervalsOf(references)) / 50);
  return isEven ? byRunEnds(references, targets, partners, options) : partners;
}
