import { COUNTER } from "./tuning.js";
import type { DeviceClock } from "./types.js";

/** What the arrival time allows, in samples since the last one. */
export interface Allowance {
  /** The advance at which the sample would have come with the least delay. */
  samples: number;
  /** How wrong that may be. */
  slackSamples: number;
  /** The link had been silent for longer than bursts explain. */
  followsSilence: boolean;
  /** The same, for longer than a usual stall. */
  followsOutage: boolean;
  /** The same, but for a shorter time. */
  followsPause: boolean;
  /** How late a sample may be and still be thought on time. */
  graceSamples: number;
}

export type CounterReading =
  /** `isGuess`: whole wraps were counted, or the wrap is not yet sure. */
  | { kind: "advance"; samples: number; isGuess: boolean }
  | { kind: "duplicate" }
  /** The counter's value says nothing about the time that has passed. */
  | { kind: "jump" };

const DUPLICATE: CounterReading = { kind: "duplicate" };
const JUMP: CounterReading = { kind: "jump" };

/** Turns a device's wrapping counter or time into steps of samples. */
export class CounterReader {
  private readonly ticksPerSample: number;
  private readonly maxRepeatSamples: number;
  private wrapTicks: number | undefined;
  private isWrapSure: boolean;
  private lastTick = NaN;
  private lastFall = NaN;
  private highestTick = -Infinity;
  private repeats = 0;

  constructor(clock: DeviceClock) {
    this.ticksPerSample = clock.ticksPerSample ?? 1;
    this.wrapTicks = clock.tickWrap;
    this.isWrapSure = clock.tickWrap !== undefined;
    this.maxRepeatSamples = Math.max(
      COUNTER.minRepeatSamples,
      COUNTER.maxRepeatSeconds * clock.nominalRateHz,
    );
  }

  /** Infinity until it is known. */
  get wrapSamples(): number {
    return (this.wrapTicks ?? Infinity) / this.ticksPerSample;
  }

  /** Whether the counter has stood still for longer than any repeat. */
  get isStuck(): boolean {
    return this.repeats > this.maxRepeatSamples;
  }

  /** The usual case: the advance, if this tick simply follows the last. Otherwise, call `read`. */
  follow(tick: number, isNewLink: boolean): number | undefined {
    if (!Number.isFinite(tick)) {
      this.lastTick += this.ticksPerSample;
      return 1;
    }
    const isFirst = Number.isNaN(this.lastTick);
    const samples = isFirst ? 1 : (tick - this.lastTick) / this.ticksPerSample;
    if (isNewLink || !(samples > 0 && samples < 1.5)) return undefined;
    this.accept(tick);
    return samples;
  }

  /** On a new link, the counter is believed only if it agrees with the clock. */
  read(tick: number, allowed: Allowance, isNewLink: boolean): CounterReading {
    let step = this.interpret(tick, allowed, isNewLink);
    if (
      isNewLink &&
      (step.kind !== "advance" || allowed.samples - step.samples > allowed.graceSamples)
    )
      step = JUMP;
    if (step.kind !== "duplicate") this.accept(tick);
    else if (++this.repeats > this.maxRepeatSamples) {
      // Real samples must not be dropped for ever because their counter is broken.
      this.lastTick = tick;
      const wasStuck = this.repeats - 1 > this.maxRepeatSamples;
      return { kind: "advance", samples: wasStuck ? 1 : this.repeats, isGuess: true };
    }
    return step;
  }

  private accept(tick: number): void {
    this.lastTick = tick;
    this.repeats = 0;
    if (tick > this.highestTick) this.highestTick = tick;
  }

  private interpret(tick: number, allowed: Allowance, isNewLink: boolean): CounterReading {
    const change = tick - this.lastTick;
    if (change === 0 && this.repeats >= COUNTER.minRepeatSamples) return DUPLICATE;
    if (change < 0 && !this.isWrapSure) this.learnWrap(tick, allowed);
    const { wrapSamples } = this;
    const signed = change / this.ticksPerSample;
    const forward = signed > 0 ? signed : signed + wrapSamples;
    const isNearZero = tick >= 0 && tick <= this.ticksPerSample;
    // A new link may be faster than the old one, but short wraps could be mistaken for that.
    const isLongWrap = wrapSamples > 4 * allowed.graceSamples;
    const most =
      allowed.samples +
      (isLongWrap && allowed.followsOutage ? allowed.graceSamples : allowed.slackSamples);
    if (forward > 0 && forward <= Math.max(most, 1.5)) {
      // Inside a backlog, some number of short wraps would always seem to fit.
      const isPlain = allowed.followsPause || isLongWrap;
      const mayHideWraps = isNewLink || (forward >= 1.5 && isPlain);
      const wraps = mayHideWraps ? Math.floor((most - forward) / wrapSamples) : 0;
      const wrapped = wraps > 0 ? forward + wraps * wrapSamples : forward;
      // Whole wraps count only if they make the sample on time. If not, this may be a stall's backlog.
      const isOnTime = allowed.samples - wrapped < allowed.graceSamples;
      const isPunctual = allowed.samples - wrapped < allowed.slackSamples;
      if (!isPunctual && isNearZero && allowed.followsSilence && forward >= 1.5) return JUMP;
      // A stall would have gone on where it stopped, so after an outage the wraps count even if it is late.
      const samples = isOnTime || allowed.followsOutage ? wrapped : forward;
      return {
        kind: "advance",
        samples,
        isGuess: samples > forward || (change < 0 && !this.isWrapSure),
      };
    }
    const back = signed > 0 ? wrapSamples - signed : -signed;
    // After a pause, a counter that goes back may as well have been started again.
    const couldBeRestart = isNearZero || wrapSamples < 16 * this.maxRepeatSamples;
    const isRepeat =
      back <= Math.min(this.maxRepeatSamples, wrapSamples / 4) &&
      !(couldBeRestart && allowed.followsPause);
    return change === 0 || isRepeat ? DUPLICATE : JUMP;
  }

  /** The same fall twice is the wrap. Until then it is guessed, since samples may be lost around it. */
  private learnWrap(tick: number, allowed: Allowance): void {
    const fall = this.lastTick - tick + this.ticksPerSample;
    const powerOfTwo = 2 ** Math.ceil(Math.log2(this.highestTick + 1));
    const hidden = (powerOfTwo - fall) / this.ticksPerSample;
    // A silence may be a restart, but one that ends on the very next tick of a wrap was a stall.
    if ((allowed.followsSilence && hidden !== 0) || tick > this.highestTick / 2) return;
    const isCounter = this.ticksPerSample === 1;
    const isWhole = fall > this.highestTick - 1 && tick <= 1;
    const couldHide =
      hidden < 1 || hidden < allowed.samples + Math.min(allowed.slackSamples, hidden / 2);
    if (isCounter && isWhole && fall === this.lastFall) {
      this.wrapTicks = fall;
      this.isWrapSure = true;
    } else if (tick >= 0 && hidden > -1 && couldHide) {
      this.wrapTicks = powerOfTwo;
    } else if (
      isCounter &&
      fall > COUNTER.minRepeatSamples &&
      (this.wrapTicks !== undefined || tick <= 1)
    ) {
      this.wrapTicks = Math.max(fall, this.highestTick + 1);
    }
    this.lastFall = fall;
  }
}
