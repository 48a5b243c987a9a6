import { CounterReader, type Room } from "./counter.js";
import { LiveFit } from "./fit/live-fit.js";
import { NOMINAL_PRIOR } from "./fit/opening.js";
import {
  BurstFinder,
  floorAt,
  floorSdAt,
  heightAbove,
  type Burst,
  type Floor,
  type SlopePrior,
} from "./fit/points.js";
import { MAX_RATE_ERROR, describeWrongRate } from "./rate-limits.js";
import { StepWatch, stepThreshold, type Step } from "./steps.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** Told what the tracker concludes, so that hindsight can go over it again. */
export interface TrackerListener {
  onBurst(burst: Burst): void;
  /** Samples from this position on lie on a new time line. */
  onBreak(position: number): void;
}

/** Longer than this beyond the usual pause between bursts is a silence. */
const SILENCE_SECONDS = 0.25;
/** A counter that agrees with the clock to within this has run on through a silence. */
const CONTINUITY_SECONDS = 0.1;
const PAUSE_SECONDS = 0.05;
/** For this long after a guess, a step in the arrivals is put down to it. */
const DOUBT_SECONDS = 5;
/** An arrival this far under the floor needs no second one to confirm it. */
const FAR_TOO_EARLY_SECONDS = 0.1;
/** What a rate may have changed by, across a break. */
const BREAK_SLOPE_SD = 1e-5;

/**
 * Follows a device's clock from its arrivals. Each sample gets a position, its number counted through
 * wraps and losses; `secondsAt` maps positions to the host's clock.
 */
export class ClockTracker {
  /** Of the newest sample. */
  position = -1;
  /** Time that passed at breaks, which positions do not count. */
  unseenSeconds = 0;
  private readonly rateHz: number;
  private readonly counter: CounterReader | undefined;
  private readonly bursts = new BurstFinder();
  private fit: LiveFit | undefined;
  private watch = this.createWatch();
  /** Subtracted from host times, so that Unix times keep their precision. */
  private originSeconds = NaN;
  private lastHostSeconds = NaN;
  private usualPauseSeconds = 0;
  private wasReconnected = false;
  /** The first position after a break that the next arrival is to begin a time line for. */
  private pendingBreak: number | undefined;
  private doubtedPosition = -Infinity;
  private inferred = { position: -Infinity, samples: 0 };
  private readonly counts = { lostSamples: 0, duplicateSamples: 0, restarts: 0 };

  constructor(
    clock: DeviceClock,
    private readonly listener?: TrackerListener,
  ) {
    this.rateHz = clock.nominalRateHz;
    if (clock.ticksPerSample !== undefined) this.counter = new CounterReader(clock);
  }

  /** Infinity where there is no counter, or none that was seen to wrap. */
  get wrapSamples(): number {
    return this.counter?.wrapSamples ?? Infinity;
  }

  /** The true time between samples. */
  get periodSeconds(): number {
    return (1 + (this.fit?.floor.slope ?? 0)) / this.rateHz;
  }

  get uncertaintySeconds(): number {
    if (!this.fit) return NaN;
    const { floor } = this.fit;
    // No arrival shows where the floor is more closely than the earliest ones scatter.
    return 2 * floorSdAt(floor, this.position / this.rateHz) + floor.noiseSeconds / 2;
  }

  get isRateFarOff(): boolean {
    const floor = this.fit?.floor;
    return !!floor && Math.abs(1 / (1 + floor.slope) - 1) - 3 * floor.slopeSd > MAX_RATE_ERROR;
  }

  secondsAt(position: number): number {
    if (!this.fit) return NaN;
    const deviceSeconds = position / this.rateHz;
    return this.originSeconds + (deviceSeconds + floorAt(this.fit.floor, deviceSeconds));
  }

