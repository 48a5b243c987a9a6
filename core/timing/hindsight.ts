import { ClockTracker } from "./clock-tracker.js";
import type { Point } from "./fit/points.js";
import { fitStretches, meanSlope, offsetBetween, type Break } from "./fit/stretches.js";
import { LiveStamper, leastRiseSeconds } from "./live-stamper.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** A whole stream's arrivals, one for each sample. */
export interface ArrivalLog {
  arrivalSeconds: Float64Array;
  ticks?: Float64Array;
}

export interface StampedLog {
  stampsSeconds: Float64Array;
  /** For each stamp, a bound on its error apart from a fixed delay. It holds 95 % of the time. */
  uncertaintiesSeconds: Float64Array;
  /** The same kind of bound on `report.trueRateHz`. */
  rateUncertaintyHz: number;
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
  const uncertaintiesSeconds = new Float64Array(stampsSeconds.length);
  forEachArrival(log, (arrival, first) => {
    stampsSeconds.set(stamper.push(arrival).stampsSeconds, first);
    uncertaintiesSeconds.fill(
      stamper.tracker.uncertaintySeconds,
      first,
      first + arrival.sampleCount,
    );
  });
  return {
    stampsSeconds: makeRising(stampsSeconds, clock),
    uncertaintiesSeconds,
    rateUncertaintyHz: stamper.tracker.rateUncertaintyHz,
    report: stamper.tracker.report(),
  };
}

/** Stamps each sample from the arrivals on both sides of it, with each break put where it began. */
export function stampWithHindsight(log: ArrivalLog, clock: DeviceClock): StampedLog {
  const { nominalRateHz } = clock;
  const points: Point[] = [];
  const breaks: Break[] = [];
  const tracker = new ClockTracker(clock, {
    onBurst: (burst) => points.push(burst),
    onRetract: () => breaks.pop(),
    onBreak: (position, cause) =>
      breaks.push({ fromDeviceSeconds: (position - 0.01) / nominalRateHz, cause }),
  });
  const stampsSeconds = new Float64Array(log.arrivalSeconds.length);
  forEachArrival(log, (arrival, first) => tracker.push(arrival, stampsSeconds.subarray(first)));
  tracker.finish();
  const uncertaintiesSeconds = stampsSeconds.map(() => tracker.uncertaintySeconds);
  const bounds = { uncertaintiesSeconds, rateUncertaintyHz: tracker.rateUncertaintyHz };
  if (points.length === 0) return { stampsSeconds, ...bounds, report: tracker.report() };

  const stretches = fitStretches(points, breaks);
  let stretch = 0;
  let knot = 0;
  for (let index = 0; index < stampsSeconds.length; index++) {
    const deviceSeconds = stampsSeconds[index]! / nominalRateHz;
    for (; deviceSeconds >= (stretches[stretch + 1]?.fromDeviceSeconds ?? Infinity); knot = 0)
      stretch++;
    const { knots } = stretches[stretch]!;
    while (deviceSeconds >= (knots[knot + 1]?.deviceSeconds ?? Infinity)) knot++;
    const offsetSeconds = offsetBetween(knots[knot]!, knots[knot + 1], deviceSeconds);
    stampsSeconds[index] = log.arrivalSeconds[0]! + (deviceSeconds + offsetSeconds);
  }
  const trueRateHz = nominalRateHz / (1 + meanSlope(stretches));
  const report = {
    ...tracker.report(),
    trueRateHz,
    driftPpm: (trueRateHz / nominalRateHz - 1) * 1e6,
  };
  return { stampsSeconds: makeRising(stampsSeconds, clock), ...bounds, report };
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
