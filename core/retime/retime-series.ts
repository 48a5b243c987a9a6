import { median, quantile } from "../statistics.js";
import { describeWrongRate, isRateFarOff } from "../timing/rate-limits.js";
import { stampLive, stampWithHindsight, type ArrivalLog } from "../timing/hindsight.js";
import type { DeviceClock } from "../timing/types.js";
import { countFrames, findParts, roughRateHz } from "./arrivals.js";
import { checkWrap, findTicksPerSample, findWrap } from "./counters.js";
import { findGaps, type Gap } from "./gaps.js";

export interface SeriesOptions {
  /** The nominal rate. Default: the header's, or else what the arrivals show. */
  rateHz?: number;
  /** Default: learnt from the counter. */
  counterWrap?: number;
  /** Use no later arrival for a stamp, as in a bridge. */
  live?: boolean;
}

/** What retiming one stream found. Null stands for a figure that is not known. */
export interface Findings {
  samples: number;
  counter: string | null;
  counterWrap: number | null;
  nominalRate: number | null;
  trueRate: number;
  driftPpm: number | null;
  /** How late the last sample is for an analysis that counts samples at the nominal rate. */
  rateErrorMs: number | null;
  lostSamples: number;
  duplicateSamples: number;
  restarts: number;
  gaps: number;
  longestGaps: Gap[];
  uncertaintyMs: number;
  /** The old stamps less the new: their median, and the width of their central 90 %. */
  delayMs: number;
  jitterMs: number;
  /** The first sample of each part. There are several if the clock was set back. */
  partStarts: number[];
}

export type RetimedSeries =
  { stampsSeconds: Float64Array; findings: Findings } | { refusal: string; rateHz?: number };

export interface Series extends ArrivalLog {
  counterName?: string;
  /** Where the stamps were not plain arrival times. */
  oldStampsSeconds?: Float64Array;
}

/** New stamps for one regular stream, or the reason that it cannot have them. */
export function retimeSeries(series: Series, options: SeriesOptions): RetimedSeries {
  const { arrivalSeconds, oldStampsSeconds = arrivalSeconds } = series;
  const nominalRateHz = options.rateHz ?? roughRateHz(arrivalSeconds);
  const isStill = arrivalSeconds.every((seconds) => seconds === arrivalSeconds[0]);
  if (isStill || !(nominalRateHz > 0 && nominalRateHz < Infinity)) {
    return { refusal: "The arrival times do not rise, so they show no rate." };
  }
  const partStarts = findParts(arrivalSeconds);
  if (partStarts.length > 1 + arrivalSeconds.length / 100) {
    return {
      refusal: `The times jump back ${partStarts.length - 1} times, so the samples are not in order of arrival.`,
    };
  }
  const ticks = series.ticks ?? (options.live ? undefined : countFrames(arrivalSeconds));
  const clock: DeviceClock = {
    nominalRateHz,
    ...(ticks && describeCounter(ticks, series, options)),
  };
  const stampsSeconds = new Float64Array(arrivalSeconds.length);
  const parts = partStarts.map((start, index) => {
    const span = [start, partStarts[index + 1]] as const;
    const log = {
      arrivalSeconds: arrivalSeconds.subarray(...span),
      ticks: ticks?.subarray(...span),
    };
    const part = (options.live ? stampLive : stampWithHindsight)(log, clock);
    stampsSeconds.set(part.stampsSeconds, start);
    return { ...part.report, samples: log.arrivalSeconds.length };
  });
  const { trueRateHz, uncertaintySeconds } = parts.reduce((a, b) =>
    b.samples > a.samples ? b : a,
  );
  if (options.rateHz && isRateFarOff(trueRateHz, options.rateHz)) {
    return { refusal: describeWrongRate(trueRateHz, options.rateHz), rateHz: trueRateHz };
  }
  const total = (count: "lostSamples" | "duplicateSamples" | "restarts"): number =>
    parts.reduce((sum, part) => sum + part[count], 0);
  const declaredHz = options.rateHz ?? NaN;
  const known = (value: number) => (Number.isFinite(value) ? value : null);
  const findings = {
    samples: arrivalSeconds.length,
    counter: series.counterName ?? null,
    counterWrap: clock.tickWrap ?? null,
    nominalRate: known(declaredHz),
    trueRate: trueRateHz,
    driftPpm: known((trueRateHz / declaredHz - 1) * 1e6),
    rateErrorMs: known((arrivalSeconds.length - 1) * (1 / trueRateHz - 1 / declaredHz) * 1000),
    lostSamples: total("lostSamples"),
    duplicateSamples: total("duplicateSamples"),
    restarts: total("restarts"),
    ...findGaps(stampsSeconds, oldStampsSeconds, series.ticks, trueRateHz),
    uncertaintyMs: uncertaintySeconds * 1000,
    ...compare(oldStampsSeconds, stampsSeconds),
    partStarts,
  };
  return { stampsSeconds, findings };
}

function describeCounter(ticks: Float64Array, { counterName }: Series, options: SeriesOptions) {
  if (counterName === undefined) return { ticksPerSample: 1 };
  const ticksPerSample = findTicksPerSample(ticks, counterName);
  const seenWrap = ticksPerSample === 1 ? findWrap(ticks) : undefined;
  if (options.counterWrap) checkWrap(ticks, options.counterWrap, seenWrap);
  // A bridge has to learn the wrap as it goes.
  return { ticksPerSample, tickWrap: options.counterWrap ?? (options.live ? undefined : seenWrap) };
}

/** On a subset, whose prime stride does not fall in step with packets. */
function compare(oldSeconds: Float64Array, newSeconds: Float64Array) {
  const stride = oldSeconds.length > 50_000 ? 101 : 1;
  const changesMs = [];
  for (let index = 0; index < oldSeconds.length; index += stride) {
    changesMs.push((oldSeconds[index]! - newSeconds[index]!) * 1000);
  }
  return {
    delayMs: median(changesMs),
    jitterMs: quantile(changesMs, 0.95) - quantile(changesMs, 0.05),
  };
}
