// Where packets keep nearly in step with a link's time slots, the minimum delay creeps and then jumps
// back. Between jumps the arrivals follow the link's clock, however straight they look.
import { LINK, WINDOWS } from "../tuning.js";
import type { Bin } from "./bins.js";
import type { Link } from "./link.js";
import {
  heightAbove,
  lowerHull,
  slopeBetween,
  spanSeconds,
  type Line,
  type Point,
} from "./points.js";

/** How often the bins come down to the line after they have been well above it. */
export function countTeeth(bins: readonly Bin[], line: Line, link: Link): number {
  let teeth = 0;
  let isAway = true;
  for (const bin of bins) {
    const share = heightAbove(line, bin) / link.sawtoothSeconds;
    if (isAway && share < 1 / 4) teeth++;
    isAway = share > (isAway ? 1 / 4 : 1 / 2);
  }
  return teeth;
}

/**
 * The clock's line runs under all bins, and no more than a tooth under any. With one jump in the
 * window, many slopes do that, and the hull is the most extreme of them. Gives the likeliest ones.
 */
export function slopesBetweenTeeth(
  bins: readonly Bin[],
  line: Line,
  link: Link,
): { least: number; most: number } | undefined {
  const toothSeconds = Math.abs(link.jump?.seconds ?? Infinity);
  if (toothSeconds > LINK.maxSlotSeconds) return undefined;
  const tops = baselineOf(
    bins.filter((bin) => bin.weight === 1),
    line,
  );
  if (!tops.some((top) => heightAbove(line, top) > toothSeconds / 2)) return undefined;
  const lower = lowerHull(bins);
  const upper = lowerHull(tops.map(mirror)).map(mirror);
  const slackSeconds = toothSeconds * LINK.toothSlack;
  const heightSeconds = toothSeconds + slackSeconds;
  let [least, most] = [-Infinity, Infinity];
  for (const top of upper) {
    const lowered = {
      deviceSeconds: top.deviceSeconds,
      offsetSeconds: top.offsetSeconds - heightSeconds,
    };
    for (const corner of lower) {
      if (corner.deviceSeconds < top.deviceSeconds)
        least = Math.max(least, slopeBetween(corner, lowered));
      if (corner.deviceSeconds > top.deviceSeconds)
        most = Math.min(most, slopeBetween(lowered, corner));
    }
  }
  if (!(most >= least && (most - least) * spanSeconds(bins) < 4 * heightSeconds)) return undefined;
  const margin = (2 * slackSeconds) / spanSeconds(bins);
  const middle = likeliest(least, most);
  return { least: Math.max(least, middle - margin), most: Math.min(most, middle + margin) };
}

/** The slope that halves a crystal's Cauchy prior between two others, or else their mean. */
function likeliest(least: number, most: number): number {
  // Only a jump that came soon allows a large error, and a crystal would seldom have made one so soon.
  if (Math.max(-least, most) > WINDOWS.usualRateError) return (least + most) / 2;
  const scale = WINDOWS.crystalRateError;
  return scale * Math.tan((Math.atan(least / scale) + Math.atan(most / scale)) / 2);
}

/** The lowest of each three points in a row, which leaves out brief disturbances. */
function baselineOf(points: readonly Point[], line: Line): Point[] {
  const heights = points.map((point) => heightAbove(line, point));
  const baseline: Point[] = [];
  for (let index = 2; index < points.length; index++) {
    let lowest = heights[index - 2]! < heights[index - 1]! ? index - 2 : index - 1;
    if (heights[index]! <= heights[lowest]!) lowest = index;
    if (baseline.at(-1) !== points[lowest]) baseline.push(points[lowest]!);
  }
  return baseline;
}

const mirror = ({ deviceSeconds, offsetSeconds }: Point): Point => ({
  deviceSeconds,
  offsetSeconds: -offsetSeconds,
});
