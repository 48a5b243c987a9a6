import { CounterReader, type Allowance } from "./counter.js";
import { BurstJoiner } from "./fit/bursts.js";
import { noiseBoundAt, slopeBound } from "./fit/estimate.js";
import { MAX_RATE_ERROR, describeWrongRate } from "./rate-limits.js";
import { TimeLine, type Interruption, type OffsetStep } from "./time-line.js";
import { CLOCKS, COUNTER, STEPS } from "./tuning.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/**
 * Follows a device's clock from its arrivals. Each sample gets a position, its number counted through
 * wraps and losses; `secondsAt` maps positions to the host's clock.
 */
export class ClockTracker {
  /** Of the newest sample. */
  position = -1;
  private readonly rateHz: number;
  private readonly counter: CounterReader | undefined;
  private readonly line: TimeLine;
  /** Subtracted from host times, so that Unix times keep their precision. */
  private originSeconds = NaN;
  private lastHostSeconds = NaN;
  private readonly bursts = new BurstJoiner();
  private usualPauseSeconds = 0;
  private wasReconnected = false;
  private hasRestarted = false;
  private doubtedPosition = -Infinity;
  private countedLostSamples = 0;
  private duplicateSamples = 0;
  private restarts = 0;

  constructor(clock: DeviceClock, onStep?: (step: OffsetStep) => void) {
    this.rateHz = clock.nominalRateHz;
    if (clock.ticksPerSample !== undefined) this.counter = new CounterReader(clock);
    const rules = {
      minLossSeconds: () => this.minLossSeconds(),
      couldBeLoss: (seconds: number, toleranceSeconds: number) =>
        this.couldBeLoss(seconds, toleranceSeconds),
    };
    this.line = new TimeLine(this.rateHz, rules, onStep);
  }

  /** The true time between samples. */
  get periodSeconds(): number {
    return (1 + (this.line.estimate?.slope ?? 0)) / this.rateHz;
  }

  get uncertaintySeconds(): number {
    return this.line.estimate ? this.line.boundAt(this.position / this.rateHz) : NaN;
  }

  /** The part of the uncertainty that a few more arrivals will reduce. */
  get noiseSeconds(): number {
    const { estimate } = this.line;
    return estimate ? noiseBoundAt(estimate, this.position / this.rateHz) : NaN;
  }

  get rateUncertaintyHz(): number {
    const { estimate } = this.line;
    return estimate ? slopeBound(estimate) / (this.periodSeconds * (1 + estimate.slope)) : NaN;
  }

  get isRateFarOff(): boolean {
    const errorHz = Math.abs(1 / this.periodSeconds - this.rateHz);
    return errorHz - this.rateUncertaintyHz > MAX_RATE_ERROR * this.rateHz;
  }

  /** Samples that only the arrivals showed to be lost, which positions do not count. */
  get unseenSamples(): number {
    return Math.round(this.line.stepSeconds.loss / this.periodSeconds);
  }

  /** The sum of the steps that the stamps have to make at once. */
  get steppedSeconds(): number {
    return this.line.stepSeconds.loss + this.line.stepSeconds.clock;
  }

  secondsAt(position: number): number {
    const deviceSeconds = position / this.rateHz;
    if (!this.line.estimate) return NaN;
    return this.originSeconds + (deviceSeconds + this.line.offsetAt(deviceSeconds));
  }

  /** Writes each sample's position, or NaN for a duplicate. */
  push({ hostSeconds, sampleCount, ticks }: Arrival, positions: Float64Array): void {
    if (sampleCount === 0) return;
    if (!this.line.estimate) this.originSeconds = hostSeconds;
    const counter = ticks && this.counter;
    const pauseSeconds = hostSeconds - this.lastHostSeconds;
    let silentSeconds = this.wasReconnected ? Infinity : pauseSeconds - this.usualPauseSeconds;
    const followsOutage = silentSeconds > COUNTER.outageSeconds;
    this.hasRestarted ||= this.wasReconnected && !counter;
    let samples = 0;
    for (let sample = 0; sample < sampleCount; sample++) {
      const tick = ticks?.[sample] ?? NaN;
      const advance = counter
        ? (counter.follow(tick, this.wasReconnected) ??
          this.readTick(tick, this.allowance(hostSeconds, sampleCount - 1 - sample, silentSeconds)))
        : 1;
      positions[sample] = this.position + advance;
      if (Number.isNaN(advance)) continue;
      this.position += advance;
      samples++;
      silentSeconds = 0;
      this.wasReconnected = false;
    }
    if (samples === 0) return;
    const interruption = this.hasRestarted ? "restart" : followsOutage ? "outage" : undefined;
    this.observe(hostSeconds, samples, interruption);
    this.hasRestarted = false;
    this.notePause(pauseSeconds);
    this.lastHostSeconds = hostSeconds;
  }

  skip(lostSamples: number): void {
    if (!this.line.estimate) return;
    this.line.confirmLoss((this.position + 0.5) / this.rateHz, lostSamples * this.periodSeconds);
    this.countedLostSamples += lostSamples;
    this.position += lostSamples;
    this.doubtedPosition = this.position + 1;
  }

