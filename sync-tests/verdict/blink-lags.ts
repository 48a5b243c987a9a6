// What sets blinks apart from edges: no two are alike, and some never cover the pupil.
import { median } from "../../core/statistics.js";
import type { Blink, TimedEvents } from "../events/timed-events.js";
import { shortTermDeviation } from "./rule.js";

/** A deflection below this share of those that the tracker saw is a partial blink. */
const PARTIAL_HEIGHT = 0.85;
/** A brief dropout this near to where a blink is expected belongs to it. */
const BRIEF_REACH_SECONDS = 0.1;

/** So many unmatched blinks among the next few must fit one lag, each this closely, to prove it. */
const LEAST_DISPLACED = 3;
/** A lag near the time between blinks gives some a wrong partner. Their fit counts too, but less. */
const TAKEN_WEIGHT = 0.5;
const DISPLACED_AMONG = 6;
const DISPLACED_MISS_SECONDS = 0.06;
const FARTHEST_DISPLACED_SECONDS = 10;

/**
 * Gives partners to a few blinks in a row that are all off by too much to have found theirs. In a long
 * run they would else be put down as missing, which a pass allows for.
 */
export function withDisplaced(
  references: readonly number[],
  targets: readonly number[],
  found: readonly number[],
): number[] {
  const partners = [...found];
  const usualLag = median(
    found.map((partner, at) => partner - references[at]!).filter(Number.isFinite),
  );
  const spare = targets.filter((target) => !found.includes(target));
  const lonely = [...found.keys()].filter((at) => Number.isNaN(found[at]));
  for (const first of lonely) {
    const next = [...found.keys()].slice(first, first + DISPLACED_AMONG);
    const lags = spare
      .map((target) => target - references[first]!)
      .filter((lag) => Math.abs(lag - usualLag) < FARTHEST_DISPLACED_SECONDS);
    for (const lag of lags) {
      const fits = next.flatMap((at) => {
        const target = targets.find(
          (one) => Math.abs(one - references[at]! - lag) < DISPLACED_MISS_SECONDS,
        );
        return target === undefined ? [] : [{ at, target }];
      });
      const free = fits.filter(({ at, target }) => lonely.includes(at) && spare.includes(target));
      const evidence = free.length + TAKEN_WEIGHT * (fits.length - free.length);
      if (free.length < 2 || evidence < LEAST_DISPLACED) continue;
      // Among a tracker's many losses, some fit by chance.
      const among = spare.indexOf(free.at(-1)!.target) - spare.indexOf(free[0]!.target) + 1;
      if (among > fits.length + 1) continue;
      for (const { at, target } of fits) partners[at] = target;
    }
  }
  return partners;
}

const LANDMARKS: ((blink: Blink) => number)[] = [
  ({ seconds }) => seconds,
  ({ startSeconds }) => startSeconds,
  ({ startSeconds, endSeconds }) => (startSeconds + endSeconds) / 2,
];

/**
 * The lags in seconds, at whichever part of a blink varies least in this recording. A timing error moves
 * all parts alike. The median stays that from the EEG's peak to the middle of the dropout.
 */
export function blinkLags(
  pairs: readonly (readonly [reference: Blink, target: Blink])[],
): number[] {
  const all = LANDMARKS.map((of) => pairs.map(([reference, target]) => of(target) - of(reference)));
  const steadiest = all.reduce((best, lags) =>
    shortTermDeviation(lags) < shortTermDeviation(best) ? lags : best,
  );
  const shift = median(all[0]!) - median(steadiest);
  return steadiest.map((lag) => lag + shift);
}

/** Of the reference's blinks with no partner, those that a tracker cannot be expected to show. */
export function partialBlinks(
  references: TimedEvents,
  targets: TimedEvents,
  unmatched: readonly number[],
  lagSeconds: number,
): number[] {
  const heightOf = (seconds: number) => references.blinks?.get(seconds)?.height ?? NaN;
  const seenHeight = median(
    references.seconds.filter((at) => !unmatched.includes(at)).map(heightOf),
  );
  const partial = unmatched.filter(
    (seconds) =>
      heightOf(seconds) < PARTIAL_HEIGHT * seenHeight ||
      targets.briefSeconds?.some((at) => Math.abs(at - seconds - lagSeconds) < BRIEF_REACH_SECONDS),
  );
  // Where most blinks go unseen, those that are seen may be chance.
  return partial.length <= references.seconds.length / 2 ? partial : [];
}
