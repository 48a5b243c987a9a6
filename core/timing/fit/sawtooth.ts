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

/** The slopes at which the posterior is evaluated. */
const POSTERIOR_STEPS = 64;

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
 * window, many slopes do that, and the hull is the most extreme of them. Gives the likeliest one.
 */
export function slopeBetweenTeeth(bins: readonly Bin[], line: Line, link: Link): number {
  const toothSeconds = Math.abs(link.jump?.seconds ?? Infinity);
  if (toothSeconds > LINK.maxSlotSeconds) return line.slope;
  const tops = baselineOf(
    bins.filter((bin) => bin.weight === 1),
    line,
  );
  if (!tops.some((top) => heightAbove(line, top) > toothSeconds / 2)) return line.slope;
  const lower = lowerHull(bins);
  const upper = lowerHull(tops.map(mirror)).map(mirror);
  const heightSeconds = toothSeconds * (1 + LINK.toothSlack);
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
  const leewaySeconds = (most - least) * spanSeconds(bins);
  if (!(leewaySeconds >= 0 && leewaySeconds < 4 * heightSeconds)) return line.slope;
  const roomSeconds = Math.min(line.slope - least, most - line.slope) * spanSeconds(bins);
  const isPinned = leewaySeconds < toothSeconds;
  const isExtreme = roomSeconds <= 3 * LINK.toothSlack * toothSeconds;
  // Teeth that last only seconds, as an EPOC's on Windows' tick, are soon complete, and then the hull is right.
  const isQuick =
    most - least > WINDOWS.rateTolerance &&
    Math.abs(line.slope) < WINDOWS.coverageFactor * WINDOWS.rateTolerance;
  if (isPinned || !isExtreme || isQuick) return Math.max(least, Math.min(most, line.slope));
  // The slack has widened the range at both ends.
  const excess = ((most - least) * LINK.toothSlack) / (1 + 2 * LINK.toothSlack);
  const [low, high] = [least + excess, most - excess];
  return link.jump!.seconds < 0 ? likeliest(high, low) : likeliest(low, high);
}

/**
 * The median of the posterior between the slope that keeps in step with the link and the furthest one.
 * The further a clock is out of step, the likelier it was to jump at all.
 */
function likeliest(inStep: number, furthest: number): number {
  const slopeAt = (share: number): number => inStep + share * (furthest - inStep);
  let sum = 0;
  const sums = Array.from({ length: POSTERIOR_STEPS }, (_, step) => {
    const share = (step + 0.5) / POSTERIOR_STEPS;
    return (sum += share * priorDensity(slopeAt(share)));
  });
  const step = sums.findIndex((partial) => partial >= sum / 2);
  const before = sums[step - 1] ?? 0;
  return slopeAt((step + (sum / 2 - before) / (sums[step]! - before)) / POSTERIOR_STEPS);
}

/** Half of all clocks are crystals, and the others are far less exact. */
function priorDensity(slope: number): number {
  const { crystalRateError, rateTolerance } = WINDOWS;
  const crystals = Math.exp(-((slope / crystalRateError) ** 2) / 2) / crystalRateError;
  return crystals + rateTolerance / (rateTolerance ** 2 + slope ** 2);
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
