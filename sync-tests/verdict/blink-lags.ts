// What sets blinks apart from edges: no two are alike, and some never cover the pupil.
import { median } from "../../core/statistics.js";
import type { Blink, TimedEvents } from "../events/timed-events.js";
import { shortTermDeviation } from "./rule.js";

/** A deflection below this share of those that the tracker saw is a partial blink. */
const PARTIAL_HEIGHT = 0.85;
/** A brief dropout this near to where a blink is expected belongs to it. */
const BRIEF_REACH_SECONDS = 0.1;

/** So many blinks among the next few must fit one other lag, each this closely, to prove it. */
const LEAST_DISPLACED = 3;
const DISPLACED_AMONG = 6;
const DISPLACED_MISS_SECONDS = 0.06;
const FARTHEST_DISPLACED_SECONDS = 10;
/** A partner this far from the usual lag, which is that of so many pairs around it, may be chance. */
const DOUBTFUL_MISS_SECONDS = 0.08;
const USUAL_AMONG = 21;
/** Even blinks fit two lags alike, so the other must explain this many more blinks, and dropouts. */
const LEAST_GAIN = 2;

/** The lag that holds around each blink. */
function usualLags(lags: readonly number[]): number[] {
  const known = lags.filter(Number.isFinite);
  let passed = 0;
  return lags.map((lag) => {
    const from = Math.max(Math.min(passed - (USUAL_AMONG >> 1), known.length - USUAL_AMONG), 0);
    if (Number.isFinite(lag)) passed++;
    return median(known.slice(from, from + USUAL_AMONG));
  });
}

/**
 * Gives partners to a few blinks in a row that are all off by too much to have found theirs. In a long
 * run they would else be put down as missing, which a pass allows for. A lag near the time between
 * blinks gives some their neighbour's dropout, so unexplained blinks and dropouts are counted separately.
 */
export function withDisplaced(
  references: readonly number[],
  targets: readonly number[],
  found: readonly number[],
): number[] {
  const partners = [...found];
  const lags = found.map((partner, at) => partner - references[at]!);
  const usual = usualLags(lags);
  const isSure = lags.map((lag, at) => Math.abs(lag - usual[at]!) < DOUBTFUL_MISS_SECONDS);
  const taken = new Set(found.filter((_, at) => isSure[at]));
  for (const [first, seconds] of references.entries()) {
    if (isSure[first]) continue;
    const next = [...found.keys()].slice(first, first + DISPLACED_AMONG);
    const others = targets
      .filter((target) => target !== found[first])
      .map((target) => target - seconds)
      .filter((lag) => Math.abs(lag - usual[first]!) < FARTHEST_DISPLACED_SECONDS);
    for (const lag of others) {
      const fits = next.flatMap((at) => {
        const target = targets.find(
          (one) => Math.abs(one - references[at]! - lag) < DISPLACED_MISS_SECONDS,
        );
        return target === undefined || target === found[at] ? [] : [{ at, target }];
      });
      if (fits.length < LEAST_DISPLACED) continue;
      const blinks = fits.filter(({ at }) => !isSure[at]).length;
      const dropouts = fits.filter(({ target }) => !taken.has(target)).length;
      const against = next.filter(
        (at) => isSure[at] && at < fits.at(-1)!.at && !fits.some((fit) => fit.at === at),
      );
      // Enough blinks and dropouts with no partner at all need no unbroken row.
      const free = fits.filter(
        ({ at, target }) => Number.isNaN(found[at]) && !found.includes(target),
      );
      const gain = Math.min(blinks, dropouts) - against.length;
      if (gain < LEAST_GAIN && free.length < LEAST_DISPLACED) continue;
      // Among a tracker's many losses, some fit by chance.
      const [from, to] = [fits[0]!.target, fits.at(-1)!.target];
      const among = targets.filter((one) => one >= from && one <= to && !taken.has(one));
      if (among.length > dropouts + 1) continue;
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
