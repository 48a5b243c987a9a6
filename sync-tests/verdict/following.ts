// Whether a target's events are the reference's at all. Anything with edges finds partners: a pulse does.
import { median } from "../../core/statistics.js";
import { scatterOf } from "./pattern.js";

/** No clock is this far off, even at a wrong nominal rate. */
const LARGEST_DRIFT = 0.1;
/** Real clocks stay below this. A lag that grows faster must at least do so steadily. */
const LARGEST_UNSTEADY_DRIFT = 0.015;
/** Partners by chance scatter by about 0.2 of the spacing. */
const CHANCE_SCATTER = 0.1;
/** Where fewer than this share have a partner, those must fit better than that. */
const SPARSE_SHARE = 0.75;
const SPARSE_CHANCE_SCATTER = 0.03;
/** A heart's intervals vary by more than this share. */
const LEAST_RHYTHM_SCATTER = 0.003;
const WANDER_EVENTS = 8;
/** Over that many events, jitter changes the lag as much as over one, and a rhythm of its own √8 times. */
const LEAST_WANDER = 1.5;
/** Where evening the stamps leaves less of the scatter than this, they were its cause. */
const LEAST_SIGNAL_SHARE = 0.5;

export interface Partners {
  atSeconds: readonly number[];
  lagsMs: readonly number[];
  /** The lags as they would be if each stream's samples were evenly stamped. */
  steadyLagsMs: readonly number[];
  /** How many of the reference's events could have had a partner. */
  events: number;
  /** The width of the stretch in which an event's partner was sought. */
  spacingMs: number;
  /** Changes of the lag up to this size come from sampling and noise. */
  blurMs: number;
}

/** The lag's rate of change, and its scatter about that, between events that are `stride` apart. */
function changesOf(atSeconds: readonly number[], lagsMs: readonly number[], stride: number) {
  const changes = lagsMs.slice(stride).map((lagMs, at) => ({
    byMs: lagMs - lagsMs[at]!,
    inMs: 1000 * (atSeconds[at + stride]! - atSeconds[at]!),
  }));
  const drift = median(changes.map(({ byMs, inMs }) => byMs / inMs));
  return { drift, scatterMs: scatterOf(changes.map(({ byMs, inMs }) => byMs - drift * inMs)) };
}

export function followsReference(partners: Partners): boolean {
  const { atSeconds, lagsMs, steadyLagsMs, events, spacingMs, blurMs } = partners;
  const { drift, scatterMs } = changesOf(atSeconds, steadyLagsMs, 1);
  if (Math.abs(drift) > LARGEST_DRIFT) return false;
  if (scatterMs <= Math.max(blurMs, LEAST_RHYTHM_SCATTER * spacingMs)) return true;
  const isSparse = lagsMs.length < SPARSE_SHARE * events;
  if (scatterMs > (isSparse ? SPARSE_CHANCE_SCATTER : CHANCE_SCATTER) * spacingMs) return false;
  if (scatterMs < LEAST_SIGNAL_SHARE * changesOf(atSeconds, lagsMs, 1).scatterMs) return true;
  if (lagsMs.length < 2 * WANDER_EVENTS) return true;
  const far = changesOf(atSeconds, steadyLagsMs, WANDER_EVENTS);
  return Math.abs(far.drift) <= LARGEST_UNSTEADY_DRIFT && far.scatterMs <= LEAST_WANDER * scatterMs;
}
