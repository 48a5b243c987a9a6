import { JUMP_SECONDS, keepsItsRate } from "../sampling/limits.js";
import { restamper } from "../sampling/smoothing.js";
import { samplingOf } from "../sampling/survey.js";
import { median, quantile } from "../statistics.js";
import { describeWrongRate, isRateFarOff } from "../timing/rate-limits.js";
import type { DeviceClock } from "../timing/types.js";
import {
  checkWrap,
  countFrames,
  countSkipped,
  findTicksPerSample,
  findWrap,
  rangeOf,
} from "./counters.js";
import { fitParts, withProvenLosses, withShownRate, type Fit } from "./fit-series.js";
import { BOUND_SCATTERS, DELAY_STEP_SECONDS } from "./limits.js";
import { WHY_NO_EVIDENCE, originOf, undoBackdating, type StampOrigin } from "./old-stamps.js";
import type { Kept, OpenedGap, Retimed, RetimeOptions } from "./types.js";

export interface Series {
  stampsSeconds: Float64Array;
  /** The rate at which LSL may have dated the samples of each chunk back. */
  backdatedHz?: number;
  ticks?: Float64Array;
  counterName?: string;
}

export interface RetimedSeries {
  outcome: Retimed | Kept;
  /** The old ones, if they are kept. */
  stampsSeconds: Float64Array;
  uncertaintiesSeconds?: Float64Array;
}

/** The input, or a setting, is wrong. `rateHz` is the rate that the samples keep instead. */
export interface Refusal {
  refusal: string;
  rateHz?: number;
}

const LISTED_GAPS = 5;

/** New stamps for one regular stream if they are better than the old ones. */
export function retimeSeries(series: Series, options: RetimeOptions): RetimedSeries | Refusal {
  const old = samplingOf(series.stampsSeconds, { nominalRateHz: options.rateHz });
  const oldSeconds = series.stampsSeconds.slice();
  restamper(old.outliers)(oldSeconds);
  const arrivalSeconds = series.backdatedHz
    ? undoBackdating(oldSeconds, series.backdatedHz)
    : oldSeconds;
  if (!old.rateHz) return { refusal: "The arrival times do not increase, so they show no rate." };
  const resets = old.jumps.filter(({ seconds }) => seconds > JUMP_SECONDS);
  if (resets.length > oldSeconds.length / 100) {
    return {
      refusal: `The times jump back ${resets.length} times, so the samples are not in order of arrival.`,
    };
  }
  const wrongRate = (rateHz: number) =>
    options.rateHz && isRateFarOff(rateHz, options.rateHz)
      ? { refusal: describeWrongRate(rateHz, options.rateHz), rateHz }
      : undefined;
  const ticks =
    series.ticks ?? (options.live ? undefined : countFrames(arrivalSeconds, 1 / old.rateHz));
  const counting = ticks && describeCounter(ticks, series, options);
  const skipped = series.ticks ? countSkipped(series.ticks, counting!) : 0;
  // Given a rate that is far off, a fit could explain the difference by losses.
  const isKept = [old.rateHz, old.rateHz * (1 + skipped / old.count)].some((rateHz) =>
    keepsItsRate(options.rateHz ?? 0, rateHz),
  );
  const clock: DeviceClock = { nominalRateHz: isKept ? options.rateHz! : old.rateHz, ...counting };
  const keep = (oldStamps: StampOrigin, reason: string): RetimedSeries => {
    // Rows that are out of order, or stamps from a queue, look like gaps.
    const areGapsLosses = old.jumpCount === 0 && oldStamps !== "queued" && oldStamps !== "arrivals";
    const lostSamples = series.ticks ? skipped : areGapsLosses ? old.missingSamples : undefined;
    if (series.ticks && lostSamples) reason += ` Its counter skips ${lostSamples} samples.`;
    const figures = { samples: old.count, trueRate: old.rateHz!, lostSamples };
    return {
      outcome: { retimed: false, reason, oldStamps, ...figures },
      stampsSeconds: series.stampsSeconds,
    };
  };
  const origin = originOf(oldSeconds, arrivalSeconds, old);
  if (origin !== "arrivals") return wrongRate(old.rateHz) ?? keep(origin, WHY_NO_EVIDENCE[origin]);

  const partStarts = [0, ...resets.map(({ sample }) => sample)];
  let fit = fitParts({ arrivalSeconds, ticks }, clock, partStarts, options.live);
  if (!options.live) fit = withProvenLosses(fit, { arrivalSeconds, ticks }, clock, partStarts);
  const refusal = wrongRate(fit.trueRateHz);
  if (refusal) return refusal;
  if (options.rateHz && !options.live && resets.length === 0)
    fit = withShownRate(fit, arrivalSeconds, options.rateHz);
  const outcome = describeFit(fit, series, clock, partStarts, options.rateHz);
  // Live stamps are asked for as they are, to see what a bridge would do.
  if (!options.live) {
    if (!ticks && fit.delays.showQueue()) return keep("queued", WHY_NO_EVIDENCE.queued);
    const harm = findHarm(fit, outcome, ticks !== undefined);
    if (harm) return keep(origin, `New time stamps would be no better: ${harm}.`);
  }
  return {
    outcome,
    stampsSeconds: fit.stampsSeconds,
    uncertaintiesSeconds: fit.uncertaintiesSeconds,
  };
}

