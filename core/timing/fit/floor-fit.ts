import { median, quantile } from "../../statistics.js";
import type { Bin } from "./bins.js";
import { findCalm } from "./congestion.js";
import { ClockFilter, runFilter, smooth, type Knot } from "./kalman.js";
import { slopeBetween, type Floor, type Point, type SlopePrior } from "./points.js";

/** With fewer bins than this, their noise cannot be told. */
export const MIN_BINS = 8;

/** From a steady crystal to a resonator that is warming up. The data choose among them. */
const WANDERS = [0.03e-6, 0.2e-6, 0.7e-6, 2e-6, 6e-6];
const LEAST_NOISE_SECONDS = 1e-5;
/** The lower quartile of the size of a standard normal value. */
const NORMAL_QUARTILE = 0.3186;

/** What the bins say once congestion is left out. */
interface Evidence {
  points: Point[];
  noiseSeconds: number;
  /** From the level that is followed down to the earliest arrivals. */
  dropSeconds: number;
  /** The scatter of the earliest arrivals. */
  earliestNoiseSeconds: number;
  spreadSeconds: number;
  prior: SlopePrior;
}

/** The floor at the newest bin, from the past alone. */
export function fitFloor(bins: readonly Bin[], prior: SlopePrior): Floor {
  const evidence = gatherEvidence(bins, prior);
  return blendAt(bins.at(-1)!.levels[0]!.deviceSeconds, evidence, weighFilters(evidence));
}

/** The floor all along the bins, with hindsight, and how well its end is known. */
export function fitFloorCurve(
  bins: readonly Bin[],
  prior: SlopePrior,
): { knots: Knot[]; end: Floor } {
  const evidence = gatherEvidence(bins, prior);
  const { points, noiseSeconds, dropSeconds } = evidence;
  const filters = weighFilters(evidence);
  const knots = points.map(({ deviceSeconds }) => ({
    deviceSeconds,
    offsetSeconds: -dropSeconds,
    slope: 0,
  }));
  for (const { wander, weight } of filters) {
    smooth(points, evidence.prior, noiseSeconds, wander).forEach((knot, index) => {
      knots[index]!.offsetSeconds += weight * knot.offsetSeconds;
      knots[index]!.slope += weight * knot.slope;
    });
  }
  return { knots, end: blendAt(points.at(-1)!.deviceSeconds, evidence, filters) };
}

function gatherEvidence(bins: readonly Bin[], prior: SlopePrior): Evidence {
  const level = (some: readonly Bin[], index: number) => some.map((bin) => bin.levels[index]!);
  const spreadOf = (some: readonly Bin[]) => some.map((bin) => bin.spreadSeconds);
  // A low quantile still finds the calm link's noise when most bins are congested.
  const roughNoise = Math.max(
    quantile(roughness(level(bins, 1)).map(Math.abs), 0.25) / NORMAL_QUARTILE,
    quantile(spreadOf(bins), 0.25) / 20,
    LEAST_NOISE_SECONDS,
  );
  const isCalm = findCalm(level(bins, 1), roughNoise);
  const calm = bins.filter((_, index) => isCalm[index]);
  const choices = bins[0]!.levels.map((_, index) => {
    const points = level(calm, index);
    const errors = roughness(points);
    // The rough figure counts as a few values, lest a handful of bins agree by chance.
    const squares = errors.reduce((sum, error) => sum + error * error, 3 * roughNoise ** 2);
    return { points, noiseSeconds: Math.sqrt(squares / (errors.length + 3)) };
  });
  const { points, noiseSeconds } = choices.reduce((a, b) =>
    b.noiseSeconds < a.noiseSeconds ? b : a,
  );
  const slope = slopeBetween(points[0]!, points.at(-1)!);
  const earliest = choices[0]!;
  let dropSeconds = 0;
  earliest.points.forEach((lowest, index) => {
    const point = points[index]!;
    const along = slope * (point.deviceSeconds - lowest.deviceSeconds);
    dropSeconds += (point.offsetSeconds - lowest.offsetSeconds - along) / points.length;
  });
  const spanSeconds = points.at(-1)!.deviceSeconds - points[0]!.deviceSeconds;
  const isPriorWrong =
    Math.abs(slope - prior.slope) > 4 * (prior.slopeSd + noiseSeconds / spanSeconds);
  return {
    points,
    noiseSeconds,
    // Above a sharp floor, the earliest of many arrivals is late by about its own scatter.
    dropSeconds: dropSeconds + earliest.noiseSeconds / 2,
    earliestNoiseSeconds: earliest.noiseSeconds,
    spreadSeconds: median(spreadOf(calm)) + earliest.noiseSeconds,
    prior: isPriorWrong ? { slope, slopeSd: 0.01 } : prior,
  };
}

/** How far each point lies from the line through its neighbours, scaled to be the noise of one. */
function roughness(points: readonly Point[]): number[] {
  const errors = [];
  for (let index = 2; index < points.length; index++) {
    const before = points[index - 2]!;
    const point = points[index - 1]!;
    const after = points[index]!;
    const share =
      (point.deviceSeconds - before.deviceSeconds) / (after.deviceSeconds - before.deviceSeconds);
    const between = before.offsetSeconds + share * (after.offsetSeconds - before.offsetSeconds);
    errors.push((point.offsetSeconds - between) / Math.sqrt(1 + share ** 2 + (1 - share) ** 2));
  }
  return errors;
}

/** A filter for each amount of wander, weighted by how well it foretold the points. */
function weighFilters({ points, prior, noiseSeconds }: Evidence) {
  const filters = WANDERS.map((wander) =>
    runFilter(points, (first) => new ClockFilter(first, prior, noiseSeconds, wander)),
  );
  const best = Math.max(...filters.map((filter) => filter.logLikelihood));
  const odds = filters.map((filter) => Math.exp(filter.logLikelihood - best));
  const total = odds.reduce((sum, value) => sum + value);
  return filters.map((filter, index) => ({
    filter,
    wander: WANDERS[index]!,
    weight: odds[index]! / total,
  }));
}

function blendAt(
  deviceSeconds: number,
  evidence: Evidence,
  filters: ReturnType<typeof weighFilters>,
): Floor {
  for (const { filter } of filters) filter.moveTo(deviceSeconds);
  const blend = (value: (filter: ClockFilter) => number): number =>
    filters.reduce((sum, { filter, weight }) => sum + weight * value(filter), 0);
  return {
    deviceSeconds,
    offsetSeconds: blend((filter) => filter.offsetSeconds) - evidence.dropSeconds,
    slope: blend((filter) => filter.slope),
    offsetSd: Math.sqrt(blend((filter) => filter.offsetVariance)),
    slopeSd: Math.sqrt(blend((filter) => filter.slopeVariance)),
    noiseSeconds: evidence.earliestNoiseSeconds,
    spreadSeconds: evidence.spreadSeconds,
  };
}
