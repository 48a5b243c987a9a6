import { samplingOf } from "../sampling/survey.js";
import {
  stampLive,
  stampWithHindsight,
  type ArrivalLog,
  type StampedLog,
} from "../timing/hindsight.js";
import type { DeviceClock } from "../timing/types.js";
import { Delays, type Loss } from "./check-fit.js";
import { countSkipped } from "./counters.js";
import { SHORT_SECONDS } from "./limits.js";

/** The counts of all parts of a stream, and the rate of the longest. */
interface FitSummary {
  trueRateHz: number;
  rateUncertaintyHz: number;
  uncertaintySeconds: number;
  lostSamples: number;
  duplicateSamples: number;
  restarts: number;
}

/** New stamps for a whole stream. */
export interface Fit extends Omit<FitSummary, "uncertaintySeconds"> {
  stampsSeconds: Float64Array;
  uncertaintiesSeconds: Float64Array;
  gaps: Loss[];
  delays: Delays;
  /** A gap that the fit opens even when it is told that nothing was lost there. */
  unprovenGap?: Loss;
}

export function summarizeParts(parts: readonly StampedLog[]): FitSummary {
  const longest = parts.reduce((a, b) => (b.stampsSeconds.length > a.stampsSeconds.length ? b : a));
  const total = (count: "lostSamples" | "duplicateSamples" | "restarts") =>
    parts.reduce((sum, { report }) => sum + report[count], 0);
  return {
    trueRateHz: longest.report.trueRateHz,
    rateUncertaintyHz: longest.rateUncertaintyHz,
    uncertaintySeconds: longest.report.uncertaintySeconds,
    lostSamples: total("lostSamples"),
    duplicateSamples: total("duplicateSamples"),
    restarts: total("restarts"),
  };
}

/** Each part, between two resets of the computer's clock, is fitted alone. */
export function fitParts(
  { arrivalSeconds, ticks }: ArrivalLog,
  clock: DeviceClock,
  partStarts: readonly number[],
  live = false,
): Fit {
  const stampsSeconds = new Float64Array(arrivalSeconds.length);
  const uncertaintiesSeconds = new Float64Array(arrivalSeconds.length);
  const parts = partStarts.map((start, index) => {
    const span = [start, partStarts[index + 1]] as const;
    const log = {
      arrivalSeconds: arrivalSeconds.subarray(...span),
      ticks: ticks?.subarray(...span),
    };
    const part = (live ? stampLive : stampWithHindsight)(log, clock);
    stampsSeconds.set(part.stampsSeconds, start);
    uncertaintiesSeconds.set(part.uncertaintiesSeconds, start);
    return part;
  });
  const summary = summarizeParts(parts);
  return {
    stampsSeconds,
    uncertaintiesSeconds,
    ...summary,
    gaps: samplingOf(stampsSeconds, { nominalRateHz: summary.trueRateHz }).gaps,
    delays: new Delays(arrivalSeconds, stampsSeconds, clock.nominalRateHz),
  };
}

/** Fits again if need be, with only those losses that the counter or the arrivals prove. */
export function withProvenLosses(
  fit: Fit,
  { arrivalSeconds, ticks: counter }: ArrivalLog,
  clock: DeviceClock,
  partStarts: readonly number[],
): Fit {
  const { nominalRateHz } = clock;
  // Only the counter can place duplicates.
  if (fit.duplicateSamples > 0) return fit;
  const isCounted = ({ sample }: Loss) =>
    counter && countSkipped(counter.subarray(sample - 1, sample + 1), clock) > 0;
  if (counter && fit.gaps.every(isCounted)) return fit;
  const proven = fit.gaps.flatMap((gap) => (isCounted(gap) ? gap : fit.delays.prove(gap)));
  const samplesIn = (seconds: number) => Math.round(seconds * fit.trueRateHz);
  const provenSamples = proven.reduce((sum, { seconds }) => sum + samplesIn(seconds), 0);
  const areAllProven = fit.gaps.every((gap, at) => gap === proven[at]);
  // Each gap may be rounded the other way.
  if (areAllProven && (counter ?? fit.lostSamples <= provenSamples + proven.length))
    return counter ? fit : { ...fit, lostSamples: Math.min(fit.lostSamples, provenSamples) };
  const ticks = new Float64Array(arrivalSeconds.length);
  for (const { sample, seconds } of proven) ticks[sample]! += samplesIn(seconds);
  for (let at = 1; at < ticks.length; at++) ticks[at]! += ticks[at - 1]! + 1;
  const refit = fitParts(
    { arrivalSeconds, ticks },
    { nominalRateHz, ticksPerSample: 1 },
    partStarts,
  );
  // A loss that is not proven may still have happened, so the bound covers the first fit too.
  const doubtSeconds = Math.max(0, fit.lostSamples - provenSamples) / nominalRateHz;
  const uncertaintiesSeconds = refit.uncertaintiesSeconds.map((seconds, at) => {
    const apartSeconds = Math.abs(fit.stampsSeconds[at]! - refit.stampsSeconds[at]!);
    return seconds + Math.min(apartSeconds, doubtSeconds);
  });
  const unprovenGap = refit.gaps.find(
    (gap) =>
      ticks[gap.sample]! - ticks[gap.sample - 1]! === 1 && refit.delays.prove(gap).length === 0,
  );
  return { ...refit, uncertaintiesSeconds, unprovenGap };
}

/** A few seconds cannot show a drift that is smaller than their jitter, so they keep the nominal rate. */
export function withShownRate(fit: Fit, arrivalSeconds: Float64Array, nominalRateHz: number): Fit {
  const [firstSeconds, lastSeconds] = [fit.stampsSeconds[0]!, fit.stampsSeconds.at(-1)!];
  const stretch = fit.trueRateHz / nominalRateHz - 1;
  const driftSeconds = Math.abs(stretch * (lastSeconds - firstSeconds));
  if (lastSeconds - firstSeconds > SHORT_SECONDS || driftSeconds > fit.delays.jitterSeconds)
    return fit;
  // It turns about the end at which no stamp gets later than its arrival.
  const pivotSeconds = stretch > 0 ? lastSeconds : firstSeconds;
  const stampsSeconds = fit.stampsSeconds.map(
    (seconds) => seconds + stretch * (seconds - pivotSeconds),
  );
  return {
    ...fit,
    stampsSeconds,
    uncertaintiesSeconds: fit.uncertaintiesSeconds.map((seconds) => seconds + driftSeconds / 2),
    trueRateHz: nominalRateHz,
    rateUncertaintyHz: fit.rateUncertaintyHz + Math.abs(fit.trueRateHz - nominalRateHz),
    delays: new Delays(arrivalSeconds, stampsSeconds, nominalRateHz),
  };
}
