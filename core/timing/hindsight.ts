import { median } from "../statistics.js";
import { ClockTracker } from "./clock-tracker.js";
import { slopeBetween, spanSeconds } from "./fit/points.js";
import { StepSum, backlogSeconds, fitKnots } from "./hindsight-fit.js";
import { LiveStamper, leastRiseSeconds } from "./live-stamper.js";
import type { OffsetStep } from "./time-line.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** A whole stream's arrivals, one for each sample. */
export interface ArrivalLog {
  arrivalSeconds: Float64Array;
  ticks?: Float64Array;
  /** What a bridge knew beyond the arrivals, by the sample that came next. */
  events?: ReadonlyMap<number, LinkEvent>;
}

export interface LinkEvent {
  lostSamples: number;
  isReconnection: boolean;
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
    while (arrivalSeconds[end] === hostSeconds && !log.events?.has(end)) end++;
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
      stamper.report().uncertaintySeconds,
      first,
      first + arrival.sampleCount,
    );
  });
  return {
    stampsSeconds: makeRising(stampsSeconds, clock),
    uncertaintiesSeconds,
    rateUncertaintyHz: stamper.tracker.rateUncertaintyHz,
    report: stamper.report(),
  };
}

/** Stamps each sample from the arrivals on both sides of it, with each step put where it began. */
export function stampWithHindsight(log: ArrivalLog, clock: DeviceClock): StampedLog {
  const { nominalRateHz } = clock;
  const { arrivalSeconds } = log;
  const steps: OffsetStep[] = [];
  const tracker = new ClockTracker(clock, (step) => steps.push(step));
  const positions = new Float64Array(arrivalSeconds.length);
  let arrivals = 0;
  forEachArrival(log, (arrival, first) => {
    const event = log.events?.get(first);
    if (event?.lostSamples) tracker.skip(event.lostSamples);
    if (event?.isReconnection) tracker.reconnect();
    tracker.push(arrival, positions.subarray(first));
    arrivals++;
  });
  const stampsSeconds = new Float64Array(positions.length);
  const uncertaintiesSeconds = new Float64Array(positions.length);
  if (arrivals === 0)
    return {
      stampsSeconds,
      uncertaintiesSeconds,
      rateUncertaintyHz: NaN,
      report: tracker.report(),
    };
  const found = steps
    .filter((step) => step.seconds !== 0)
    .sort((a, b) => a.fromSeconds - b.fromSeconds);
  const knots = fitKnots({
    rateHz: nominalRateHz,
    arrivalSeconds,
    positions,
    arrivals,
    lastPosition: tracker.position,
    steps: found,
    slope: tracker.periodSeconds * nominalRateHz - 1,
  });

  const originSeconds = arrivalSeconds[0]! - backlogSeconds(found);
  const sum = new StepSum(found);
  let knot = 0;
  for (let index = 0; index < positions.length; index++) {
    const deviceSeconds = positions[index]! / nominalRateHz;
    while (knot + 2 < knots.length && deviceSeconds >= knots[knot + 1]!.deviceSeconds) knot++;
    const from = knots[knot]!;
    const to = knots[knot + 1]!;
    const share = (deviceSeconds - from.deviceSeconds) / (to.deviceSeconds - from.deviceSeconds);
    const offsetSeconds = from.offsetSeconds + share * (to.offsetSeconds - from.offsetSeconds);
    sum.advanceTo(deviceSeconds);
    stampsSeconds[index] = originSeconds + (deviceSeconds + offsetSeconds + sum.timeSeconds);
    const bound =
      from.boundSeconds +
      share * (to.boundSeconds - from.boundSeconds) +
      sum.boundAt(deviceSeconds);
    uncertaintiesSeconds[index] = Number.isNaN(bound) ? uncertaintiesSeconds[index - 1]! : bound;
  }
  const slope = slopeBetween(knots[0]!, knots.at(-1)!);
  const trueRateHz = nominalRateHz / (1 + slope);
  const report = {
    ...tracker.report(),
    trueRateHz,
    driftPpm: (trueRateHz / nominalRateHz - 1) * 1e6,
    uncertaintySeconds: median(knots.map((knot) => knot.boundSeconds)),
  };
  const slopeError = (knots[0]!.boundSeconds + knots.at(-1)!.boundSeconds) / spanSeconds(knots);
  return {
    stampsSeconds: makeRising(stampsSeconds, clock),
    uncertaintiesSeconds,
    rateUncertaintyHz: (trueRateHz * slopeError) / (1 + slope),
    report,
  };
}

/** A duplicate, which has no time of its own, follows the sample before it. */
export function makeRising(stampsSeconds: Float64Array, clock: DeviceClock): Float64Array {
  const riseSeconds = leastRiseSeconds(clock);
  for (let index = 1; index < stampsSeconds.length; index++) {
    const least = stampsSeconds[index - 1]! + riseSeconds;
    if (!(stampsSeconds[index]! >= least)) stampsSeconds[index] = least;
  }
  return stampsSeconds;
}
