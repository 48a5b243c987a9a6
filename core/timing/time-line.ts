import { boundAt, type Estimate } from "./fit/estimate.js";
import type { Jump } from "./fit/link.js";
import { LiveFit } from "./fit/live-fit.js";
import { heightAbove, offsetAt, type Burst } from "./fit/points.js";
import {
  latestLevel,
  measureChange,
  pastStragglers,
  startOfLevel,
  type LevelChange,
} from "./fit/steps.js";
import { TickWait } from "./fit/tick-wait.js";
import { MAX_RATE_ERROR } from "./rate-limits.js";
import { BINS, LINK, STEPS, TICK } from "./tuning.js";

/**
 * `loss`: samples went missing unseen, or were counted missing and were not. `clock`: the host's clock
 * was set. Both move the stamps. `delay`: the link became slower or faster, which does not.
 */
export type StepCause = "loss" | "clock" | "delay";

/** A lasting change in the offsets. */
export interface OffsetStep {
  /** The device time of the first sample after it. */
  fromSeconds: number;
  /** It may have been as late as this. */
  bySeconds: number;
  seconds: number;
  cause: StepCause;
  /** How wrong `seconds` may be. */
  boundSeconds: number;
}

/** What the counter, or the lack of one, lets a step mean. */
export interface StepRules {
  /** The smallest late step that could be a loss. */
  minLossSeconds(): number;
  couldBeLoss(seconds: number, toleranceSeconds: number): boolean;
}

/** `restart`: the count says nothing of the time that has passed. `outage`: the link may be a new one. */
export type Interruption = "restart" | "outage";

interface OpenStep extends OffsetStep {
  interruption?: Interruption;
  isSettled: boolean;
}

/** Maps device time to the host's: one smooth clock, plus the steps that were found in the arrivals. */
export class TimeLine {
  /** The sum of the steps so far, by cause. */
  readonly stepSeconds: Record<StepCause, number> = { loss: 0, clock: 0, delay: 0 };
  private readonly fit: LiveFit;
  private readonly tickWait = new TickWait();
  private step: OpenStep | undefined;
  private judgedJump: Jump | undefined;
  private checkedSeconds = -Infinity;
  private onLevelSeconds = 0;
  /** How far the newest arrivals are off the line, while that may yet prove to be a step. */
  private doubtSeconds = 0;
  /** How wrong the earlier changes in delay may have been measured. That error stays in the stamps. */
  private delayBoundSeconds = 0;

  /** `onStep` is given each step once. Its size may change afterwards, to 0 if it was none. */
  constructor(
    private readonly rateHz: number,
    private readonly rules: StepRules,
    private readonly onStep?: (step: OffsetStep) => void,
  ) {
    this.fit = new LiveFit(rateHz);
  }

  get estimate(): Estimate | undefined {
    return this.fit.estimate;
  }

  get packetSeconds(): number {
    return this.fit.packetSamples / this.rateHz;
  }

  /** How far above the line a calm link's arrivals mostly stay. */
  get spreadSeconds(): number {
    return Math.min(this.fit.link.maxCalmSpreadSeconds, STEPS.maxDelayChangeSeconds);
  }

  /** Where an arrival with the minimum delay would lie. */
  arrivalOffsetAt(deviceSeconds: number): number {
    return offsetAt(this.fit.estimate, deviceSeconds) + this.shiftSeconds;
  }

  offsetAt(deviceSeconds: number): number {
    // A link that became far faster had a backlog before, and stamps must not stay behind by that.
    const { delay } = this.stepSeconds;
    const addedDelay = delay < -STEPS.minDelayChangeSeconds ? 0 : delay;
    return this.arrivalOffsetAt(deviceSeconds) - addedDelay - this.tickWait.seconds;
  }

  boundAt(deviceSeconds: number): number {
    const { step } = this;
    const isInDoubt = step && (!step.isSettled || step.cause === "delay");
    const stepBound = Math.hypot(this.delayBoundSeconds, isInDoubt ? step.boundSeconds : 0);
    return boundAt(this.fit.estimate, deviceSeconds) + this.doubtSeconds + stepBound;
  }

  /** Takes samples that arrived together. */
  add(burst: Burst, interruption?: Interruption): void {
    const { fit } = this;
    burst.offsetSeconds -= this.shiftSeconds;
    fit.add(burst);
    if (fit.recent.length === 1) return fit.update();
    if (interruption)
      this.open(fit.recent.length - 1, interruption === "restart" ? "loss" : "delay", interruption);
    const height = heightAbove(fit.estimate, burst);
    const isUrgent = interruption || height < -this.spreadSeconds;
    if (isUrgent || burst.deviceSeconds - this.checkedSeconds >= STEPS.checkSeconds) {
      this.checkedSeconds = burst.deviceSeconds;
      this.examine(burst);
    }
    if (this.isHeld(burst, height)) return;
    fit.update();
    this.takeMissedStep();
    this.tickWait.update(fit.link, fit.estimate, this.packetSeconds);
  }

