import { MAX_RATE_ERROR } from "../rate-limits.js";
import { CLOCKS, LINK, WINDOWS } from "../tuning.js";
import type { Bin } from "./bins.js";
import type { Link } from "./link.js";
import { heightAbove, hullEdgeAt, type Line } from "./points.js";
import { likelySlope } from "./rate-prior.js";
import { countTeeth, slopeOverOneJump } from "./sawtooth.js";

/** A line along the lower edge of a window's bins, through their centre. */
export interface Envelope extends Line {
  /** Standard errors: at the centre, and of the slope. */
  offsetSd: number;
  slopeSd: number;
  /** How far a sawtooth or a backlog may have misled it. */
  biasSeconds: number;
  /** How much more widely its delays spread than on the calm link. It may lie higher by as much. */
  excessSeconds: number;
  /** From the centre to either end. */
  reachSeconds: number;
}

/**
 * Each bin pulls the line up by its weight, and pushes it down with a force that grows by e for each
 * `softnessSeconds` that it lies lower. On a sharp edge that gives the lower hull, and on a blurred one
 * nearly least squares.
 */
export function fitEnvelope(bins: readonly Bin[], link: Link): Envelope {
  const { softnessSeconds } = link;
  const { weight, centre, variance, bursts, leastSpread, usualSpread } = summarize(bins);
  const reachSeconds = Math.sqrt(3 * variance);
  const line = hullEdgeAt(bins, centre);
  let push = pushOn(line, bins, softnessSeconds);
  // Newton's method, from the hull. A step is kept short enough for the forces to stay comparable.
  const longestStep = softnessSeconds / Math.sqrt(variance);
  for (let round = 0; round < 8 && variance > 0; round++) {
    const step = (-softnessSeconds * push.lever) / push.leverVariance;
    if (!(Math.abs(step) > longestStep / 100)) break;
    line.slope += clamp(step, -longestStep, longestStep) / (1 + (round >> 1));
    push = pushOn(line, bins, softnessSeconds);
  }

  // A bin far above a line that a clock could make was stalled. Above a steeper one, it casts doubt on it.
  const maxHeight = Math.abs(line.slope) > MAX_RATE_ERROR ? Infinity : LINK.maxSlotSeconds;
  let meanHeight = 0;
  for (const bin of bins) {
    const height = Math.abs(heightAbove(line, bin) - push.height);
    meanHeight += (bin.weight * Math.min(maxHeight, height)) / weight;
  }
  const sdWith = (blurSeconds: number): number =>
    blurSeconds * Math.sqrt(Math.max(0, push.concentration - 1 / bins.length)) +
    meanHeight / weight +
    WINDOWS.firstDelaySeconds / bursts ** 2;
  const offsetSd = sdWith(Math.max(softnessSeconds, link.scatterSeconds));
  const measuredSd = offsetSd / Math.sqrt(variance);
  const teeth = countTeeth(bins, line, link);
  const fitted = line.slope;
  line.slope =
    slopeOverOneJump(bins, link) ??
    likelySlope(fitted, measuredSd, sdWith(softnessSeconds) / Math.sqrt(variance));
  if (Math.abs(line.slope - fitted) > longestStep / 100) push = pushOn(line, bins, softnessSeconds);
  const backlogSeconds =
    leastSpread > link.maxCalmSpreadSeconds ? WINDOWS.coverageFactor * leastSpread : 0;
  return {
    deviceSeconds: centre,
    // The bins that carry the line lie, on average, one softness above a sharp edge.
    offsetSeconds: line.offsetSeconds + push.height - Math.min(softnessSeconds, 2 * meanHeight),
    slope: line.slope,
    offsetSd,
    slopeSd: 1 / Math.hypot(1 / measuredSd, 1 / Math.hypot(CLOCKS.rateTolerance, line.slope)),
    biasSeconds: link.sawtoothSeconds * Math.min(1, WINDOWS.teethToTrust / teeth) + backlogSeconds,
    excessSeconds: Math.max(0, usualSpread - WINDOWS.excessRatio * link.calmSpreadSeconds),
    reachSeconds,
  };
}

const clamp = (value: number, least: number, most: number): number =>
  Math.max(least, Math.min(most, value));

/** The weighted centre and variance of the bins' device times. */
function summarize(bins: readonly Bin[]) {
  const origin = bins[0]!.deviceSeconds;
  let weight = 0,
    sum = 0,
    squares = 0,
    bursts = 0,
    leastSpread = Infinity,
    calmness = 0;
  for (const bin of bins) {
    const share = bin.weight;
    weight += share;
    sum += share * (bin.deviceSeconds - origin);
    squares += share * (bin.deviceSeconds - origin) ** 2;
    bursts += bin.bursts;
    calmness += 1 / (bin.spreadSeconds + LINK.wakeUpSeconds);
    leastSpread = Math.min(leastSpread, bin.spreadSeconds);
  }
  const variance = Math.max(0, squares / weight - (sum / weight) ** 2);
  return {
    weight,
    centre: origin + sum / weight,
    variance,
    bursts,
    leastSpread,
    usualSpread: bins.length / calmness,
  };
}

/** Means weighted by each bin's push, and the sum of its squared shares. */
function pushOn(line: Line, bins: readonly Bin[], softnessSeconds: number) {
  const { deviceSeconds, offsetSeconds, slope } = line;
  let lowest = Infinity;
  for (const bin of bins) {
    const height = bin.offsetSeconds - offsetSeconds - slope * (bin.deviceSeconds - deviceSeconds);
    if (height < lowest) lowest = height;
  }
  let sum = 0,
    squares = 0,
    heights = 0,
    levers = 0,
    leverSquares = 0;
  for (const bin of bins) {
    const lever = bin.deviceSeconds - deviceSeconds;
    const height = bin.offsetSeconds - offsetSeconds - slope * lever;
    const force = Math.exp((lowest - height) / softnessSeconds);
    sum += force;
    squares += force * force;
    heights += force * height;
    levers += force * lever;
    leverSquares += force * lever * lever;
  }
  return {
    height: heights / sum,
    lever: levers / sum,
    leverVariance: Math.max(0, leverSquares / sum - (levers / sum) ** 2),
    concentration: squares / sum ** 2,
  };
}
