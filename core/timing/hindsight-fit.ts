import { Binner, type Bin } from "./fit/bins.js";
import { BurstJoiner } from "./fit/bursts.js";
import { Estimator, boundAt } from "./fit/estimate.js";
import { describeLink } from "./fit/link.js";
import { offsetAt, type Burst, type Point } from "./fit/points.js";
import type { OffsetStep } from "./time-line.js";
import { STEPS, WINDOWS } from "./tuning.js";

/** A stream whose counter has been read and whose steps have been found. */
export interface CountedStream {
  rateHz: number;
  arrivalSeconds: Float64Array;
  /** NaN for a duplicate. */
  positions: Float64Array;
  lastPosition: number;
  arrivals: number;
  /** In order of device time. */
  steps: readonly OffsetStep[];
  /** Of the offsets, roughly. */
  slope: number;
}

/** The fitted offset at one moment. Between knots the clock is straight. */
export interface Knot extends Point {
  boundSeconds: number;
}

/** Offsets count from the first arrival, and have the steps taken out. */
export function fitKnots(stream: CountedStream): Knot[] {
  const bins = binsOf(stream);
  const knots: Knot[] = [];
  let [estimator, firstBin]: [Estimator | undefined, number] = [undefined, NaN];
  const addKnot = (index: number, deviceSeconds: number): void => {
    const stride = WINDOWS.maxBins / 8;
    const centred = stride * Math.round((index - WINDOWS.maxBins / 2) / stride);
    const first = Math.max(0, Math.min(centred, bins.length - WINDOWS.maxBins));
    if (!estimator || first !== firstBin) {
      const near = bins.slice(first, first + WINDOWS.maxBins);
      [estimator, firstBin] = [new Estimator(near, describeLink(near)), first];
    }
    const estimate = estimator.at(deviceSeconds);
    knots.push({
      deviceSeconds,
      offsetSeconds: offsetAt(estimate, deviceSeconds),
      boundSeconds: boundAt(
        { ...estimate, biasSeconds: estimate.biasSeconds * WINDOWS.hindsightBiasShare },
        deviceSeconds,
      ),
    });
  };
  addKnot(0, 0);
  const spacing = WINDOWS.minBins / 2;
  for (let index = spacing; index < bins.length; index += spacing)
    addKnot(index, bins[index]!.fromSeconds);
  addKnot(bins.length, (stream.lastPosition + 1) / stream.rateHz);
  return knots;
}

function binsOf({
  rateHz,
  arrivalSeconds,
  positions,
  lastPosition,
  arrivals,
  steps,
  slope,
}: CountedStream): Bin[] {
  const binner = new Binner(rateHz, { seconds: lastPosition / rateHz, bursts: arrivals });
  const joiner = new BurstJoiner();
  const sum = new StepSum(steps);
  const take = (burst: Burst | undefined): void => {
    if (!burst) return;
    sum.advanceTo(burst.deviceSeconds);
    burst.offsetSeconds -= sum.timeSeconds + sum.delaySeconds;
    binner.add(burst, slope);
  };
  let samples = 0;
  for (let index = 0; index < positions.length; index++) {
    if (Number.isNaN(positions[index])) continue;
    samples++;
    if (arrivalSeconds[index + 1] === arrivalSeconds[index] && !Number.isNaN(positions[index + 1]))
      continue;
    take(
      joiner.add(arrivalSeconds[index]! - arrivalSeconds[0]!, positions[index]! / rateHz, samples),
    );
    samples = 0;
  }
  take(joiner.close());
  return binner.withOpenBin(slope);
}

/** Adds up the steps before each of a rising series of device times. */
export class StepSum {
  /** Of the steps that move the stamps, and of those that do not. */
  timeSeconds = 0;
  delaySeconds = 0;
  /** How wrong the changes in delay may have been measured. */
  private delayBoundSeconds = 0;
  private next = 0;

  constructor(private readonly steps: readonly OffsetStep[]) {}

  advanceTo(deviceSeconds: number): void {
    for (; deviceSeconds >= (this.steps[this.next]?.fromSeconds ?? Infinity); this.next++) {
      const { seconds, cause, boundSeconds } = this.steps[this.next]!;
      if (cause !== "delay") this.timeSeconds += seconds;
      else {
        this.delaySeconds += seconds;
        this.delayBoundSeconds = Math.hypot(this.delayBoundSeconds, boundSeconds);
      }
    }
  }

  /** What the steps add to the bound. A sample just after a loss may have been just before it. */
  boundAt(deviceSeconds: number): number {
    const last = this.steps[this.next - 1];
    const isUnsure = last && last.cause !== "delay" && deviceSeconds < last.bySeconds;
    return this.delayBoundSeconds + (isUnsure ? Math.abs(last.seconds) : 0);
  }
}

/** A link that became far faster had a backlog before, so the stamps go by its fastest state. */
export function backlogSeconds(steps: readonly OffsetStep[]): number {
  let [delay, least] = [0, 0];
  for (const { cause, seconds } of steps)
    least = Math.min(least, (delay += cause === "delay" ? seconds : 0));
  return least < -STEPS.minDelayChangeSeconds ? -least : 0;
}
