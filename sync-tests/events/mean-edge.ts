// Compares each edge with the mean of all. What differs is noise, which tells how well an edge can be
// timed at all. Where that is poorly, laying the mean edge over each one times it better than its crossing.
import { dot } from "../../analysis/eeg/rows.js";
import { mean, median, quantile } from "../../core/statistics.js";
import { thinOut, type WindowMeans } from "./trace.js";

const POINTS_PER_RISE = 8;
/** How far an edge is compared on each side of its middle, in points. */
const REACH_POINTS = 14;
/** That stays clear of the next edge. */
const MOST_REACH_OF_DISTANCE = 0.6;
const PROBE_EDGES = 200;
/** A sharp edge that noise moves by less than this many samples keeps its crossing. */
const NEGLIGIBLE_SAMPLES = 0.25;
/** The mean edge is shifted by up to this many points each way, in steps of this fraction of one. */
const SEARCH_POINTS = 3;
const SHIFTS_PER_POINT = 3;
/** The noise of edges varies, and the verdict must allow for the noisier ones. */
const NOISY_QUANTILE = 0.8;
/** What correlated noise adds to the error of a fit. */
const CORRELATION_FACTOR = 3;

export interface EdgeShape {
  meanOf: WindowMeans;
  length: number;
  /** In samples, as is the least usual distance to the edges before and after. */
  rise: number;
  distances: readonly [before: number, after: number];
}

export interface TimedEdges {
  /** Fractional. NaN for an edge that cannot be timed. */
  indices: number[];
  /** At most this standard deviation of the indices is due to the signal's noise. */
  scatterSamples: number;
  /** An edge nearer than this to an end of the signal is not timed. */
  blindSamples: number;
}

/** Takes off the level and the slope, which the baseline and earlier edges give each edge differently. */
function detrended(points: Float64Array): Float64Array {
  const [level, middle] = [mean(points), (points.length - 1) / 2];
  let moment = 0;
  for (let at = 0; at < points.length; at++) moment += (at - middle) * points[at]!;
  const slope = (12 * moment) / (points.length ** 3 - points.length);
  for (let at = 0; at < points.length; at++) points[at]! -= level + slope * (at - middle);
  return points;
}

/** What is left of `points` when as much of `edge` as fits is taken off. */
function remainder(points: Float64Array, edge: Float64Array): Float64Array {
  const gain = dot(points, edge) / dot(edge, edge);
  return points.map((value, at) => value - gain * edge[at]!);
}

/** Reads the signal around an edge at evenly spaced points, each the mean of the samples it stands for. */
class EdgeWindow {
  readonly spacing: number;
  readonly before: number;
  readonly after: number;

  constructor(private readonly shape: EdgeShape) {
    const { rise, distances } = shape;
    this.spacing = Math.max(
      1,
      Math.min(rise, ...distances.map((one) => one / 2)) / POINTS_PER_RISE,
    );
    const pointsIn = (distance: number) =>
      Math.max(
        2,
        Math.floor(Math.min(REACH_POINTS, (MOST_REACH_OF_DISTANCE * distance) / this.spacing)),
      );
    [this.before, this.after] = [pointsIn(distances[0]), pointsIn(distances[1])];
  }

  isWhole(index: number): boolean {
    const { before, after, spacing, shape } = this;
    return index >= before * spacing && index + after * spacing < shape.length;
  }

  at(index: number): Float64Array {
    const points = new Float64Array(this.before + this.after + 1);
    for (let point = 0; point < points.length; point++) {
      points[point] = this.shape.meanOf(index + (point - this.before) * this.spacing, this.spacing);
    }
    return points;
  }

  /** The mean of these edges, as it would be seen if they came `shift` points later. */
  meanEdge(indices: readonly number[], shift = 0): Float64Array {
    const sums = new Float64Array(this.before + this.after + 1);
    for (const index of indices) {
      const points = this.at(index - shift * this.spacing);
      for (let at = 0; at < sums.length; at++) sums[at]! += points[at]! / indices.length;
    }
    return sums;
  }

