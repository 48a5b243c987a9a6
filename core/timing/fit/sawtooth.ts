// Where packets keep nearly in step with a link's time slots, the minimum delay creeps and then jumps
// back. Between jumps the arrivals follow the link's clock, however straight they look.
import { BINS, CLOCKS, LINK, TICK } from "../tuning.js";
import type { Bin } from "./bins.js";
import type { Link } from "./link.js";
import { heightAbove, hullEdgeAt, spanSeconds, type Line } from "./points.js";
import { likelyShareOfCreep } from "./rate-prior.js";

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
 * With two jumps in a window, the hull runs through both and is the clock's line. With one, many
 * slopes fit, and the hull is the most extreme of them. Gives the likeliest one then.
 */
export function slopeOverOneJump(bins: readonly Bin[], { jump }: Link): number | undefined {
  if (!jump || Math.abs(jump.seconds) > LINK.maxSlotSeconds) return undefined;
  const gapSeconds = jump.to.deviceSeconds - jump.from.deviceSeconds;
  const before = bins.filter((bin) => bin.deviceSeconds <= jump.from.deviceSeconds);
  const after = bins
    .filter((bin) => bin.deviceSeconds >= jump.to.deviceSeconds)
    .map(({ deviceSeconds, offsetSeconds, weight }) => ({
      deviceSeconds,
      offsetSeconds: offsetSeconds - jump.seconds,
      weight,
    }));
  const longestSeconds = Math.max(spanSeconds(before), spanSeconds(after)) + gapSeconds / 2;
  // A wider gap is a spell of congestion, across which any error in the rate looks like a jump.
  const resolutionBins = 2 * LINK.baselineBins;
  if (bins.length - before.length - after.length > resolutionBins) return undefined;
  // A shorter tooth, as an EPOC's on Windows' tick, may hide more jumps.
  if (longestSeconds < resolutionBins * BINS.seconds) return undefined;
  if (before.length === 0 || after.length === 0) return undefined;
  // Without their only jump, the arrivals are as straight as the link's clock.
  const joined = [...before, ...after];
  const inStep = hullEdgeAt(joined, joined[joined.length >> 1]!.deviceSeconds);
  if (Math.abs(inStep.slope) > CLOCKS.rateTolerance) return undefined;
  let binsAway = 0;
  for (const point of joined) {
    if (point.weight < 1) continue;
    binsAway = heightAbove(inStep, point) > Math.abs(jump.seconds) / 2 ? binsAway + 1 : 0;
    if (binsAway === LINK.baselineBins) return undefined;
  }
  // A clock any further out of step would have jumped again.
  const creep = jump.seconds / longestSeconds;
  // A crystal is the likeliest clock, but is not worth a bet that could leave the stamps far behind.
  const leastShare = Math.min(1 / 2, 1 - TICK.seconds / 2 / Math.abs(jump.seconds));
  return inStep.slope + creep * Math.max(leastShare, likelyShareOfCreep(inStep.slope, creep));
}
