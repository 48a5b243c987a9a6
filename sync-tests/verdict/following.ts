// Whether a target's events are the reference's at all. Anything with edges finds partners: a pulse does.
import { fitLine, mean, median } from "../../core/statistics.js";
import { robustSlope } from "./match.js";
import { LARGEST_DRIFT, scatterOf } from "./pattern.js";
import { shortTermDeviation } from "./rule.js";

/** A lag that grows faster must do so very steadily, and no nominal rate is farther off than this. */
const LARGEST_STEADY_DRIFT = 0.1;
/** Uneven events at a rate this far off are a rhythm of their own. An EPOC is off by up to 0.009. */
const LARGEST_JITTERY_DRIFT = 0.01;
/** On even stamps, neither screens nor markers jitter as much as this, which is 56 ms (SD). */
const LARGEST_SCATTER_MS = 42;
/** Partners by chance scatter by about 0.2 of the spacing. */
const CHANCE_SCATTER = 0.1;
/** Where fewer than this share have a partner, those must fit better than that. */
const SPARSE_SHARE = 0.75;
const SPARSE_CHANCE_SCATTER = 0.03;
/** A heart's intervals vary by more than this share. */
const LEAST_RHYTHM_SCATTER = 0.003;
/** Over n events, jitter changes the lag as much as over one, and a rhythm of its own √n times. */
const LEAST_WANDER = 1.5;
const WANDER_STRIDES = [2, 4, 5, 8, 11, 32];
/** Fewer changes of the lag say nothing about that. */
const LEAST_CHANGES = 16;
/** The scatter of the changes of normal jitter, in its standard deviations. */
const SCATTER_PER_DEVIATION = 0.75;
/** Where evening the stamps leaves less of the scatter than this, they were its cause. */
const LEAST_SIGNAL_SHARE = 0.5;
/** Where the lag scatters by less than this share of a signal's intervals, the other side shares them. */
const LEAST_OWN_SHARE = 0.5;
/** A lag that holds may drift by this much, as a poor crystal does, and by so many standard errors more. */
const LARGEST_HELD_DRIFT = 0.001;
const HELD_DRIFT_DEVIATIONS = 3;
/** Its changes over many events exceed those over one by at most this share, divided by √n. */
const HELD_WANDER = 2;
const HELD_STRIDES = [2, 3, 4, 5, 6];
/** A shorter run cannot show that, and in a longer one a rhythm of its own always wanders far enough. */
const DOUBTFUL_EVENTS = [20, 100] as const;
/** The scatter of flashes that come anywhere within a frame at 60 Hz stays below this. */
const FRAME_SCATTER_MS = 5;
/** A pulse takes longer than this both to rise and to fall. A light sensor is faster at one of them. */
const SLOW_RISE_MS = 25;

/** What a signal's edges are like by themselves. */
export interface Rhythm {
  /** The scatter of their intervals on even stamps, and how much of that sampling and noise explain. */
  unevenMs: number;
  blurMs: number;
  riseMs: number;
}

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
  rhythms: readonly Rhythm[];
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

/** Whether the lag keeps coming back to one value, as it does where a screen shows each flash a frame early or late. */
function holds({ atSeconds, steadyLagsMs }: Partners, nearMs: number): boolean {
  const count = atSeconds.length;
  const spanMs = 1000 * (atSeconds.at(-1)! - atSeconds[0]!);
  const driftError = ((nearMs / SCATTER_PER_DEVIATION) * Math.sqrt(12 / count)) / spanMs;
  const drift =
    Math.min(
      ...[robustSlope(atSeconds, steadyLagsMs), fitLine(atSeconds, steadyLagsMs).slope].map(
        Math.abs,
      ),
    ) / 1000;
  const farMs = HELD_STRIDES.filter((stride) => count > 4 * stride).map(
    (stride) => changesOf(atSeconds, steadyLagsMs, stride).scatterMs,
  );
  return (
    drift <= LARGEST_HELD_DRIFT + HELD_DRIFT_DEVIATIONS * driftError &&
    !(mean(farMs) > (1 + HELD_WANDER / Math.sqrt(count)) * nearMs)
  );
}

/**
 * In a short run a heart can keep near the wave by chance. So where a signal's own unevenness moves the
 * lag, that must look like the jitter of a screen, which is the one test source that is uneven too.
 */
function mayBeHeart(partners: Partners, scatterMs: number, nearMs: number): boolean {
  const count = partners.atSeconds.length;
  if (scatterOf(partners.steadyLagsMs) <= FRAME_SCATTER_MS) return false;
  return partners.rhythms.some(({ unevenMs, blurMs, riseMs }) => {
    if (!(unevenMs > blurMs && scatterMs > LEAST_OWN_SHARE * unevenMs)) return false;
    if (riseMs > SLOW_RISE_MS && unevenMs > blurMs + FRAME_SCATTER_MS) return true;
    return count >= DOUBTFUL_EVENTS[0] && count <= DOUBTFUL_EVENTS[1] && !holds(partners, nearMs);
  });
}

export function followsReference(partners: Partners): boolean {
  const { atSeconds, lagsMs, steadyLagsMs, events, spacingMs, blurMs } = partners;
  const { drift, scatterMs } = changesOf(atSeconds, steadyLagsMs, 1);
  const rhythmMs = LEAST_RHYTHM_SCATTER * spacingMs;
  const isSteady = scatterMs <= Math.min(rhythmMs, blurMs);
  if (Math.abs(drift) > (isSteady ? LARGEST_STEADY_DRIFT : LARGEST_DRIFT)) return false;
  if (scatterMs <= rhythmMs) return true;
  const isFromStamps = scatterMs < LEAST_SIGNAL_SHARE * changesOf(atSeconds, lagsMs, 1).scatterMs;
  // Jitter that comes in patches is trimmed away between neighbours, but not between distant events.
  const nearMs = Math.max(scatterMs, SCATTER_PER_DEVIATION * shortTermDeviation(steadyLagsMs));
  if (!isFromStamps && mayBeHeart(partners, scatterMs, nearMs)) return false;
  if (scatterMs <= blurMs) return true;
  const isSparse = lagsMs.length < SPARSE_SHARE * events;
  if (scatterMs > (isSparse ? SPARSE_CHANCE_SCATTER : CHANCE_SCATTER) * spacingMs) return false;
  if (isFromStamps) return true;
  if (scatterMs > blurMs + LARGEST_SCATTER_MS) return false;
  const overall =
    (steadyLagsMs.at(-1)! - steadyLagsMs[0]!) / (1000 * (atSeconds.at(-1)! - atSeconds[0]!));
  if (Math.min(Math.abs(drift), Math.abs(overall)) > LARGEST_JITTERY_DRIFT) return false;
  // A step must be in so few of the changes that they are trimmed away.
  return WANDER_STRIDES.filter(
    (stride) => lagsMs.length > Math.max(LEAST_CHANGES + stride, 5 * stride),
  ).every(
    (stride) => changesOf(atSeconds, steadyLagsMs, stride).scatterMs <= LEAST_WANDER * nearMs,
  );
}
