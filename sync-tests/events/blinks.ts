import { holdsLostGaze, marksLostGaze } from "../../analysis/quality/gaze.js";
import { mean, median, quantile } from "../../core/statistics.js";
import type { Blink, TimedEvents } from "./timed-events.js";
import { finiteOnly, hasGap, measureSampling, secondsAt, type Trace } from "./trace.js";

/** Three passes make a bell with a deviation of 30 ms: it removes alpha and hum, and delays nothing. */
const SMOOTHING_SECONDS = 0.06;
/** A blink's deflection, about 300 ms long, is over this far from its peak. */
const FLANK_SECONDS = 0.25;
const LEAST_DEVIATIONS = 6;
const LEAST_SHARE_OF_USUAL = 0.35;
/** Shorter and longer dropouts are the tracker losing the eye. */
const SHORTEST_BLINK_SECONDS = 0.05;
const LONGEST_BLINK_SECONDS = 0.5;
/** Trackers often find the eye for a moment while the lid moves. */
const FLICKER_SECONDS = 0.02;
/** At most this deviation between a blink's two signs is put down to blinks being unlike each other. */
const VARIETY_SECONDS = 0.03;
/** A blink nearer than this to an end of the stream is cut off. */
const BLIND_SECONDS = 0.3;

function movingMean(values: Float64Array, reach: number): Float64Array {
  const last = values.length - 1;
  const means = new Float64Array(values.length);
  let sum = 0;
  for (let at = -reach; at <= reach; at++) sum += values[Math.min(Math.max(at, 0), last)]!;
  for (let at = 0; at <= last; at++) {
    means[at] = sum / (2 * reach + 1);
    sum += values[Math.min(at + reach + 1, last)]! - values[Math.max(at - reach, 0)]!;
  }
  return means;
}

interface Peak {
  index: number;
  height: number;
}

/** Each peak's height is that above its higher flank, so that a step has none. */
function peaksOf(smooth: Float64Array, flank: number, sign: number, least: number): Peak[] {
  const peaks: Peak[] = [];
  for (let at = flank; at < smooth.length - flank; at++) {
    const [a, b, c] = [sign * smooth[at - 1]!, sign * smooth[at]!, sign * smooth[at + 1]!];
    if (b <= a || b < c) continue;
    const height = b - Math.max(sign * smooth[at - flank]!, sign * smooth[at + flank]!);
    if (height <= least) continue;
    const peak = { index: at + (a - c) / (2 * (a - 2 * b + c)), height };
    const previous = peaks.at(-1);
    if (!previous || at - previous.index > flank) peaks.push(peak);
    else if (height > previous.height) peaks[peaks.length - 1] = peak;
  }
  return peaks;
}

/** Where a peak's flank on one side passes halfway down to that side's level. */
function halfwayIndex(
  smooth: Float64Array,
  { index }: Peak,
  flank: number,
  direction: 1 | -1,
): number {
  let at = Math.round(index);
  const [top, foot] = [smooth[at]!, smooth[at + direction * flank] ?? smooth[at]!];
  const shareAt = (place: number) => (smooth[place]! - foot) / (top - foot);
  while (shareAt(at + direction) > 0.5) at += direction;
  return at + (direction * (shareAt(at) - 0.5)) / (shareAt(at) - shareAt(at + direction)) || index;
}

function eventsOf(blinks: Blink[], scatterSeconds: number): TimedEvents {
  const sorted = blinks.toSorted((a, b) => a.seconds - b.seconds);
  return {
    seconds: sorted.map(({ seconds }) => seconds),
    blinks: new Map(sorted.map((blink) => [blink.seconds, blink])),
    scatterSeconds,
    blindSeconds: BLIND_SECONDS,
  };
}

