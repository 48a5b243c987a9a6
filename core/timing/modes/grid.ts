import { leastRiseSeconds } from "../live-stamper.js";
import type { FittedSample, ModeContext } from "./mode.js";

const WARM_UP_SECONDS = { least: 1, most: 10 };

/**
 * The nominal grid. It is laid only once the fit is sure to a fraction of a sample: the first
 * arrival's delay is unknown, and a grid laid on it could be put right only by editing real samples.
 * Until then, and while the rate is far off, samples keep their fitted stamps.
 */
export class Grid {
  isLaid = false;
  private originSeconds = 0;
  private slot = 0;
  private waitingSinceSeconds = NaN;
  private lastSeconds = -Infinity;

  constructor(private readonly context: ModeContext) {}

  /** By how many samples this time lies after the next free slot. */
  samplesAfterNext(seconds: number): number {
    return (seconds - this.originSeconds) * this.context.nominalRateHz - this.slot;
  }

  takeSlot(): number {
    this.lastSeconds = this.originSeconds + this.slot++ / this.context.nominalRateHz;
    return this.lastSeconds;
  }

  leaveGap(slots: number): void {
    this.slot += Math.max(0, slots);
  }

  lift(): void {
    this.isLaid = false;
    this.waitingSinceSeconds = NaN;
  }

  /** The stamp of a sample that is off the grid. If the time has come, the grid is laid through it. */
  stampOffGrid({ position, seconds }: Pick<FittedSample, "position" | "seconds">): number {
    const { tracker, nominalRateHz } = this.context;
    this.lastSeconds = Math.max(seconds, this.lastSeconds + leastRiseSeconds(this.context));
    if (Number.isNaN(this.waitingSinceSeconds)) this.waitingSinceSeconds = seconds;
    const waitedSeconds = seconds - this.waitingSinceSeconds;
    const isSure = tracker.noiseSeconds * nominalRateHz < 0.25;
    const lagSeconds = Math.abs(this.lastSeconds - tracker.secondsAt(position));
    const hasCaughtUp = lagSeconds * nominalRateHz < 0.25;
    if (
      waitedSeconds >= WARM_UP_SECONDS[isSure ? "least" : "most"] &&
      hasCaughtUp &&
      !tracker.isRateFarOff
    ) {
      this.isLaid = true;
      this.originSeconds = this.lastSeconds;
      this.slot = 1;
    }
    return this.lastSeconds;
  }
}
