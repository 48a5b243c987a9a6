// Hindsight for a stream that one of our bridges stamped, from the arrivals that it recorded.
import { samplingOf } from "../sampling/survey.js";
import { median } from "../statistics.js";
import { makeRising, stampWithHindsight, type StampedLog } from "../timing/hindsight.js";
import type { DeviceClock } from "../timing/types.js";
import { summarizeParts } from "./fit-series.js";
import type { ArrivalPart, RecordedArrivals } from "./recorded-arrivals.js";
import { describeFit } from "./retime-series.js";
import type { Retimed } from "./types.js";

/** A fit of less time is worse than the bridge's own, which had seen earlier arrivals too. */
const MIN_PART_SECONDS = 5;
/** With fewer of its samples covered, the arrivals are not really this stream's. */
const MIN_COVERED_SHARE = 0.5;
/** A stamp further than this from a whole sample, in samples, is not the one that the bridge made. */
const OFF_SAMPLE = { samples: 0.35, share: 0.05 };
/** Knots are stored to the microsecond. */
const KNOT_SLACK_SECONDS = 2e-6;
/** How far `per-second` lets its grid stray from the fit, in samples. */
const GRID_ERROR_SAMPLES = 2;

interface NewTimes {
  stampsSeconds: Float64Array;
  uncertaintiesSeconds: Float64Array;
}

/** Gives each sample between the part's knots its new time. Returns how many lay off a device sample. */
function place(
  oldSeconds: Float64Array,
  { knots }: ArrivalPart,
  fit: StampedLog,
  isResampled: boolean,
  times: NewTimes,
): number {
  let [knot, offSamples] = [0, 0];
  const [firstSeconds, lastSeconds] = [knots[0]!.stampSeconds, knots.at(-1)!.stampSeconds];
  for (let at = 0; at < oldSeconds.length; at++) {
    const seconds = oldSeconds[at]!;
    if (seconds < firstSeconds - KNOT_SLACK_SECONDS || seconds > lastSeconds + KNOT_SLACK_SECONDS)
      continue;
    while (knot + 2 < knots.length && knots[knot + 1]!.stampSeconds < seconds) knot++;
    const [from, to] = [knots[knot]!, knots[knot + 1]!];
    const share = (seconds - from.stampSeconds) / (to.stampSeconds - from.stampSeconds);
    const sample = from.sample + share * (to.sample - from.sample);
    const nearest = Math.round(sample);
    if (!(nearest >= 0 && nearest < fit.stampsSeconds.length)) continue;
    if (!isResampled && Math.abs(sample - nearest) > OFF_SAMPLE.samples) offSamples++;
    const beyondSeconds = isResampled ? (sample - nearest) / fit.report.trueRateHz : 0;
    times.stampsSeconds[at] = fit.stampsSeconds[nearest]! + beyondSeconds;
    times.uncertaintiesSeconds[at] = fit.uncertaintiesSeconds[nearest]!;
  }
  return offSamples;
}

/** Samples before the first row and after the last keep their distance from the nearest that was placed. */
function extend(
  oldSeconds: Float64Array,
  times: NewTimes,
  pace: number,
  addedBoundSeconds: number,
): void {
  const { stampsSeconds, uncertaintiesSeconds } = times;
  for (let start = 0, end: number; start < oldSeconds.length; start = end + 1) {
    for (end = start; Number.isNaN(stampsSeconds[end]);) end++;
    const apart = (at: number, placed: number) =>
      Math.abs(oldSeconds[at]! - (oldSeconds[placed] ?? Infinity));
    for (let at = start; at < end; at++) {
      const placed = apart(at, start - 1) < apart(at, end) ? start - 1 : end;
      stampsSeconds[at] = stampsSeconds[placed]! + pace * (oldSeconds[at]! - oldSeconds[placed]!);
      uncertaintiesSeconds[at] = uncertaintiesSeconds[placed]! + addedBoundSeconds;
    }
  }
}

function isLongEnough({ log, knots }: ArrivalPart, { nominalRateHz }: DeviceClock): boolean {
  return knots.length >= 2 && log.arrivalSeconds.length >= MIN_PART_SECONDS * nominalRateHz;
}

/** New stamps, or the reason to keep the old ones. */
export function refitBridge(
  oldSeconds: Float64Array,
  compensation: string,
  arrivals: RecordedArrivals,
): (NewTimes & { outcome: Retimed }) | string {
  const { clock } = arrivals;
  const parts = arrivals.parts.filter((part) => isLongEnough(part, clock));
  const fits = parts.map(({ log }) => stampWithHindsight(log, clock));
  const times = {
    stampsSeconds: oldSeconds.map(() => NaN),
    uncertaintiesSeconds: oldSeconds.map(() => NaN),
  };
  const offSamples = parts.reduce(
    (sum, part, at) => sum + place(oldSeconds, part, fits[at]!, compensation === "resample", times),
    0,
  );
  const placed = times.stampsSeconds.filter(Number.isFinite).length;
  if (placed < MIN_COVERED_SHARE * oldSeconds.length)
    return "Too few of its arrival times were recorded to improve on the bridge's own fit.";
  if (offSamples > OFF_SAMPLE.share * placed)
    return "Its time stamps have been changed since the bridge made them, so they no longer match its arrival times.";

  const summary = summarizeParts(fits);
  const { trueRateHz, uncertaintySeconds } = summary;
  const gridSeconds = compensation === "per-second" ? GRID_ERROR_SAMPLES / clock.nominalRateHz : 0;
  const liveSeconds = median(arrivals.liveUncertaintiesSeconds) + gridSeconds;
  // A bridge that ran long before the recording began has seen more than hindsight has.
  if (compensation !== "none" && !(uncertaintySeconds <= liveSeconds))
    return `New time stamps would be no better: their uncertainty would be ${(1000 * uncertaintySeconds).toFixed(2)} ms, and the bridge's is ${(1000 * liveSeconds).toFixed(2)} ms.`;
  extend(
    oldSeconds,
    times,
    compensation === "none" ? clock.nominalRateHz / trueRateHz : 1,
    liveSeconds,
  );
  makeRising(times.stampsSeconds, clock);

  const fit = {
    ...times,
    ...summary,
    restarts: summary.restarts + parts.length - 1,
    gaps: samplingOf(times.stampsSeconds, {
      nominalRateHz: clock.nominalRateHz,
      isEdited: gridSeconds > 0,
    }).gaps,
  };
  const counterName = clock.ticksPerSample === undefined ? undefined : "the device's own";
  return {
    ...times,
    outcome: describeFit(
      fit,
      { stampsSeconds: oldSeconds, counterName },
      clock,
      [0],
      clock.nominalRateHz,
    ),
  };
}

/** Moves events that were stamped from a stream's samples by as much as the nearest of those moved. */
export function moveAlong(
  eventsSeconds: Float64Array,
  oldSeconds: Float64Array,
  newSeconds: Float64Array,
): Float64Array {
  let at = 0;
  return eventsSeconds.map((seconds) => {
    const distance = (index: number) => Math.abs((oldSeconds[index] ?? Infinity) - seconds);
    while (distance(at + 1) <= distance(at)) at++;
    while (distance(at - 1) < distance(at)) at--;
    return seconds + (newSeconds[at]! - oldSeconds[at]!);
  });
}
