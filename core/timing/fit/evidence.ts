import { median, quantile } from "../../statistics.js";
import { quietBins, type Bin } from "./bins.js";
import { findCalm } from "./congestion.js";
import { slopeBetween, type Point, type SlopePrior } from "./points.js";

const NOISE_BLOCK_BINS = 8;
/** Among fewer bins than this, one spell of congestion may be the majority. */
const FEW_BINS = 90;
const LEAST_NOISE_SECONDS = 1e-5;
/** The lower quartile of the size of a standard normal value. */
const NORMAL_QUARTILE = 0.3186;

/** What the bins say once congestion is left out. */
export interface Evidence {
  /** Which of each bin's levels is followed: the steadiest. */
  level: number;
  points: Point[];
  noiseSeconds: number;
  /** From the level that is followed down to the earliest arrivals. */
  dropSeconds: number;
  /** The scatter of the earliest arrivals. */
  earliestNoiseSeconds: number;
  spreadSeconds: number;
  prior: SlopePrior;
}

export function gatherEvidence(allBins: readonly Bin[], prior: SlopePrior): Evidence {
  const quiet = allBins.length < FEW_BINS ? quietBins(allBins) : allBins;
  const bins = quiet.length >= NOISE_BLOCK_BINS ? quiet : allBins;
  const level = (some: readonly Bin[], index: number) => some.map((bin) => bin.levels[index]!);
  const spreadOf = (some: readonly Bin[]) => some.map((bin) => bin.spreadSeconds);
  const roughNoise = Math.max(
    calmNoise(roughness(level(bins, 1))),
    // The low teeth of a slotted link are smooth, and must not pass for spells of congestion.
    quantile(spreadOf(bins), 0.1) / 10,
    LEAST_NOISE_SECONDS,
  );
  const isCalm = findCalm(level(bins, 1), roughNoise);
  const calm = bins.filter((_, index) => isCalm[index]);
  const choices = bins[0]!.levels.map((_, index) => {
    const points = level(calm, index);
    const errors = roughness(points);
    // The rough figure counts as a few values, lest a handful of bins agree by chance.
    const squares = errors.reduce((sum, error) => sum + error * error, 3 * roughNoise ** 2);
    return { index, points, noiseSeconds: Math.sqrt(squares / (errors.length + 3)) };
  });
  const {
    index: chosen,
    points,
    noiseSeconds,
  } = choices.reduce((a, b) => (b.noiseSeconds < a.noiseSeconds ? b : a));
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
    level: chosen,
    points,
    noiseSeconds,
    // Above a sharp floor, the earliest of many arrivals is late by about its own scatter.
    dropSeconds: dropSeconds + earliest.noiseSeconds / 2,
    earliestNoiseSeconds: earliest.noiseSeconds,
    spreadSeconds: median(spreadOf(calm)) + earliest.noiseSeconds,
    prior: isPriorWrong ? { slope, slopeSd: 0.01 } : prior,
  };
}

/** The noise of the calm link, even if it was congested most of the time. */
function calmNoise(errors: readonly number[]): number {
  let noiseSeconds = quantile(errors.map(Math.abs), 0.25) / NORMAL_QUARTILE;
  let squares = 0;
  errors.forEach((error, index) => {
    squares += error ** 2 - (errors[index - NOISE_BLOCK_BINS] ?? 0) ** 2;
    // The quietest few bins of a calm link are seldom four times quieter than the rest.
    if (index >= NOISE_BLOCK_BINS - 1)
      noiseSeconds = Math.min(noiseSeconds, 4 * Math.sqrt(Math.abs(squares) / NOISE_BLOCK_BINS));
  });
  return noiseSeconds;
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
