import { SampleQueue } from "../steps/sample-queue.js";
import { PeakFinder, REFRACTORY_SECONDS, type HeartSignal } from "./peaks.js";
import { judgeBeats } from "./quality.js";
import { IntervalStatistics } from "./variability.js";

/** Each second, the signal of this many is searched and judged. The rate is the mean over as many. */
export const HEART_WINDOW_SECONDS = 10;
const FIRST_WINDOW_SECONDS = 5;
/** The newest signal is left for the next window, as the filters have not seen what follows it. */
const UNSETTLED_SECONDS = 1;
/** A beat nearer to the start or end of a stretch is not whole. */
const EDGE_SECONDS = 0.25;
/** Two windows agree on a beat to within this. */
const SAME_BEAT_SECONDS = 0.04;
/** A rate is stale once no interval has ended for this long. */
const STALE_SECONDS = 2.5;
/** Variability needs trusted intervals in this share of its span. */
const LEAST_COVERAGE = 0.5;

export interface Beat {
  seconds: number;
  /** Since the beat before. NaN where that one is missing or doubtful. */
  intervalMs: number;
}

/** Of the time up to `seconds`. What cannot be trusted is NaN. */
export interface HeartReading {
  seconds: number;
  rateBpm: number;
  rmssdMs: number;
  sdnnMs: number;
}

export interface HeartFindings {
  beats: Beat[];
  readings: HeartReading[];
}

export function readingEverySamples(rateHz: number): number {
  return Math.round(rateHz);
}

/** No beat is found in a shorter stretch. */
export function leastHeartSamples(rateHz: number): number {
  return FIRST_WINDOW_SECONDS * readingEverySamples(rateHz);
}

/** Follows the heart through one unbroken stretch of signal, and gives a reading about once a second. */
export class HeartTracker {
  private readonly finder: PeakFinder;
  /** Stamps and values. */
  private readonly queue = new SampleQueue(2);
  /** Places count samples from the start of the stretch. This is the queue's first. */
  private firstPlace = 0;
  private windowEndPlace = 0;
  private settledPlace: number;
  private recent: { place: number; intervalMs: number }[] = [];

  constructor(
    private readonly signal: HeartSignal,
    private readonly rateHz: number,
    private readonly variabilitySeconds: number,
  ) {
    this.finder = new PeakFinder(signal, rateHz);
    this.settledPlace = EDGE_SECONDS * rateHz;
  }

  push(stampsSeconds: Float64Array, values: Float64Array): HeartFindings {
    this.queue.add([stampsSeconds, values]);
    const findings: HeartFindings = { beats: [], readings: [] };
    const hop = readingEverySamples(this.rateHz);
    while (this.windowEndPlace + hop <= this.firstPlace + this.queue.length) {
      this.moveWindowTo(this.windowEndPlace + hop);
      const place = this.windowEndPlace - UNSETTLED_SECONDS * hop;
      const beats = this.settleUpTo(place);
      findings.beats.push(...(beats ?? []));
      findings.readings.push(this.readingAt(place, beats !== undefined));
    }
    return findings;
  }

  end(): HeartFindings {
    this.moveWindowTo(this.firstPlace + this.queue.length);
    const beats = this.settleUpTo(this.windowEndPlace - EDGE_SECONDS * this.rateHz) ?? [];
    return { beats, readings: [] };
  }

  private moveWindowTo(endPlace: number): void {
    const startPlace = Math.max(endPlace - Math.round(HEART_WINDOW_SECONDS * this.rateHz), 0);
    this.queue.drop(startPlace - this.firstPlace);
    [this.firstPlace, this.windowEndPlace] = [startPlace, endPlace];
  }

  /** The new beats before a place. Undefined if the window is bad. */
  private settleUpTo(endPlace: number): Beat[] | undefined {
    const { signal, rateHz, firstPlace } = this;
    const samples = this.queue.view(0, this.windowEndPlace - firstPlace)[1]!;
    if (samples.length < leastHeartSamples(rateHz)) return undefined;
    const judged = judgeBeats(signal, samples, this.finder.find(samples), rateHz);
    if (!judged) return undefined;
    // After bad signal, a good window also vouches for the beats that earlier ones had to leave.
    const startPlace = Math.max(this.settledPlace, firstPlace + EDGE_SECONDS * rateHz);
    const tolerance = SAME_BEAT_SECONDS * rateHz;
    const beats: Beat[] = [];
    for (const beat of judged) {
      const place = firstPlace + beat.place;
      const since = place - (this.recent.at(-1)?.place ?? -Infinity);
      const isNew = place > startPlace - tolerance && since > REFRACTORY_SECONDS * rateHz;
      if (!isNew || place >= endPlace) continue;
      const intervalMs =
        Math.abs(since - beat.interval) <= tolerance ? (1000 * since) / rateHz : NaN;
      this.recent.push({ place, intervalMs });
      beats.push({ seconds: this.secondsAt(place), intervalMs });
    }
    this.settledPlace = endPlace;
    return beats;
  }

  private secondsAt(place: number): number {
    const index = Math.floor(place) - this.firstPlace;
    const [below, above] = this.queue.view(index, index + 2)[0]!;
    return below! + (above! - below!) * (place % 1);
  }

  private readingAt(place: number, isSignalGood: boolean): HeartReading {
    const within = (seconds: number) =>
      this.recent.filter((beat) => beat.place > place - seconds * this.rateHz);
    const over = (seconds: number) =>
      within(seconds).reduce((sums, beat) => sums.add(beat.intervalMs), new IntervalStatistics());
    this.recent = within(Math.max(this.variabilitySeconds, HEART_WINDOW_SECONDS));
    const [latest, longer] = [over(HEART_WINDOW_SECONDS), over(this.variabilitySeconds)];
    const hasRate = isSignalGood && over(STALE_SECONDS).count > 0 && latest.count > 1;
    const hasSpread = hasRate && longer.totalMs >= LEAST_COVERAGE * 1000 * this.variabilitySeconds;
    return {
      seconds: this.secondsAt(place),
      rateBpm: hasRate ? latest.rateBpm : NaN,
      rmssdMs: hasSpread ? longer.rmssdMs : NaN,
      sdnnMs: hasSpread ? longer.sdnnMs : NaN,
    };
  }
}
