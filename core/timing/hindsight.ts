import { ClockTracker } from "./clock-tracker.js";
import { summarizeBin, isBinFull, type Bin } from "./fit/bins.js";
import { MIN_BINS, FloorFit } from "./fit/floor-fit.js";
import type { Knot } from "./fit/kalman.js";
import { NOMINAL_PRIOR, fitOpening } from "./fit/opening.js";
import { floorAt, floorSdAt, type Floor, type Point, type SlopePrior } from "./fit/points.js";
import { LiveStamper, leastRiseSeconds } from "./live-stamper.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** A whole stream's arrivals, one for each sample. */
export interface ArrivalLog {
  arrivalSeconds: Float64Array;
  ticks?: Float64Array;
}

export interface StampedLog {
  stampsSeconds: Float64Array;
  report: ClockReport;
}

/** Neighbouring samples with one arrival time came together. */
function forEachArrival(log: ArrivalLog, visit: (arrival: Arrival, first: number) => void): void {
  const { arrivalSeconds, ticks } = log;
  for (let first = 0, end = 0; first < arrivalSeconds.length; first = end) {
    const hostSeconds = arrivalSeconds[end++]!;
    while (arrivalSeconds[end] === hostSeconds) end++;
    visit({ hostSeconds, sampleCount: end - first, ticks: ticks?.subarray(first, end) }, first);
  }
}

/** What a bridge would have stamped. */
export function stampLive(log: ArrivalLog, clock: DeviceClock): StampedLog {
  const stamper = new LiveStamper(clock);
  const stampsSeconds = new Float64Array(log.arrivalSeconds.length);
  forEachArrival(log, (arrival, first) =>
    stampsSeconds.set(stamper.push(arrival).stampsSeconds, first),
  );
  return { stampsSeconds: makeRising(stampsSeconds, clock), report: stamper.tracker.report() };
}

/** Part of the stream with no break in its time line. */
interface Stretch {
  fromDeviceSeconds: number;
  points: Point[];
  knots: Knot[];
  end: Floor;
}

/** Stamps each sample from the arrivals on both sides of it, with each break put where it began. */
export function stampWithHindsight(log: ArrivalLog, clock: DeviceClock): StampedLog {
  const { nominalRateHz } = clock;
  const points: Point[] = [];
  const breaks: number[] = [];
  const tracker = new ClockTracker(clock, {
    onBurst: (burst) => points.push(burst),
    onBreak: (position) => breaks.push((position - 0.5) / nominalRateHz),
  });
  const stampsSeconds = new Float64Array(log.arrivalSeconds.length);
  forEachArrival(log, (arrival, first) => tracker.push(arrival, stampsSeconds.subarray(first)));
  tracker.finish();
  if (points.length === 0) return { stampsSeconds, report: tracker.report() };

  const stretches = fitStretches(points, breaks);
  let stretch = 0;
  let knot = 0;
  stampsSeconds.forEach((position, index) => {
    const deviceSeconds = position / nominalRateHz;
    for (; deviceSeconds >= (stretches[stretch + 1]?.fromDeviceSeconds ?? Infinity); knot = 0)
      stretch++;
    const { knots } = stretches[stretch]!;
    while (deviceSeconds >= (knots[knot + 1]?.deviceSeconds ?? Infinity)) knot++;
    const offsetSeconds = between(knots[knot]!, knots[knot + 1], deviceSeconds);
    stampsSeconds[index] = log.arrivalSeconds[0]! + (deviceSeconds + offsetSeconds);
  });
  const trueRateHz = nominalRateHz / (1 + meanSlope(stretches));
  const report = {
    ...tracker.report(),
    trueRateHz,
    driftPpm: (trueRateHz / nominalRateHz - 1) * 1e6,
  };
  return { stampsSeconds: makeRising(stampsSeconds, clock), report };
}

/** A duplicate, which has no time of its own, follows the sample before it. */
function makeRising(stampsSeconds: Float64Array, clock: DeviceClock): Float64Array {
  const riseSeconds = leastRiseSeconds(clock);
  for (let index = 1; index < stampsSeconds.length; index++) {
    const least = stampsSeconds[index - 1]! + riseSeconds;
    if (!(stampsSeconds[index]! >= least)) stampsSeconds[index] = least;
  }
  return stampsSeconds;
}

/** A cubic that meets both knots at their slopes; beyond the knots, a line. */
function between(from: Knot, to: Knot | undefined, deviceSeconds: number): number {
  if (!to || deviceSeconds < from.deviceSeconds) return floorAt(from, deviceSeconds);
  const share = (deviceSeconds - from.deviceSeconds) / (to.deviceSeconds - from.deviceSeconds);
  const left = floorAt(from, deviceSeconds);
  const chord = from.offsetSeconds + share * (to.offsetSeconds - from.offsetSeconds);
  return (
    chord + (1 - share) ** 2 * (left - chord) + share ** 2 * (floorAt(to, deviceSeconds) - chord)
  );
}

function fitStretches(points: readonly Point[], breaks: readonly number[]): Stretch[] {
  const parts = [{ fromDeviceSeconds: -Infinity, points: [] as Point[] }];
  const starts = breaks.toSorted((a, b) => b - a);
  for (const point of points) {
    let fromDeviceSeconds;
    while (point.deviceSeconds >= (starts.at(-1) ?? Infinity)) fromDeviceSeconds = starts.pop();
    if (fromDeviceSeconds !== undefined && parts.at(-1)!.points.length > 0) {
      parts.push({ fromDeviceSeconds, points: [] });
    }
    parts.at(-1)!.points.push(point);
  }
  const alone = parts.map((part) => fitStretch(part, NOMINAL_PRIOR));
  if (alone.length === 1) return alone;
  // A short stretch cannot tell its own rate, so it borrows that of the others.
  const prior = {
    slope: meanSlope(alone),
    slopeSd: 1e-5 + Math.min(...alone.map(({ end }) => end.slopeSd)),
  };
  return dropFalseBreaks(
    parts.map((part) => fitStretch(part, prior)),
    prior,
  );
}

function fitStretch(
  part: Pick<Stretch, "fromDeviceSeconds" | "points">,
  prior: SlopePrior,
): Stretch {
  const { points } = part;
  const rough = fitOpening(points.slice(0, 2000), prior);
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
    const first = stretch.knots[0]!;
    const recent = kept.slice(-8);
    const back = recent.slice(0, -1).findIndex(({ end }) => {
      const tolerance = 3 * (floorSdAt(end, first.deviceSeconds) + end.noiseSeconds);
      return Math.abs(first.offsetSeconds - floorAt(end, first.deviceSeconds)) < tolerance + 0.001;
    });
    if (back < 0) {
      kept.push(stretch);
      continue;
    }
    const joined = [...kept.splice(back - recent.length), stretch];
    kept.push(fitStretch({ ...joined[0]!, points: joined.flatMap(({ points }) => points) }, prior));
  }
  return kept;
}

/** Long stretches count far more, as a slope's variance falls with the cube of their length. */
function meanSlope(stretches: readonly Stretch[]): number {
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
