import type { Bin } from "./bins.js";
import { gatherEvidence, type Evidence } from "./evidence.js";
import { runFilter, smooth, type ClockFilter, type Knot } from "./kalman.js";
import type { Floor, SlopePrior } from "./points.js";

/** With fewer bins than this, their noise cannot be told. */
export const MIN_BINS = 8;

/** From a steady crystal to a resonator that is warming up. The data choose among them. */
const WANDERS = [0.03e-6, 0.3e-6, 1.2e-6, 4e-6];
/** As shares of the spread of arrivals. */
const SWELLS = [0, 0.06, 0.18, 0.5];
/** A clock is steady until shown otherwise: each step up in wander costs this much log likelihood. */
const WANDER_COST = 1;
/** A model this far behind the best in log likelihood has no say. */
const HOPELESS = 8;
const EXPECTED_SDS = 3;

/** The floor under a series of bins: a filter for each model of clock and link, weighted by its success. */
export class FloorFit {
  private readonly evidence: Evidence;
  private readonly filters: ClockFilter[];
  private weights: { filter: ClockFilter; weight: number }[] | undefined;

  constructor(bins: readonly Bin[], prior: SlopePrior) {
    this.evidence = gatherEvidence(bins, prior);
    const { points, noiseSeconds, spreadSeconds } = this.evidence;
    this.filters = WANDERS.flatMap((wander, rank) =>
      SWELLS.map((share) => {
        const model = { noiseSeconds, wander, swellSeconds: share * spreadSeconds };
        const filter = runFilter(points, this.evidence.prior, model);
        filter.logLikelihood -= WANDER_COST * rank;
        return filter;
      }),
    );
  }

  /** Takes one more bin, cheaply, if it lies where it was expected. If not, only a new fit can judge it. */
  extend(bin: Bin): boolean {
    const point = bin.levels[this.evidence.level]!;
    const surprise = this.blend((filter) => filter.surprise(point));
    if (Math.abs(surprise) > EXPECTED_SDS) return false;
    for (const filter of this.filters) filter.take(point);
    this.weights = undefined;
    return true;
  }

  /** The floor at the last calm bin, from the past alone. */
  end(): Floor {
    const { dropSeconds, earliestNoiseSeconds, spreadSeconds } = this.evidence;
    return {
      deviceSeconds: this.filters[0]!.deviceSeconds,
      offsetSeconds: this.blend((filter) => filter.offsetSeconds) - dropSeconds,
      slope: this.blend((filter) => filter.slope),
      offsetSd: Math.sqrt(this.blend((filter) => filter.oo)),
      slopeSd: Math.sqrt(this.blend((filter) => filter.ss)),
      wander: Math.sqrt(this.blend((filter) => filter.model.wander ** 2)),
      noiseSeconds: earliestNoiseSeconds,
      spreadSeconds,
    };
  }

  /** The floor at each calm bin, with hindsight. */
  curve(): Knot[] {
    const { points, prior, dropSeconds } = this.evidence;
    const knots = points.map(({ deviceSeconds }) => ({
      deviceSeconds,
      offsetSeconds: -dropSeconds,
      slope: 0,
    }));
    for (const { filter, weight } of this.weighed()) {
      smooth(points, prior, filter.model).forEach((knot, index) => {
        knots[index]!.offsetSeconds += weight * knot.offsetSeconds;
        knots[index]!.slope += weight * knot.slope;
      });
    }
    return knots;
  }

  private blend(value: (filter: ClockFilter) => number): number {
    return this.weighed().reduce((sum, { filter, weight }) => sum + weight * value(filter), 0);
  }

  private weighed(): { filter: ClockFilter; weight: number }[] {
    if (this.weights) return this.weights;
    const best = Math.max(...this.filters.map((filter) => filter.logLikelihood));
    const likely = this.filters.filter((filter) => filter.logLikelihood > best - HOPELESS);
    const total = likely.reduce((sum, filter) => sum + Math.exp(filter.logLikelihood - best), 0);
    this.weights = likely.map((filter) => ({
      filter,
      weight: Math.exp(filter.logLikelihood - best) / total,
    }));
    return this.weights;
  }
}
