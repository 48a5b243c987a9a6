import { BinFiller, type Bin } from "./bins.js";
import { FloorFit, MIN_BINS } from "./floor-fit.js";
import type { Knot } from "./kalman.js";
import { NOMINAL_PRIOR, fitOpening } from "./opening.js";
import {
  floorAt,
  floorSdAt,
  heightAbove,
  type Floor,
  type Point,
  type SlopePrior,
} from "./points.js";
import { sawtoothCurve } from "./sawtooth.js";

/** A restart is told by the counter or the connection, the others by arrivals: a step in the clock or count, or a change in the link's delay. */
export type BreakCause = "restart" | "step" | "link";

export interface Break {
  fromDeviceSeconds: number;
  cause: BreakCause;
}

/** Part of a stream with no break in its time line. */
interface Part extends Break {
  points: Point[];
}

export interface Stretch extends Part {
  bins: Bin[];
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
  const parts = split(points, breaks);
  const alone = parts.map((part) => fitStretch(part, NOMINAL_PRIOR));
  if (alone.length === 1) return followSawteeth(alone);
  // A short stretch cannot tell its own rate, so it borrows that of the others.
  const prior = {
    slope: meanSlope(alone),
    slopeSd: 1e-5 + alone.reduce((least, { end }) => Math.min(least, end.slopeSd), Infinity),
    link: alone.reduce((a, b) => (b.points.length > a.points.length ? b : a)).end,
  };
  return followSawteeth(
    dropFalseBreaks(
      parts.map((part) => fitStretch(part, prior)),
      prior,
    ),
  );
}

function split(points: readonly Point[], breaks: readonly Break[]): Part[] {
  const parts: Part[] = [{ fromDeviceSeconds: -Infinity, cause: "restart", points: [] }];
  const ahead = breaks.toSorted((a, b) => b.fromDeviceSeconds - a.fromDeviceSeconds);
  for (const point of points) {
    let passed;
    while (point.deviceSeconds >= (ahead.at(-1)?.fromDeviceSeconds ?? Infinity))
      passed = ahead.pop();
    if (passed && parts.at(-1)!.points.length > 0) parts.push({ ...passed, points: [] });
    parts.at(-1)!.points.push(point);
  }
  return parts;
}

function fitStretch(part: Part, prior: SlopePrior): Stretch {
  const rough = fitOpening(part.points.slice(0, ROUGH_POINTS), prior);
  const filler = new BinFiller();
  const bins = part.points.flatMap((point) => filler.add(point, rough.slope) ?? []);
  if (bins.length < MIN_BINS) return { ...part, bins, knots: [rough], end: rough };
  const fit = new FloorFit(bins, prior);
  return { ...part, bins, knots: fit.curve(), end: fit.end() };
}

/** Stretches that only the link has parted may be the teeth of one sawtooth. */
function followSawteeth(stretches: readonly Stretch[]): Stretch[] {
  const runs: Stretch[][] = [];
  for (const stretch of stretches) {
    if (stretch.cause === "link") runs.at(-1)!.push(stretch);
    else runs.push([stretch]);
  }
  return runs.flatMap((run) => {
    const knots = sawtoothCurve(run.flatMap(({ bins }) => bins));
    return knots ? { ...run[0]!, knots, points: run.flatMap(({ points }) => points) } : run;
  });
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
  if ([...between, stretch].some(({ cause }) => cause === "restart")) return false;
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