  /** Writes each sample's position, or NaN for a duplicate. */
  push({ hostSeconds, sampleCount, ticks }: Arrival, positions: Float64Array): void {
    if (sampleCount === 0) return;
    if (!this.fit) this.originSeconds = hostSeconds;
    const pauseSeconds = hostSeconds - this.lastHostSeconds;
    let silentSeconds = this.wasReconnected ? Infinity : pauseSeconds - this.usualPauseSeconds;
    let firstPosition = NaN;
    if (this.wasReconnected && !(ticks && this.counter)) this.pendingBreak = this.position + 1;
    for (let sample = 0; sample < sampleCount; sample++) {
      const tick = ticks?.[sample] ?? NaN;
      let advance = 1;
      if (this.counter && ticks) {
        const usual =
          silentSeconds === Infinity && Number.isFinite(tick)
            ? undefined
            : this.counter.follow(tick);
        advance =
          usual ??
          this.readTick(tick, this.roomAt(hostSeconds, sampleCount - 1 - sample, silentSeconds));
      }
      positions[sample] = this.position + advance;
      if (Number.isNaN(advance)) continue;
      this.position += advance;
      if (Number.isNaN(firstPosition)) firstPosition = this.position;
      silentSeconds = 0;
    }
    if (Number.isNaN(firstPosition)) return;
    this.observe(firstPosition, hostSeconds - this.originSeconds);
    this.notePause(pauseSeconds);
    this.lastHostSeconds = hostSeconds;
    this.wasReconnected = false;
  }

  skip(lostSamples: number): void {
    if (!this.fit) return;
    // The news may come after the loss was already seen in the arrivals.
    const isRecent = this.position - this.inferred.position < DOUBT_SECONDS * this.rateHz;
    const seen = isRecent ? Math.min(lostSamples, this.inferred.samples) : 0;
    this.inferred.samples -= seen;
    this.counts.lostSamples += lostSamples - seen;
    const floor = this.fit.floor;
    if (seen > 0 && lostSamples - seen < floor.spreadSeconds * this.rateHz + 1) return;
    this.doubtedPosition = this.position + 1;
    this.position += lostSamples - seen;
  }

  reconnect(): void {
    this.wasReconnected = !!this.fit;
  }

  report(): ClockReport {
    const isKnown = !!this.fit && this.fit.floor.slopeSd < NOMINAL_PRIOR.slopeSd;
    const trueRateHz = isKnown ? 1 / this.periodSeconds : NaN;
    const problem = this.isRateFarOff
      ? describeWrongRate(1 / this.periodSeconds, this.rateHz)
      : this.counter?.isStuck
        ? "The device's counter stands still, so lost samples cannot be counted."
        : undefined;
    return {
      trueRateHz,
      driftPpm: (trueRateHz / this.rateHz - 1) * 1e6,
      ...this.counts,
      uncertaintySeconds: this.uncertaintySeconds,
      ...(problem && { problem }),
    };
  }

  /** Hands the last burst to the listener. */
  finish(): void {
    const burst = this.bursts.close();
    if (burst) this.listener?.onBurst(burst);
  }

  private roomAt(hostSeconds: number, samplesAfter: number, silentSeconds: number): Room {
    const floor = this.pendingBreak === undefined ? this.fit?.floor : undefined;
    const room = {
      samples: 1,
      slackSamples: SILENCE_SECONDS * this.rateHz,
      graceSamples: (CONTINUITY_SECONDS + this.usualPauseSeconds) * this.rateHz,
      followsSilence: silentSeconds > SILENCE_SECONDS,
      followsPause: silentSeconds > PAUSE_SECONDS,
    };
    if (!floor) return room;
    room.samples =
      (hostSeconds - this.secondsAt(this.position)) / this.periodSeconds - samplesAfter;
    const threshold = stepThreshold(floor, (this.position + room.samples) / this.rateHz);
    room.slackSamples = 1 + (threshold + floor.spreadSeconds) * this.rateHz;
    room.graceSamples += room.slackSamples;
    return room;
  }

  /** The advance in samples, or NaN for a duplicate. */
  private readTick(tick: number, room: Room): number {
    const step = this.counter!.read(tick, room);
    const isFirstOfLink = this.wasReconnected && room.followsSilence;
    const wasInDoubt = this.isInDoubt();
    if (step.kind !== "advance" || step.isGuess || room.followsSilence)
      this.doubtedPosition = this.position + 1;
    if (step.kind === "duplicate" && !isFirstOfLink) {
      this.counts.duplicateSamples++;
      return NaN;
    }
    if (
      step.kind === "advance" &&
      !(isFirstOfLink && room.samples - step.samples > room.graceSamples)
    ) {
      if (step.samples >= 1.5) this.counts.lostSamples += Math.round(step.samples - 1);
      return step.samples;
    }
    // A garbled counter jumps again and again, and only the first jump is worth a new time line.
    if (room.followsPause || !wasInDoubt) {
      this.counts.restarts++;
      this.pendingBreak = this.position + 1;
    }
    return 1;
  }