/** Each blink's peak on a forehead channel, whichever way the montage deflects. */
export function findBlinkPeaks(trace: Trace): TimedEvents {
  const { stampsSeconds, values } = finiteOnly(trace);
  const sampling = measureSampling(stampsSeconds);
  const flank = Math.round(FLANK_SECONDS / sampling.periodSeconds);
  if (!(flank >= 2 && values.length > 4 * flank)) return eventsOf([], 0);
  const reach = Math.floor(SMOOTHING_SECONDS / sampling.periodSeconds / 2);
  const smooth = movingMean(movingMean(movingMean(values, reach), reach), reach);
  const changes: number[] = [];
  for (let at = flank; at < smooth.length; at += flank) {
    changes.push(Math.abs(smooth[at]! - smooth[at - flank]!));
  }
  // A low quantile, as blinks may fill half of the time. For normal noise this is its deviation.
  const deviation = quantile(changes, 0.3) / 0.385 / Math.SQRT2;
  const least = Math.max(LEAST_DEVIATIONS * deviation, quantile(changes, 1) * 1e-6);
  const total = (peaks: Peak[]) => peaks.reduce((sum, { height }) => sum + height, 0);
  const [up, down] = [peaksOf(smooth, flank, 1, least), peaksOf(smooth, flank, -1, least)];
  const peaks = total(up) >= total(down) ? up : down;
  const heights = peaks.map(({ height }) => height);
  const usual = median(heights.filter((height) => height >= quantile(heights, 0.9) / 4));
  const blinks = peaks
    .filter(({ height }) => height >= usual * LEAST_SHARE_OF_USUAL)
    .filter(({ index }) => !hasGap(sampling, index - flank / 2, index + flank / 2))
    .map((peak) => ({
      seconds: secondsAt(stampsSeconds, peak.index),
      startSeconds: secondsAt(stampsSeconds, halfwayIndex(smooth, peak, flank, -1)),
      endSeconds: secondsAt(stampsSeconds, halfwayIndex(smooth, peak, flank, 1)),
      height: peak.height,
    }));
  return eventsOf(blinks, VARIETY_SECONDS);
}

/** The middle of each dropout that is as long as a blink. `values` are 1 without gaze, else 0. */
function findDropouts({ stampsSeconds, values }: Trace): TimedEvents {
  const sampling = measureSampling(stampsSeconds);
  const { periodSeconds } = sampling;
  const flicker = Math.floor(FLICKER_SECONDS / periodSeconds);
  const blinks: Blink[] = [];
  const briefSeconds: number[] = [];
  for (let first = values.indexOf(1); first >= 0;) {
    let last = first;
    for (let at = first; at <= last + flicker + 1; at++) if (values[at] === 1) last = at;
    const lengthSeconds = (last - first + 1) * periodSeconds;
    const isWhole = first > 0 && last < values.length - 1 && !hasGap(sampling, first - 1, last + 1);
    const seconds = (stampsSeconds[first]! + stampsSeconds[last]!) / 2;
    if (lengthSeconds < SHORTEST_BLINK_SECONDS) briefSeconds.push(seconds);
    else if (isWhole && lengthSeconds <= LONGEST_BLINK_SECONDS + periodSeconds / 2) {
      blinks.push({
        seconds,
        startSeconds: stampsSeconds[first]!,
        endSeconds: stampsSeconds[last]!,
      });
    }
    first = values.indexOf(1, last + 1);
  }
  return { ...eventsOf(blinks, periodSeconds / Math.sqrt(12)), briefSeconds };
}

/** The dropouts in a tracker's gaze channels, and a trace that is 1 wherever it sees no eye. */
export function findLostGaze(
  stampsSeconds: Float64Array,
  columns: readonly Float64Array[],
): { trace: Trace; dropouts: TimedEvents } {
  const lostWhere = (isLost: (column: Float64Array, at: number) => boolean) => {
    const values = stampsSeconds.map((_, at) => (columns.every((one) => isLost(one, at)) ? 1 : 0));
    return { trace: { stampsSeconds, values }, dropouts: findDropouts({ stampsSeconds, values }) };
  };
  const isMarked = (column: Float64Array, at: number) => marksLostGaze(column[at]!);
  const marked = lostWhere(isMarked);
  // A measured position is never quite the same twice. This also finds marks of any other value.
  const held = lostWhere((column, at) => isMarked(column, at) || column[at] === column[at - 1]);
  return holdsLostGaze(marked.dropouts.seconds.length, mean(held.trace.values)) ? held : marked;
}
