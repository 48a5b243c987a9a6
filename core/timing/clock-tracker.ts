import { CounterReader, type Room } from "./counter.js";
import { NOMINAL_PRIOR } from "./fit/opening.js";
import { floorAt, floorSdAt, type Burst } from "./fit/points.js";
import type { BreakCause } from "./fit/stretches.js";
import { LossLedger } from "./loss-ledger.js";
import { MAX_RATE_ERROR, describeWrongRate } from "./rate-limits.js";
import { stepThreshold } from "./steps.js";
import { TimeLine } from "./time-line.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** Told what the tracker concludes, so that hindsight can go over it again. */
export interface TrackerListener {
  onBurst(burst: Burst): void;
  /** Samples from this position on lie on a new line. */
  onBreak(position: number, cause: BreakCause): void;
  /** The last break was none. */
  onRetract(): void;
}

/** Both are beyond the usual pause between bursts. */
const PAUSE_SECONDS = 0.05;
const SILENCE_SECONDS = 0.25;
/** Longer than a link usually stalls, and long enough for a device to restart unseen. */
const OUTAGE_SECONDS = 0.75;
/** A counter that agrees with the clock to within this has run on through a silence. */
const CONTINUITY_SECONDS = 0.1;
/** For this long after a guess, a step in the arrivals is put down to it. */
const DOUBT_SECONDS = 5;

/**
 * Follows a device's clock from its arrivals. Each sample gets a position, its number counted through
 * wraps and losses; `secondsAt` maps positions to the host's clock.
 */
export class ClockTracker {
  /** Of the newest sample. */
  position = -1;
  readonly losses: LossLedger;
  private readonly rateHz: number;
  private readonly counter: CounterReader | undefined;
  private readonly line: TimeLine;
  /** Subtracted from host times, so that Unix times keep their precision. */
  private originSeconds = NaN;
  private lastHostSeconds = NaN;
  private usualPauseSeconds = 0;
  private wasReconnected = false;
  private doubtedPosition = -Infinity;
  private duplicateSamples = 0;
  private restarts = 0;

  constructor(
    clock: DeviceClock,
    private readonly listener?: TrackerListener,
  ) {
    this.rateHz = clock.nominalRateHz;
    if (clock.ticksPerSample !== undefined) this.counter = new CounterReader(clock);
    this.losses = new LossLedger(DOUBT_SECONDS * this.rateHz);
    this.line = new TimeLine({
      couldBeLoss: (seconds, toleranceSeconds) => this.couldBeLoss(seconds, toleranceSeconds),
      onBurst: (burst) => listener?.onBurst(burst),
      onBreak: (deviceSeconds, seconds, wasForced) =>
        this.noteBreak(deviceSeconds * this.rateHz, seconds, wasForced),
      onRetract: () => {
        this.losses.retract();
        listener?.onRetract();
      },
      onAmend: (seconds) => this.losses.amend(this.position, seconds / this.periodSeconds),
    });
  }

  /** The true time between samples. */
  get periodSeconds(): number {
    return (1 + (this.line.floor?.slope ?? 0)) / this.rateHz;
  }

  get uncertaintySeconds(): number {
    const { floor } = this.line;
    // No arrival shows where the floor is more closely than the earliest ones scatter.
    return floor ? 2 * floorSdAt(floor, this.position / this.rateHz) + floor.noiseSeconds / 2 : NaN;
  }

  get rateUncertaintyHz(): number {
    return 2 * (this.line.floor?.slopeSd ?? NaN) * this.rateHz;
  }

  get isRateFarOff(): boolean {
    const { floor } = this.line;
    return !!floor && Math.abs(1 / (1 + floor.slope) - 1) - 3 * floor.slopeSd > MAX_RATE_ERROR;
  }

  secondsAt(position: number): number {
    const { floor } = this.line;
    const deviceSeconds = position / this.rateHz;
    return floor ? this.originSeconds + (deviceSeconds + floorAt(floor, deviceSeconds)) : NaN;
  }

  /** Writes each sample's position, or NaN for a duplicate. */
  push({ hostSeconds, sampleCount, ticks }: Arrival, positions: Float64Array): void {
    if (sampleCount === 0) return;
    if (!this.line.floor) this.originSeconds = hostSeconds;
    const counter = ticks && this.counter;
    if (this.wasReconnected && !counter) this.line.breakHere();
    const pauseSeconds = hostSeconds - this.lastHostSeconds;
    let silentSeconds = this.wasReconnected ? Infinity : pauseSeconds - this.usualPauseSeconds;
    let firstPosition = NaN;
    for (let sample = 0; sample < sampleCount; sample++) {
      const tick = ticks?.[sample] ?? NaN;
      const advance = counter
        ? (counter.follow(tick, this.wasReconnected) ??
          this.readTick(tick, this.roomAt(hostSeconds, sampleCount - 1 - sample, silentSeconds)))
        : 1;
      positions[sample] = this.position + advance;
      if (Number.isNaN(advance)) continue;
      this.position += advance;
      if (Number.isNaN(firstPosition)) firstPosition = this.position;
      silentSeconds = 0;
      this.wasReconnected = false;
    }
    if (Number.isNaN(firstPosition)) return;
    this.line.observe(
      firstPosition / this.rateHz,
      this.position / this.rateHz,
      hostSeconds - this.originSeconds,
    );
    this.notePause(pauseSeconds);
    this.lastHostSeconds = hostSeconds;
  }