  /** The device has told of a loss. Returns how much of it a recent step had shown, and takes that back. */
  confirmLoss(deviceSeconds: number, seconds: number): number {
    const { step } = this;
    if (step?.cause !== "loss" || deviceSeconds - step.fromSeconds > STEPS.settleSeconds) return 0;
    const shown = Math.max(0, Math.min(seconds, step.seconds));
    this.stepSeconds.loss -= shown;
    this.step = undefined;
    this.onStep?.({
      fromSeconds: deviceSeconds,
      bySeconds: deviceSeconds,
      seconds: -shown,
      cause: "loss",
      boundSeconds: 0,
    });
    return shown;
  }

  private get shiftSeconds(): number {
    return this.stepSeconds.loss + this.stepSeconds.clock + this.stepSeconds.delay;
  }

  /** While a step is suspected or being measured, the old line is held to judge it by. */
  private isHeld({ deviceSeconds }: Burst, heightSeconds: number): boolean {
    const { fit, step } = this;
    // A young line strays too fast to be held through a mere stall, once the backlog has drained.
    const wasStall = step?.seconds === 0 && heightSeconds <= STEPS.maxDelayChangeSeconds;
    if (step?.isSettled === false && !(fit.isYoung && wasStall)) return true;
    // Nor is it good for longer than it has itself been followed.
    const holdSeconds = Math.min(STEPS.settleSeconds, 2 * fit.estimate.reachSeconds);
    return this.doubtSeconds > 0 && deviceSeconds - this.onLevelSeconds < holdSeconds;
  }

  private examine(burst: Burst): void {
    const { fit, step } = this;
    const { recent, estimate } = fit;
    const bound = boundAt(estimate, burst.deviceSeconds);
    if (step && this.isRefuted(step, burst, bound)) {
      this.resize(step, 0);
      this.step = undefined;
    }
    if (this.step?.isSettled === false) this.measure(this.step);

    const level = fit.isTooSteep ? 0 : latestLevel(recent, estimate);
    this.doubtSeconds = 0;
    if (Math.abs(level) < Math.max(this.minStepSeconds(level), bound - estimate.biasSeconds)) {
      this.onLevelSeconds = burst.deviceSeconds;
      return;
    }
    if (
      level < -bound ||
      level > STEPS.maxDelayChangeSeconds ||
      (level > 0 && this.rules.couldBeLoss(level, bound))
    )
      this.doubtSeconds = Math.abs(level);
    const start = pastStragglers(
      recent,
      startOfLevel(recent, estimate, level, this.spreadSeconds),
      estimate,
      fit.link,
    );
    const isKnown =
      this.step?.isSettled === false && start < this.startOf(this.step) + STEPS.minBursts;
    if (start === 0 || isKnown) return;
    const change = measureChange(recent, start, estimate, fit.link);
    if (!this.isStep(change)) return;
    const cause = this.causeOf(change);
    if (cause !== "loss" && Math.abs(change.seconds) < fit.link.maxCalmSpreadSeconds) return;
    this.measure(this.open(start, cause));
    this.doubtSeconds = 0;
  }

  /** A step may escape notice as it comes, as in a stream's first second. It then shows as a jump. */
  private takeMissedStep(): void {
    const { link, recent } = this.fit;
    const { jump } = link;
    if (!jump || jump === this.judgedJump) return;
    this.judgedJump = jump;
    const { from, to, seconds, noiseSeconds } = jump;
    const toothSeconds = Math.min(
      LINK.maxSlotSeconds,
      (STEPS.significance * link.calmSamplesPerBurst) / this.rateHz,
    );
    const isPlain =
      seconds >
      Math.max(toothSeconds, this.minStepSeconds(seconds), LINK.jumpRatio ** 2 * noiseSeconds);
    const before = recent.findLastIndex(
      (burst) => burst.deviceSeconds < to.deviceSeconds && heightAbove(from, burst) < seconds / 2,
    );
    const hasLasted = recent.at(-1)!.deviceSeconds - to.deviceSeconds > STEPS.settleSeconds;
    // After a stall the offsets jump too, but then fall faster than any clock's.
    if (from.slope < -MAX_RATE_ERROR) return;
    if (!isPlain || !hasLasted || before < 0 || this.causeOf(jump) === "delay") return;
    const step = this.open(before + 1, this.causeOf(jump));
    step.isSettled = true;
    step.boundSeconds = noiseSeconds;
    this.resize(step, this.inWholeSamples(step, seconds, from.slope));
    this.fit.update();
  }

  /** A loss takes whole packets, or at least whole samples, which is more exact than any measurement. */
  private inWholeSamples(
    { cause, boundSeconds, interruption }: OpenStep,
    seconds: number,
    slope: number,
  ): number {
    if (cause !== "loss" || interruption === "restart" || seconds < 0) return seconds;
    for (const nominalSeconds of [this.packetSeconds, 1 / this.rateHz]) {
      const unit = nominalSeconds * (1 + slope);
      const rounded = unit * Math.round(seconds / unit);
      if (
        unit > boundSeconds &&
        Math.abs(seconds - rounded) <= boundSeconds + this.fit.link.levelGapSeconds + unit / 8
      )
        return rounded;
    }
    return seconds;
  }

