// Compares each edge with the mean of all. What differs is noise, which tells how well an edge can be
// timed at all. Where that is poorly, laying the mean edge over each one times it better than its crossing.
import { mean, median } from "../../core/statistics.js";
import { thinOut, type WindowMeans } from "./trace.js";

const POINTS_PER_RISE = 6;
const REACH_RISES = 2;
const LEAST_REACH_POINTS = 12;
/** How far the mean edge reaches towards the next edge. */
const MOST_REACH_OF_DISTANCE = 0.6;
const PROBE_EDGES = 200;
/** An edge that noise moves by less than this many samples keeps its crossing. */
const NEGLIGIBLE_SAMPLES = 0.25;
const SEARCH_POINTS = 4;
const HALVINGS = 5;

export interface EdgeShape {
  meanOf: WindowMeans;
  length: number;
  /** These count samples: an edge's rise, the usual distance to its neighbours, a rough index's error. */
  rise: number;
  distances: readonly [before: number, after: number];
  slack: number;
}

export interface TimedEdges {
  /** Fractional. NaN for an edge that cannot be timed. */
  indices: number[];
  /** At most this standard deviation of the indices is due to the signal's noise. */
  scatterSamples: number;
  /** An edge nearer than this to an end of the signal is not timed. */
  blindSamples: number;
}

/** Reads the signal around an edge at evenly spaced points, each the mean of the samples it stands for. */
class EdgeWindow {
  readonly spacing: number;
  readonly before: number;
  readonly after: number;

  constructor(private readonly shape: EdgeShape) {
    this.spacing = Math.max(1, shape.rise / POINTS_PER_RISE);
    const wanted = Math.max((REACH_RISES * shape.rise) / this.spacing, LEAST_REACH_POINTS);
    const pointsIn = (distance: number) =>
      Math.max(2, Math.floor(Math.min(wanted, (MOST_REACH_OF_DISTANCE * distance) / this.spacing)));
    [this.before, this.after] = [pointsIn(shape.distances[0]), pointsIn(shape.distances[1])];
  }

  isWhole(index: number): boolean {
    return (
      index >= this.before * this.spacing && index + this.after * this.spacing < this.shape.length
    );
  }

  /** With its mean taken off. */
  at(index: number): Float64Array {
    const points = new Float64Array(this.before + this.after + 1);
    for (let point = 0; point < points.length; point++) {
      points[point] = this.shape.meanOf(index + (point - this.before) * this.spacing, this.spacing);
    }
    const level = mean(points);
    for (let point = 0; point < points.length; point++) points[point]! -= level;
    return points;
  }

  probesOf(indices: readonly number[]): Float64Array[] {
    const whole = indices.filter((index) => this.isWhole(index));
    return thinOut(whole, PROBE_EDGES).map((index) => this.at(index));
  }
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at]! * b[at]!;
  return sum;
}

function meanEdgeOf(probes: readonly Float64Array[]): Float64Array {
  return probes[0]!.map((_, point) => mean(probes.map((probe) => probe[point]!)));
}

/** The noise about the mean edge, divided by that edge's slope. */
function scatterOf(window: EdgeWindow, probes: readonly Float64Array[]): number {
  const edge = meanEdgeOf(probes);
  const misses = probes.map((probe) => {
    const gain = dot(probe, edge) / dot(edge, edge);
    // The median, as a sharp edge differs from the mean by where it falls between two samples.
    return median(probe.map((value, point) => Math.abs(value - gain * edge[point]!))) / 0.6745;
  });
  const slope =
    Math.abs(edge[window.before + 1]! - edge[window.before - 1]!) / (2 * window.spacing);
  return median(misses) / slope || 0;
}

/** Where the signal near `index` is most like the mean edge. */
function bestFit(window: EdgeWindow, edge: Float64Array, index: number, slack: number): number {
  let [best, most] = [index, -Infinity];
  const tryAt = (place: number) => {
    const points = window.at(place);
    const likeness = dot(points, edge) / Math.sqrt(dot(points, points));
    if (likeness > most) [best, most] = [place, likeness];
  };
  const reach = Math.ceil(Math.max(SEARCH_POINTS, slack / window.spacing));
  for (let point = -reach; point <= reach; point++) tryAt(index + point * window.spacing);
  for (let halving = 1; halving <= HALVINGS; halving++) {
    const [centre, shift] = [best, window.spacing / 2 ** halving];
    tryAt(centre - shift);
    tryAt(centre + shift);
  }
  return best;
}

/** `crossings` are the edges' halfway points, or NaN where there is none near the rough index. */
export function againstMeanEdge(
  shape: EdgeShape,
  crossings: number[],
  roughIndices: readonly number[],
): TimedEdges {
  const window = new EdgeWindow(shape);
  const probes = window.probesOf(crossings);
  const scatterSamples = probes.length > 1 ? scatterOf(window, probes) : 0;
  if (scatterSamples < NEGLIGIBLE_SAMPLES && (window.spacing === 1 || probes.length < 2)) {
    return { indices: crossings, scatterSamples, blindSamples: 0 };
  }
  const fitAll = (starts: number[], edge: Float64Array, slack: number) =>
    starts.map((index) => bestFit(window, edge, index, slack));
  const starts = crossings.map((index, at) => (Number.isNaN(index) ? roughIndices[at]! : index));
  // The first mean edge is blurred by the noise of the crossings.
  const some = fitAll(thinOut(starts, PROBE_EDGES), meanEdgeOf(probes), shape.slack);
  const sharper = window.probesOf(some);
  const fitted = fitAll(starts, meanEdgeOf(sharper.length > 1 ? sharper : probes), shape.slack);
  // On the whole, an edge's time remains that of its crossing.
  const shift = median(crossings.map((index, at) => index - fitted[at]!).filter(Number.isFinite));
  return {
    indices: fitted.map((index) => (window.isWhole(index) ? index + shift : NaN)),
    scatterSamples: sharper.length > 1 ? scatterOf(window, sharper) : scatterSamples,
    blindSamples: Math.max(window.before, window.after) * window.spacing,
  };
}