  probesOf(indices: readonly number[]): number[] {
    return thinOut(
      indices.filter((index) => this.isWhole(index)),
      PROBE_EDGES,
    );
  }
}

/** How far the noise about the mean edge moves a crossing, and a fit, in samples. */
function scatterOf(
  window: EdgeWindow,
  probes: readonly number[],
): { crossing: number; fit: number } {
  const edge = detrended(window.meanEdge(probes));
  // The median, as a sharp edge differs from the mean by where it falls between two samples.
  const misses = probes.map((index) =>
    median(remainder(detrended(window.at(index)), edge).map(Math.abs)),
  );
  const noise = (window.spacing * quantile(misses, NOISY_QUANTILE)) / 0.6745;
  const later = window.meanEdge(probes, 0.5);
  const slopes = window.meanEdge(probes, -0.5).map((value, at) => value - later[at]!);
  const crossing = noise / Math.abs(slopes[window.before]!) || 0;
  const telling = remainder(detrended(slopes), edge);
  return {
    crossing,
    fit: Math.max(crossing, (CORRELATION_FACTOR * noise) / Math.sqrt(dot(telling, telling)) || 0),
  };
}

/** Gives the place near an index at which the signal is most like the mean edge of the probes. */
function fitter(window: EdgeWindow, probes: readonly number[]) {
  const reach = Math.min(SEARCH_POINTS, Math.min(window.before, window.after) / 2);
  const edges = Array.from({ length: 2 * reach * SHIFTS_PER_POINT + 1 }, (_, at) => {
    const edge = detrended(window.meanEdge(probes, at / SHIFTS_PER_POINT - reach));
    const size = Math.sqrt(dot(edge, edge));
    return edge.map((value) => value / size);
  });
  return (near: number): { index: number; likeness: number } => {
    // On whole samples, since interpolating would smooth the noise more at some places than at others.
    const points = window.at(Math.round(near));
    const all = edges.map((edge) => dot(points, edge));
    const likeness = Math.max(...all);
    const best = all.indexOf(likeness);
    const [before, after] = [all[best - 1]!, all[best + 1]!];
    const top = best + ((before - after) / (2 * (before - 2 * likeness + after)) || 0);
    return {
      index: Math.round(near) + (top / SHIFTS_PER_POINT - reach) * window.spacing,
      likeness,
    };
  };
}

/** `crossings` are the edges' halfway points, or NaN where there is none near the rough index. */
export function againstMeanEdge(
  shape: EdgeShape,
  crossings: number[],
  roughIndices: readonly number[],
): TimedEdges {
  const window = new EdgeWindow(shape);
  const probes = window.probesOf(crossings);
  const scatterSamples = probes.length > 1 ? scatterOf(window, probes).crossing : 0;
  if (probes.length < 2 || (scatterSamples < NEGLIGIBLE_SAMPLES && window.spacing === 1)) {
    return { indices: crossings, scatterSamples, blindSamples: 0 };
  }
  const usualGap = (others: readonly number[]) =>
    median(crossings.map((index, at) => index - others[at]!).filter(Number.isFinite));
  const [roughFit, roughGap] = [fitter(window, probes), usualGap(roughIndices)];
  const first = crossings.map((crossing, at) => {
    const [one, other] = [roughFit(crossing), roughFit(roughIndices[at]! + roughGap)];
    return (one.likeness > other.likeness ? one : other).index;
  });
  // That mean edge was blurred by the noise of the crossings.
  const fit = fitter(window, window.probesOf(first));
  const indices = first.map((index) => fit(index).index);
  // On the whole, an edge's time remains that of its crossing.
  const shift = usualGap(indices);
  return {
    indices: indices.map((index) => (window.isWhole(index) ? index + shift : NaN)),
    scatterSamples: scatterOf(window, window.probesOf(indices)).fit,
    blindSamples: Math.max(window.before, window.after) * window.spacing,
  };
}
