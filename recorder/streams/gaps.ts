export interface Gaps {
  count: number;
  seconds: number;
}

/** Where stamps jitter, a shorter pause says nothing about loss. */
const JITTER_ALLOWANCE_SECONDS = 0.1;
const STEADY_SHORT_STEPS = 1e-3;

/** Counts pauses in a regular stream's stamps, but not those that a burst has made up for. */
export class GapCounter {
  private readonly ifSteady: Gaps = { count: 0, seconds: 0 };
  private readonly ifJittery: Gaps = { count: 0, seconds: 0 };
  private lastSeconds = NaN;
  private steps = 0;
  private shortSteps = 0;
  /** How far the present burst, and the one before, ran ahead of the nominal rate. */
  private aheadSeconds = 0;
  private earlierAheadSeconds = 0;

  constructor(private readonly periodSeconds: number) {}

  add(stampsSeconds: Float64Array): void {
    const { periodSeconds } = this;
    this.steps += stampsSeconds.length;
    for (let index = 0; index < stampsSeconds.length; index++) {
      const excess = stampsSeconds[index]! - this.lastSeconds - periodSeconds;
      this.lastSeconds = stampsSeconds[index]!;
      if (excess > 0.6 * periodSeconds) this.pause(excess);
      else if (excess < -0.5 * periodSeconds) {
        this.shortSteps++;
        this.aheadSeconds -= excess;
      }
    }
  }

  /** A gap whose length the stamps cannot tell. */
  interrupt(seconds: number): void {
    this.lastSeconds = NaN;
    for (const gaps of [this.ifSteady, this.ifJittery]) {
      gaps.count++;
      gaps.seconds += seconds;
    }
  }

  gaps(): Gaps {
    return this.shortSteps > STEADY_SHORT_STEPS * this.steps ? this.ifJittery : this.ifSteady;
  }

  private pause(excessSeconds: number): void {
    const burstSeconds = Math.max(this.aheadSeconds, this.earlierAheadSeconds);
    this.ifSteady.count++;
    this.ifSteady.seconds += excessSeconds;
    if (excessSeconds > 1.5 * burstSeconds + JITTER_ALLOWANCE_SECONDS) {
      this.ifJittery.count++;
      this.ifJittery.seconds += excessSeconds - burstSeconds;
    }
    [this.earlierAheadSeconds, this.aheadSeconds] = [this.aheadSeconds, 0];
  }
}