  private observe(firstPosition: number, hostSeconds: number): void {
    if (this.pendingBreak !== undefined) this.finish();
    const closed = this.bursts.add(
      firstPosition / this.rateHz,
      this.position / this.rateHz,
      hostSeconds,
    );
    if (closed) this.addBurst(closed);
    const open = this.bursts.open!;
    if (!this.fit) {
      this.fit = new LiveFit({ ...open }, NOMINAL_PRIOR);
      return;
    }
    const seconds = heightAbove(this.fit.floor, open);
    const isFarTooEarly =
      this.fit.isSettled &&
      seconds < -FAR_TOO_EARLY_SECONDS - stepThreshold(this.fit.floor, open.deviceSeconds);
    if (this.pendingBreak !== undefined || isFarTooEarly)
      this.beginTimeLine({ seconds, bursts: [] });
    const before = this.fit.floor;
    this.fit.glimpse(open);
    if (before !== this.fit.floor)
      this.amendBreak(this.fit.floor.offsetSeconds - before.offsetSeconds);
  }

  private addBurst(burst: Burst): void {
    const fit = this.fit!;
    this.listener?.onBurst(burst);
    const step = this.watch.add(burst, fit.floor);
    if (step) this.beginTimeLine(step);
    else if (!this.watch.isDoubtful) fit.add(burst);
  }

  /** The rate carries over; the offset is found anew. */
  private beginTimeLine({ seconds, bursts }: Step): void {
    const first = bursts[0] ?? { ...this.bursts.open! };
    const onset = this.pendingBreak ?? first.firstDeviceSeconds * this.rateHz;
    const blamesGuess = seconds < 0 && this.pendingBreak === undefined && this.isInDoubt();
    this.listener?.onBreak(blamesGuess ? Math.min(onset, this.doubtedPosition) : onset);
    this.fit = new LiveFit(first, priorFrom(this.fit!.floor));
    for (const burst of bursts) this.fit.add(burst);
    this.watch = this.createWatch();
    const isLoss =
      seconds > 0
        ? this.pendingBreak !== undefined || this.couldBeLoss(seconds, 0.05)
        : blamesGuess || !this.counter;
    this.inferred = { position: isLoss ? this.position : -Infinity, samples: 0 };
    this.breakSeconds = 0;
    this.amendBreak(seconds);
    this.pendingBreak = undefined;
  }

  private breakSeconds = 0;

  /** The size of the latest break becomes clearer as earlier arrivals come. */
  private amendBreak(seconds: number): void {
    if (this.position - this.inferred.position > DOUBT_SECONDS * this.rateHz) return;
    const before = Math.round(this.breakSeconds / this.periodSeconds);
    this.breakSeconds += seconds;
    this.unseenSeconds += seconds;
    const samples = Math.round(this.breakSeconds / this.periodSeconds) - before;
    this.inferred.samples = Math.max(0, this.inferred.samples + samples);
    this.counts.lostSamples = Math.max(0, this.counts.lostSamples + samples);
  }

  private isInDoubt(): boolean {
    return this.position - this.doubtedPosition < DOUBT_SECONDS * this.rateHz;
  }

  private couldBeLoss(seconds: number, toleranceSeconds: number): boolean {
    const { periodSeconds } = this;
    if (!this.counter || this.isInDoubt()) return seconds > 0.7 * periodSeconds;
    const wraps = Math.round(seconds / (this.wrapSamples * periodSeconds));
    return (
      wraps > 0 && Math.abs(seconds - wraps * this.wrapSamples * periodSeconds) < toleranceSeconds
    );
  }

  private createWatch(): StepWatch {
    return new StepWatch((seconds, toleranceSeconds) =>
      this.couldBeLoss(seconds, toleranceSeconds),
    );
  }

  /** Rises quickly towards the pause between bursts, and forgets a stall slowly. */
  private notePause(pauseSeconds: number): void {
    if (!(pauseSeconds > this.usualPauseSeconds / 4)) return;
    const capped = Math.min(pauseSeconds, this.usualPauseSeconds + SILENCE_SECONDS);
    this.usualPauseSeconds += (capped - this.usualPauseSeconds) / 4;
  }
}

function priorFrom(floor: Floor): SlopePrior {
  return { slope: floor.slope, slopeSd: 2 * floor.slopeSd + BREAK_SLOPE_SD };
}
