import { isBinFull, summarizeBin, type Bin } from "./bins.js";
import { FloorFit, MIN_BINS } from "./floor-fit.js";
import type { Knot } from "./kalman.js";
import { NOMINAL_PRIOR, fitOpening } from "./opening.js";
import { floorAt, floorSdAt, heightAbove, type Floor, type Point, type SlopePrior } from "./points.js";

export interface Break {
  fromDeviceSeconds: number;
  /** It was not merely inferred from the arrivals. */
  isSure: boolean;
}

/** Part of a stream with no break in its time line. */
export interface Stretch extends Break {
  points: Point[];
  knots: Knot[];
  end: Floor;
}

/** Enough for a slope to rank the points of a bin by. */
const ROUGH_POINTS = 2000;
/** How many stretches back a returning floor is looked for. */
const LOOK_BACK = 8;

/** A cubic that meets both knots at their slopes; beyond the knots, a line. */
export function offsetBetween(from: Knot, to: Knot | undefined, deviceSeconds: number): number {
  if (!to || deviceSeconds < from.deviceSeconds) return floorAt(from, deviceSeconds);
  const share = (deviceSeconds - from.deviceSeconds) / (to.deviceSeconds - from.deviceSeconds);
  const left = floorAt(from, deviceSeconds);
  const chord = from.offsetSeconds + share * (to.offsetSeconds - from.offsetSeconds);
  return (
    chord + (1 - share) ** 2 * (left - chord) + share ** 2 * (floorAt(to, deviceSeconds) - chord)
  );
}

/** The floor of a whole stream, with hindsight. */
export function fitStretches(points: readonly Point[], breaks: readonly Break[]): Stretch[] {
  const parts = [{ fromDeviceSeconds: -Infinity, isSure: true, points: [] as Point[] }];
  const ahead = breaks.toSorted((a, b) => b.fromDeviceSeconds - a.fromDeviceSeconds);
  for (const point of points) {
    let passed;
    while (point.deviceSeconds >= (ahead.at(-1)?.fromDeviceSeconds ?? Infinity))
      passed = ahead.pop();
    if (passed && parts.at(-1)!.points.length > 0) parts.push({ ...passed, points: [] });
    parts.at(-1)!.points.push(point);
  }
  const alone = parts.map((part) => fitStretch(part, NOMINAL_PRIOR));
  if (alone.length === 1) return alone;
  // A short stretch cannot tell its own rate, so it borrows that of the others.
  const longest = alone.reduce((a, b) => (b.points.length > a.points.length ? b : a));
  const prior = {
    link: longest.end,
    slope: meanSlope(alone),
    slopeSd: 1e-5 + Math.min(...alone.map(({ end }) => end.slopeSd)),
  };
  return dropFalseBreaks(
    parts.map((part) => fitStretch(part, prior)),
    prior,
  );
}

function fitStretch(part: Omit<Stretch, "knots" | "end">, prior: SlopePrior): Stretch {
  const { points } = part;
  const rough = fitOpening(points.slice(0, ROUGH_POINTS), prior);
  const bins: Bin[] = [];
  let filling: Point[] = [];
  for (const point of points) {
    if (isBinFull(filling, point)) {
      bins.push(summarizeBin(filling, rough.slope));
      filling = [];
    }
    filling.push(point);
  }
  if (bins.length < MIN_BINS) return { ...part, knots: [rough], end: rough };
  const fit = new FloorFit(bins, prior);
  return { ...part, knots: fit.curve(), end: fit.end() };
}

/** Where the floor comes back to its old line, the step away from it was only congestion. */
function dropFalseBreaks(stretches: readonly Stretch[], prior: SlopePrior): Stretch[] {
  const kept: Stretch[] = [];
  for (const stretch of stretches) {
    const recent = kept.slice(-LOOK_BACK);
    const back = recent.findIndex((old, index) => returnsTo(old, recent.slice(index + 1), stretch));
    if (back < 0) {
      kept.push(stretch);
      continue;
    }
    const joined = [...kept.splice(back - recent.length), stretch];
    kept.push(fitStretch({ ...joined[0]!, points: joined.flatMap(({ points }) => points) }, prior));
  }
  return kept;
}

function returnsTo({ end }: Stretch, between: readonly Stretch[], stretch: Stretch): boolean {
if (stretch.isSure || between.some(({ isSure }) => isSure)) return false;
const first = stretch.knots[0]!;
const tolerance = Math.min(
3 * (floorSdAt(end, first.deviceSeconds) + end.noiseSeconds),
end.spreadSeconds + 3 * end.noiseSeconds,
...between.map(({ knots }) => heightAbove(end, knots[0]!) / 2),
);
return Math.abs(heightAbove(end, first)) < tolerance;
}

/** Long stretches count far more, as a slope's variance falls with the cube of their length. */
export function meanSlope(stretches: readonly Stretch[]): number {
  let sum = 0;
  let total = 0;
  for (const { knots, points } of stretches) {
    const [first, last] = [knots[0]!, knots.at(-1)!];
    const spanSeconds = last.deviceSeconds - first.deviceSeconds;
    const weight = (points.at(-1)!.deviceSeconds - points[0]!.deviceSeconds) ** 2 + 1e-9;
    sum +=
      weight *
      (spanSeconds > 0 ? (last.offsetSeconds - first.offsetSeconds) / spanSeconds : first.slope);
    total += weight;
  }
  return sum / total;
}
