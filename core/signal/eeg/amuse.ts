import { createRequire } from "node:module";
import { mean } from "../../statistics.js";
import type { Channels } from "../steps/step.js";
import { combine, gram } from "./rows.js";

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

/** C + Cᵀ for the lag-one products C of orthonormal rows, from those of the sums of neighbours. */
function symmetrizedLagProducts(white: Float64Array[]): Float64Array[] {
  const neighbourSums = white.map((row) => {
    const sums = new Float64Array(row.length + 1);
    sums.set(row);
    for (let index = 0; index < row.length; index++) sums[index + 1]! += row[index]!;
    return sums;
  });
  const products = gram(neighbourSums);
  products.forEach((row, index) => (row[index]! -= 2));
  return products;
}

/**
 * AMUSE: whitens, then diagonalizes the symmetrized lag-one covariance. There are as many components
 * as the data has independent directions, so one fewer after an average reference or with a flat channel.
 */
export function amuse(channels: Channels): Components {
  const centred = channels.map((signal) => {
    const level = mean(signal);
    return signal.map((value) => value - level);
  });
  const directions = eigenpairs(gram(centred));
  const kept = directions.filter(({ value }) => value > RANK_TOLERANCE * directions[0]!.value);
  if (kept.length === 0) return { sources: [], patterns: [] };
  const scaled = (power: number) =>
    kept.map(({ value, vector }) => vector.map((weight) => weight * value ** power));
  const white = combine(scaled(-0.5), centred);
  const rotation = eigenpairs(symmetrizedLagProducts(white)).map(({ vector }) => vector);
  return { sources: combine(rotation, white), patterns: combine(rotation, scaled(0.5)) };
}