  /** Samples cannot come early, so one on the old level shows that a late step was only a backlog. */
  private isRefuted(step: OpenStep, burst: Burst, bound: number): boolean {
    return (
      step.seconds > 0 &&
      step.interruption !== "restart" &&
      burst.deviceSeconds - step.fromSeconds < STEPS.retractSeconds &&
      heightAbove(this.fit.estimate, burst) < -Math.max(STEPS.refutingShare * step.seconds, bound)
    );
  }

  private isStep(
    { seconds, noiseSeconds, isSteady }: LevelChange,
    interruption?: Interruption,
  ): boolean {
    if (interruption === "restart" || (interruption && seconds < -STEPS.maxDelayChangeSeconds))
      return true;
    const { estimate, link, recent } = this.fit;
    // A packet that takes several ticks waits a whole one more or less, or as long as before.
    const isOffTick =
      this.packetSeconds > TICK.seconds && Math.abs(seconds) < TICK.seconds - TICK.scatterSeconds;
    const tickSeconds = link.isInStepWithTick && !isOffTick ? TICK.seconds : 0;
    const biasSeconds = link.isInStepWithTick && isOffTick ? 0 : estimate.biasSeconds;
    // After an outage any step counts that the clock cannot have drifted meanwhile.
    const driftSeconds = interruption
      ? boundAt({ ...estimate, biasSeconds }, recent.at(-1)!.deviceSeconds)
      : 0;
    const explained = Math.max(noiseSeconds, link.levelGapSeconds, tickSeconds) + driftSeconds;
    const minSeconds = interruption ? 0 : this.minStepSeconds(seconds);
    return isSteady && Math.abs(seconds) > Math.max(minSeconds, STEPS.significance * explained);
  }

  private minStepSeconds(direction: number): number {
    return Math.min(
      direction > 0 ? this.rules.minLossSeconds() : Infinity,
      STEPS.minDelayChangeSeconds,
    );
  }

  private causeOf({ seconds, noiseSeconds }: LevelChange | Jump): StepCause {
    if (this.rules.couldBeLoss(seconds, noiseSeconds + this.spreadSeconds)) return "loss";
    return Math.abs(seconds) > STEPS.maxDelayChangeSeconds ? "clock" : "delay";
  }

  private open(start: number, cause: StepCause, interruption?: Interruption): OpenStep {
    const { deviceSeconds } = this.fit.recent[start]!;
    const fromSeconds = this.boundaryBefore(start);
    if (this.step?.cause === "delay")
      this.delayBoundSeconds = Math.hypot(this.delayBoundSeconds, this.step.boundSeconds);
    this.step = {
      fromSeconds,
      bySeconds: interruption ? fromSeconds : deviceSeconds,
      seconds: 0,
      cause,
      boundSeconds: 0,
      interruption,
      isSettled: false,
    };
    this.onStep?.(this.step);
    return this.step;
  }

  /** The index of its first burst among the recent ones. */
  private startOf({ fromSeconds }: OffsetStep): number {
    return this.fit.recent.findLastIndex((burst) => burst.deviceSeconds < fromSeconds) + 1;
  }

  /** The device time between a burst's first sample and the one before. */
  private boundaryBefore(index: number): number {
    return this.fit.recent[index - 1]!.deviceSeconds + 0.5 / this.rateHz;
  }

  /** Measures a young step again, from all the bursts since. */
  private measure(step: OpenStep): void {
    const { recent, estimate, link } = this.fit;
    const nowSeconds = recent.at(-1)!.deviceSeconds;
    this.resize(step, 0);
    let start = this.startOf(step);
    if (!step.interruption) {
      start = pastStragglers(recent, start, estimate, link);
      step.fromSeconds = this.boundaryBefore(start);
      step.bySeconds = Math.max(step.bySeconds, recent[start]!.deviceSeconds);
    }
    const change = measureChange(recent, start, estimate, link);
    if (step.interruption === "outage") step.cause = this.causeOf(change);
    const seconds = this.isStep(change, step.interruption) ? change.seconds : 0;
    step.boundSeconds = seconds === 0 ? 0 : Math.min(change.noiseSeconds, this.spreadSeconds);
    // With no outage to explain a new delay, the host's clock may as well have been set.
    if (step.cause === "delay" && !step.interruption) step.boundSeconds += Math.abs(seconds);
    this.resize(step, this.inWholeSamples(step, seconds, estimate.slope));
    step.isSettled =
      (nowSeconds - recent[start]!.deviceSeconds >= STEPS.settleSeconds &&
        recent.length - start >= STEPS.settleBursts) ||
      start < BINS.minCount;
  }

  private resize(step: OffsetStep, seconds: number): void {
    if (seconds === step.seconds) return;
    this.fit.shift(step.fromSeconds, seconds - step.seconds);
    this.stepSeconds[step.cause] += seconds - step.seconds;
    step.seconds = seconds;
  }
}
