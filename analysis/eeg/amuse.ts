import { createRequire } from "node:module";
import { mean } from "../../core/statistics.js";
import type { Channels } from "../steps/step.js";
import { combine, dot, gram } from "./rows.js";

/** A direction with less than this share of the strongest one's variance is rounding error. */
const RANK_TOLERANCE = 1e-10;

/** Loaded on first use, as a bridge that only finds beats has no need of it. */
let library: typeof import("ml-matrix") | undefined;

export interface Components {
  /** Uncorrelated, each with a sum of squares of 1. The one that changes most slowly comes first. */
  sources: Float64Array[];
  /** For each source, its weight in each channel. */
  patterns: Float64Array[];
}

/** Of a symmetric matrix, largest first. It is scaled for the solver, so that units do not matter. */
function eigenpairs(matrix: Float64Array[]): { value: number; vector: Float64Array }[] {
  library ??= createRequire(import.meta.url)("ml-matrix") as typeof import("ml-matrix");
  const { EigenvalueDecomposition, Matrix } = library;
  const scale = Math.max(...matrix.map((row, index) => Math.abs(row[index]!))) || 1;
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix(matrix).div(scale),
    { assumeSymmetric: true },
  );
  return realEigenvalues
    .map((value, index) => ({
      value: value * scale,
      vector: Float64Array.from(eigenvectorMatrix.getColumn(index)),
    }))
    .sort((a, b) => b.value - a.value);
}

/** The sum of each sample and the one before it. Its products are 2 C(0) + C(1) + C(1)ᵀ. */
function neighbourSums(row: Float64Array): Float64Array {
  const sums = new Float64Array(row.length + 1);
  sums.set(row);
  for (let index = 0; index < row.length; index++) sums[index + 1]! += row[index]!;
  return sums;
}

function lessMean(signal: Float64Array): Float64Array {
  const [level, centred] = [mean(signal), signal.slice()];
  for (let index = 0; index < centred.length; index++) centred[index]! -= level;
  return centred;
}

/**
 * AMUSE: whitens, then diagonalizes the symmetrized lag-one covariance. There are as many components
 * as the data has independent directions, so one fewer after an average reference or with a flat channel.
 */
export function amuse(channels: Channels): Components {
  const centred = channels.map(lessMean);
  const directions = eigenpairs(gram(centred));
  const kept = directions.filter(({ value }) => value > RANK_TOLERANCE * directions[0]!.value);
  if (kept.length === 0) return { sources: [], patterns: [] };
  const scaled = (power: number) =>
    kept.map(({ value, vector }) => vector.map((weight) => weight * value ** power));
  const whitening = scaled(-0.5);
  // The products are whitened instead of the samples, which are far more. 2 C(0) then turns no vector.
  const halfWhite = combine(whitening, gram(centred.map(neighbourSums)));
  const lagged = halfWhite.map((row) => Float64Array.from(whitening, (other) => dot(row, other)));
  const rotation = eigenpairs(lagged).map(({ vector }) => vector);
  return {
    sources: combine(combine(rotation, whitening), centred),
    patterns: combine(rotation, scaled(0.5)),
  };
}