  skip(lostSamples: number): void {
    const { floor } = this.line;
    if (!floor) return;
    const news = this.losses.confirm(this.position, lostSamples);
    // If the arrivals showed the loss first, the line has moved already, and what is left is its error.
    if (news < lostSamples && news < floor.spreadSeconds * this.rateHz + 1) return;
    this.position += news;
    this.doubtedPosition = this.position + 1;
  }

  reconnect(): void {
    this.wasReconnected = !!this.line.floor;
  }

  /** Hands the last burst to the listener. */
  finish(): void {
    this.line.finish();
  }

  report(): ClockReport {
    const isKnown =
      (this.line.floor?.slopeSd ?? Infinity) < NOMINAL_PRIOR.slopeSd || this.isRateFarOff;
    const trueRateHz = isKnown ? 1 / this.periodSeconds : NaN;
    const problem = this.isRateFarOff
      ? describeWrongRate(trueRateHz, this.rateHz)
      : this.counter?.isStuck &&
        "The device's counter stands still, so lost samples cannot be counted.";
    return {
      trueRateHz,
      driftPpm: (trueRateHz / this.rateHz - 1) * 1e6,
      lostSamples: this.losses.lostSamples,
      duplicateSamples: this.duplicateSamples,
      restarts: this.restarts,
      uncertaintySeconds: this.uncertaintySeconds,
      ...(problem && { problem }),
    };
  }

  private roomAt(hostSeconds: number, samplesAfter: number, silentSeconds: number): Room {
    const { rateHz } = this;
    const floor = this.line.isBreaking ? undefined : this.line.floor;
    const samples = floor
      ? (hostSeconds - this.secondsAt(this.position)) / this.periodSeconds - samplesAfter
      : 1;
    const slackSeconds = floor
      ? stepThreshold(floor, (this.position + samples) / rateHz) + floor.spreadSeconds
      : SILENCE_SECONDS;
    return {
      samples,
      slackSamples: 1 + slackSeconds * rateHz,
      graceSamples: 1 + (slackSeconds + CONTINUITY_SECONDS + this.usualPauseSeconds) * rateHz,
      followsOutage: silentSeconds > OUTAGE_SECONDS,
      followsSilence: silentSeconds > SILENCE_SECONDS,
      followsPause: silentSeconds > PAUSE_SECONDS,
    };
  }

  /** The advance in samples, or NaN for a duplicate. */
  private readTick(tick: number, room: Room): number {
    const step = this.counter!.read(tick, room, this.wasReconnected);
    const wasInDoubt = this.isInDoubt();
    if (step.kind !== "advance" || step.isGuess || room.followsOutage)
      this.doubtedPosition = this.position + (step.kind === "advance" ? step.samples : 1);
    switch (step.kind) {
      case "duplicate":
        this.duplicateSamples++;
        return NaN;
      case "advance":
        if (step.samples >= 1.5) this.losses.count(Math.round(step.samples - 1));
        return step.samples;
      case "jump":
        // A garbled counter jumps again and again, and only the first jump is worth a new line.
        if (room.followsPause || !wasInDoubt) {
          this.restarts++;
          this.line.breakHere();
        }
        return 1;
    }
  }

  private noteBreak(position: number, seconds: number, wasForced: boolean): BreakCause {
    // Samples cannot come early, so an early step undoes a guess.
    const undoesGuess = !wasForced && seconds < 0 && this.isInDoubt();

    const isLoss =
      wasForced ||
      (seconds > 0 ? this.couldBeLoss(seconds, PAUSE_SECONDS) : undoesGuess || !this.counter);
    this.losses.infer(this.position, isLoss ? seconds / this.periodSeconds : undefined);
    const isLink = Math.abs(seconds) < CONTINUITY_SECONDS && !(isLoss && seconds > 0);
    const cause = wasForced ? "restart" : isLink ? "link" : "step";
    this.listener?.onBreak(
      undoesGuess ? Math.min(position, this.doubtedPosition) : position,
      cause,
    );
    return cause;
  }

  private isInDoubt(): boolean {
    return this.position - this.doubtedPosition < DOUBT_SECONDS * this.rateHz;
  }

  private couldBeLoss(seconds: number, toleranceSeconds: number): boolean {
    const { periodSeconds, counter } = this;
    if (counter && this.isInDoubt()) return seconds > 0.7 * periodSeconds;
    // A link loses whole packets. A step much smaller than one is the sender's polling.
    if (!counter) return seconds > Math.max(0.7 * periodSeconds, this.usualPauseSeconds / 10);
    const wrapSeconds = counter.wrapSamples * periodSeconds;
    const wraps = Math.round(seconds / wrapSeconds);
    return wraps > 0 && Math.abs(seconds - wraps * wrapSeconds) < toleranceSeconds;
  }

  /** Rises quickly towards the pause between bursts, and is moved little by a stall. */
  private notePause(pauseSeconds: number): void {
    if (!(pauseSeconds > this.usualPauseSeconds / 4)) return;
    const capped = Math.min(pauseSeconds, 2 * this.usualPauseSeconds + PAUSE_SECONDS);
    this.usualPauseSeconds += (capped - this.usualPauseSeconds) / 4;
  }
}
