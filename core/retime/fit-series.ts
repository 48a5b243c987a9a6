import { samplingOf } from "../sampling/survey.js";
import { stampLive, stampWithHindsight, type ArrivalLog } from "../timing/hindsight.js";
import type { DeviceClock } from "../timing/types.js";
import { Delays, type Loss } from "./check-fit.js";

/** New stamps for a whole stream. The rate is that of its longest part. */
export interface Fit {
  stampsSeconds: Float64Array;
  uncertaintiesSeconds: Float64Array;
  trueRateHz: number;
  rateUncertaintyHz: number;
  lostSamples: number;
  duplicateSamples: number;
  restarts: number;
  gaps: Loss[];
  delays: Delays;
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
  const longest = parts.reduce((a, b) => (b.stampsSeconds.length > a.stampsSeconds.length ? b : a));
  const { trueRateHz } = longest.report;
  const total = (count: "lostSamples" | "duplicateSamples" | "restarts") =>
    parts.reduce((sum, { report }) => sum + report[count], 0);
  return {
    stampsSeconds,
    uncertaintiesSeconds,
    trueRateHz,
    rateUncertaintyHz: longest.rateUncertaintyHz,
    lostSamples: total("lostSamples"),
    duplicateSamples: total("duplicateSamples"),
    restarts: total("restarts"),
    gaps: samplingOf(stampsSeconds, { nominalRateHz: trueRateHz }).gaps,
    delays: new Delays(arrivalSeconds, stampsSeconds, clock.nominalRateHz),
  };
}

/** For a stream with no counter: fits again, with only those losses that the arrivals prove. */
export function withProvenLosses(
  fit: Fit,
  arrivalSeconds: Float64Array,
  nominalRateHz: number,
  partStarts: readonly number[],
): Fit {
  const proven = fit.gaps.flatMap((gap) => fit.delays.prove(gap));
  const samplesIn = (seconds: number) => Math.round(seconds * fit.trueRateHz);
  const provenSamples = proven.reduce((sum, { seconds }) => sum + samplesIn(seconds), 0);
  const areAllProven = fit.gaps.every((gap, at) => gap === proven[at]);
  // Each gap may be rounded the other way.
  if (areAllProven && fit.lostSamples <= provenSamples + proven.length)
    return { ...fit, lostSamples: Math.min(fit.lostSamples, provenSamples) };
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
  return { ...refit, uncertaintiesSeconds };
}