function findHarm(
  { gaps, delays, unprovenGap }: Fit,
  found: Retimed,
  isCounted: boolean,
): string | undefined {
  const gap = unprovenGap ?? gaps.find((one) => !delays.allow(one, isCounted));
  if (gap)
    return `they would create a gap of ${gap.seconds.toFixed(3)} s before sample ${gap.sample}, which the old ones do not prove`;
  const overtakenMs = delays.overtakenSeconds() * 1000;
  if (overtakenMs > 0)
    return `they would put samples ${overtakenMs.toFixed(0)} ms after their own arrival`;
  if (
    !(found.uncertaintyMs <= BOUND_SCATTERS * Math.max(found.jitterMs, DELAY_STEP_SECONDS * 1000))
  )
    return `they would be uncertain by ${found.uncertaintyMs.toFixed(0)} ms, and the old ones scatter by ${found.jitterMs.toFixed(0)} ms`;
  return undefined;
}

function describeCounter(ticks: Float64Array, { counterName }: Series, options: RetimeOptions) {
  if (counterName === undefined) return { ticksPerSample: 1 };
  const ticksPerSample = findTicksPerSample(ticks, counterName);
  const seenWrap = ticksPerSample === 1 ? findWrap(ticks) : undefined;
  if (options.counterWrap) checkWrap(ticks, options.counterWrap, seenWrap);
  // A bridge has to learn the wrap as it goes.
  return { ticksPerSample, tickWrap: options.counterWrap ?? (options.live ? undefined : seenWrap) };
}

/** Some of a stream's values. The prime stride does not fall in step with packets. */
function probe(length: number, valueAt: (sample: number) => number): number[] {
  const stride = length > 50_000 ? 101 : 1;
  return Array.from({ length: Math.ceil(length / stride) }, (_, at) => valueAt(at * stride));
}

export function describeFit(
  fit: Omit<Fit, "delays">,
  { stampsSeconds: oldSeconds, ticks, counterName }: Series,
  clock: DeviceClock,
  partStarts: number[],
  declaredHz = NaN,
): Retimed {
  const { stampsSeconds, uncertaintiesSeconds, trueRateHz, gaps } = fit;
  const samples = stampsSeconds.length;
  const known = (value: number) => (Number.isFinite(value) ? value : null);
  const changesMs = probe(samples, (at) => (oldSeconds[at]! - stampsSeconds[at]!) * 1000);
  const longestGaps = gaps
    .toSorted((a, b) => b.seconds - a.seconds)
    .slice(0, LISTED_GAPS)
    .map(({ sample }): OpenedGap => ({
      sample,
      seconds: stampsSeconds[sample]! - stampsSeconds[sample - 1]!,
      oldSeconds: oldSeconds[sample]! - oldSeconds[sample - 1]!,
      counter: ticks ? [ticks[sample - 1]!, ticks[sample]!] : null,
    }));
  const boundsSeconds = probe(samples, (at) => uncertaintiesSeconds[at]!);
  return {
    retimed: true,
    samples,
    counter: counterName ?? null,
    counterWrap: clock.tickWrap ?? null,
    nominalRate: known(declaredHz),
    trueRate: trueRateHz,
    rateUncertaintyHz: fit.rateUncertaintyHz,
    driftPpm: known((trueRateHz / declaredHz - 1) * 1e6),
    rateErrorMs: known((samples - 1) * (1 / trueRateHz - 1 / declaredHz) * 1000),
    lostSamples: fit.lostSamples,
    duplicateSamples: fit.duplicateSamples,
    restarts: fit.restarts,
    gaps: gaps.length,
    longestGaps,
    uncertaintyMs: median(boundsSeconds.filter((seconds) => !Number.isNaN(seconds))) * 1000,
    maxUncertaintyMs: rangeOf(uncertaintiesSeconds).highest * 1000,
    delayMs: median(changesMs),
    jitterMs: quantile(changesMs, 0.95) - quantile(changesMs, 0.05),
    partStarts,
  };
}
