import { median } from "../../statistics.js";
import { MAX_RATE_ERROR } from "../rate-limits.js";
import { heightAbove, hullEdges, type Floor, type Point, type SlopePrior } from "./points.js";

export const NOMINAL_PRIOR: SlopePrior = { slope: 0, slopeSd: 0.01 };

/** Until then, a steep line is more likely a backlog that drains than a wrong rate. */
const STEEP_AFTER_SECONDS = 3;
/** Enough evidence overturns any prior. */
const MAX_PRIOR_COST = 25;
const SOFTNESS_SECONDS = 0.001;
/** The spread that is assumed before any was seen. */
const USUAL_SPREAD_SECONDS = 0.01;

/** The floor of a stream's first seconds: the likeliest line that no arrival lies under. */
export function fitOpening(points: readonly Point[], prior: SlopePrior): Floor {
  const first = points[0]!;
  const last = points.at(-1)!;
  const spanSeconds = last.deviceSeconds - first.deviceSeconds;
  const mayBeSteep = spanSeconds + last.offsetSeconds - first.offsetSeconds > STEEP_AFTER_SECONDS;
  const slopes = hullEdges(points)
    .map(({ slope }) => slope)
    .filter((slope) => Math.abs(slope) < MAX_RATE_ERROR || (mayBeSteep && slope > -1));
  const calmSpreadSeconds = 0.001 + 1.5 * (prior.link?.spreadSeconds ?? Infinity);
  const best = [prior.slope, ...slopes]
    .map((slope) => supportingLine(points, slope, prior))
    // A known rate gives way only to a line that arrivals keep close to, not to one drawn across a step.
    .filter((line, index) => index === 0 || line.spreadSeconds < calmSpreadSeconds)
    .reduce((a, b) => (b.cost < a.cost ? b : a));

  const count = points.length;
  const spreadSeconds =
    prior.link?.spreadSeconds ?? best.spreadSeconds + (2 * USUAL_SPREAD_SECONDS) / count ** 2;
  const offsetSd = (4 * spreadSeconds) / count;
  return {
    deviceSeconds: last.deviceSeconds,
    offsetSeconds: last.offsetSeconds - heightAbove(best, last),
    slope: best.slope,
    offsetSd,
    slopeSd: Math.min(
      (2 * offsetSd) / spanSeconds,
      Math.max(prior.slopeSd, Math.abs(best.slope - prior.slope)),
    ),
    wander: 0,
    noiseSeconds: prior.link?.noiseSeconds ?? spreadSeconds / 4,
    spreadSeconds,
  };
}

/** The cost is minus the log likelihood, for delays with a tail so heavy that a stall weighs little. */
function supportingLine(points: readonly Point[], slope: number, prior: SlopePrior) {
  const line = { deviceSeconds: points[0]!.deviceSeconds, offsetSeconds: 0, slope, cost: 0 };
  let lowest = Infinity;
  for (const point of points) lowest = Math.min(lowest, heightAbove(line, point));
  line.offsetSeconds = lowest;
  const heights = points.map((point) => heightAbove(line, point));
  const spreadSeconds = median(heights);
  const softness = SOFTNESS_SECONDS + spreadSeconds / 2;
  for (const height of heights) line.cost += Math.log(softness + height);
  line.cost += Math.min(MAX_PRIOR_COST, ((slope - prior.slope) / prior.slopeSd) ** 2 / 2);
  return { ...line, spreadSeconds };
}
