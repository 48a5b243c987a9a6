import { median, quantile } from "../../core/statistics.js";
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

/** The time of each blink's peak on a forehead channel, whichever way the montage deflects. */
export function findBlinkPeaks(trace: Trace): number[] {
  const { stampsSeconds, values } = finiteOnly(trace);
  const sampling = measureSampling(stampsSeconds);
  const flank = Math.round(FLANK_SECONDS / sampling.periodSeconds);
  if (!(flank >= 2 && values.length > 4 * flank)) return [];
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
  return peaks
    .filter(({ height }) => height >= usual * LEAST_SHARE_OF_USUAL)
    .filter(({ index }) => !hasGap(sampling, index - flank / 2, index + flank / 2))
    .map(({ index }) => secondsAt(stampsSeconds, index))
    .sort((a, b) => a - b);
}

/** The middle of each dropout that is as long as a blink. `values` are 1 without gaze, else 0. */
export function findDropouts({ stampsSeconds, values }: Trace): number[] {
  const sampling = measureSampling(stampsSeconds);
  const flicker = Math.floor(FLICKER_SECONDS / sampling.periodSeconds);
  const middles: number[] = [];
  for (let first = values.indexOf(1); first >= 0;) {
    let last = first;
    for (let at = first; at <= last + flicker + 1; at++) if (values[at] === 1) last = at;
    const lengthSeconds = (last - first + 1) * sampling.periodSeconds;
    const isWhole = first > 0 && last < values.length - 1 && !hasGap(sampling, first - 1, last + 1);
    if (isWhole && lengthSeconds >= SHORTEST_BLINK_SECONDS) {
      const isBlink = lengthSeconds <= LONGEST_BLINK_SECONDS + sampling.periodSeconds / 2;
      if (isBlink) middles.push((stampsSeconds[first]! + stampsSeconds[last]!) / 2);
    }
    first = values.indexOf(1, last + 1);
  }
  return middles.sort((a, b) => a - b);
}