  reconnect(): void {
    this.wasReconnected = !!this.line.estimate;
  }

  report(): ClockReport {
    // A backlog that drains as the link opens looks like a far higher rate, and is no cause for alarm.
    const isRateFarOff =
      this.lastHostSeconds - this.originSeconds > STEPS.settleSeconds && this.isRateFarOff;
    const isKnown = this.rateUncertaintyHz < CLOCKS.rateTolerance * this.rateHz || isRateFarOff;
    const trueRateHz = isKnown ? 1 / this.periodSeconds : NaN;
    const problem = isRateFarOff
      ? describeWrongRate(trueRateHz, this.rateHz)
      : this.counter?.isStuck &&
        "The device's counter does not advance, so lost samples cannot be counted.";
    return {
      trueRateHz,
      driftPpm: (trueRateHz / this.rateHz - 1) * 1e6,
      lostSamples: Math.max(0, this.countedLostSamples + this.unseenSamples),
      duplicateSamples: this.duplicateSamples,
      restarts: this.restarts,
      uncertaintySeconds: this.uncertaintySeconds,
      ...(problem && { problem }),
    };
  }

  /** A burst is handed on when the next one begins, unless the stamps need it at once. */
  private observe(hostSeconds: number, samples: number, interruption?: Interruption): void {
    const { bursts, line } = this;
    const interrupted = interruption && bursts.close();
    const added = bursts.add(
      hostSeconds - this.originSeconds,
      this.position / this.rateHz,
      samples,
    );
    const ended = interrupted ?? added;
    if (ended) line.add(ended);
    if (interruption || !line.estimate) line.add(bursts.close()!, interruption);
  }

  private allowance(hostSeconds: number, samplesAfter: number, silentSeconds: number): Allowance {
    const { rateHz, line } = this;
    let samples = 1;
    let slackSeconds: number = COUNTER.silenceSeconds;
    if (line.estimate && !this.hasRestarted) {
      const deviceSeconds = this.position / rateHz;
      const dueSeconds = deviceSeconds + line.arrivalOffsetAt(deviceSeconds);
      samples = (hostSeconds - this.originSeconds - dueSeconds) / this.periodSeconds - samplesAfter;
      slackSeconds =
        STEPS.minDelayChangeSeconds +
        Math.min(COUNTER.silenceSeconds, line.boundAt(deviceSeconds + samples / rateHz));
    }
    return {
      samples,
      slackSamples: 1 + slackSeconds * rateHz,
      graceSamples:
        1 + (slackSeconds + STEPS.maxDelayChangeSeconds + this.usualPauseSeconds) * rateHz,
      followsOutage: silentSeconds > COUNTER.outageSeconds,
      followsSilence: silentSeconds > COUNTER.silenceSeconds,
      followsPause: silentSeconds > COUNTER.pauseSeconds,
    };
  }

  /** The advance in samples, or NaN for a duplicate. */
  private readTick(tick: number, allowed: Allowance): number {
    const reading = this.counter!.read(tick, allowed, this.wasReconnected);
    const wasInDoubt = this.isInDoubt();
    if (reading.kind !== "advance" || reading.isGuess)
      this.doubtedPosition = this.position + (reading.kind === "advance" ? reading.samples : 1);
    switch (reading.kind) {
      case "duplicate":
        this.duplicateSamples++;
        return NaN;
      case "advance":
        if (reading.samples >= 1.5) this.countedLostSamples += Math.round(reading.samples - 1);
        return reading.samples;
      case "jump":
        // A garbled counter jumps again and again, and only the first jump is worth a new line.
        if (allowed.followsPause || !wasInDoubt) {
          this.restarts++;
          this.hasRestarted = true;
        }
        return 1;
    }
  }

  private isInDoubt(): boolean {
    return this.position - this.doubtedPosition < COUNTER.doubtSeconds * this.rateHz;
  }

  /** A link loses whole packets, and a counter that was read beyond doubt hides only whole wraps. */
  private minLossSeconds(): number {
    const isCounted = this.counter && !this.isInDoubt();
    return (
      STEPS.minLossShare *
      (isCounted ? this.counter.wrapSamples / this.rateHz : this.line.packetSeconds)
    );
  }

  private couldBeLoss(seconds: number, toleranceSeconds: number): boolean {
    // Samples cannot come early, so an early step undoes a guess.
    if (seconds < 0)
      return (!this.counter || this.isInDoubt()) && -seconds > STEPS.minDelayChangeSeconds;
    if (seconds < this.minLossSeconds()) return false;
    if (!this.counter || this.isInDoubt()) return true;
    const wrapSeconds = this.counter.wrapSamples * this.periodSeconds;
    return Math.abs(seconds - Math.round(seconds / wrapSeconds) * wrapSeconds) < toleranceSeconds;
  }

  /** Rises quickly towards the pause between bursts, and is moved little by a stall. */
  private notePause(pauseSeconds: number): void {
    if (!(pauseSeconds > this.usualPauseSeconds / 4)) return;
    const capped = Math.min(pauseSeconds, 2 * this.usualPauseSeconds + COUNTER.pauseSeconds);
    this.usualPauseSeconds += (capped - this.usualPauseSeconds) / 4;
  }
}
