import { quantile } from "../../statistics.js";
import type { Point } from "./points.js";

/** A sharp floor is best told by the earliest arrival alone, a soft one by a larger share. */
const SHARES = [0, 0.1, 0.25, 0.5];

const SHORTEST_BIN_SECONDS = 1;
const LONGEST_BIN_SECONDS = 8;
const POINTS_WANTED = 12;

/** About a second of arrivals. */
export interface Bin {
  /** The centre of its earliest arrivals, for each of a few shares, from the least. */
  levels: Point[];
  /** From the earliest arrival to the median one. */
  spreadSeconds: number;
}

/** Gathers points into bins. */
export class BinFiller {
  private points: Point[] = [];

  /** Returns the bin before this point, if it begins a new one. `slope` only ranks points, so a rough one will do. */
  add(point: Point, slope: number): Bin | undefined {
    const { points } = this;
    const spanSeconds = point.deviceSeconds - (points[0] ?? point).deviceSeconds;
    if (
      spanSeconds < (points.length < POINTS_WANTED ? LONGEST_BIN_SECONDS : SHORTEST_BIN_SECONDS)
    ) {
      points.push(point);
      return undefined;
    }
    this.points = [point];
    return summarizeBin(points, slope);
  }
}

/** Congestion spreads a second's arrivals far more widely than a calm link does. */
export function quietBins(bins: readonly Bin[]): Bin[] {
  const least = quantile(
    bins.map(({ spreadSeconds }) => spreadSeconds),
    0.05,
  );
  return bins.filter(({ spreadSeconds }) => spreadSeconds < 3 * least + 0.002);
}

function summarizeBin(points: readonly Point[], slope: number): Bin {
  const height = (point: Point): number => point.offsetSeconds - slope * point.deviceSeconds;
  const ranked = points.toSorted((a, b) => height(a) - height(b));
  const levels = SHARES.map((share) => {
    const count = Math.max(1, Math.round(share * ranked.length));
    const centre = { deviceSeconds: 0, offsetSeconds: 0 };
    for (let rank = 0; rank < count; rank++) {
      centre.deviceSeconds += ranked[rank]!.deviceSeconds / count;
      centre.offsetSeconds += ranked[rank]!.offsetSeconds / count;
    }
    return centre;
  });
  return { levels, spreadSeconds: height(ranked[ranked.length >> 1]!) - height(ranked[0]!) };
}
