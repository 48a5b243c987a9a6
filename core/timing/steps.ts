import { median } from "../statistics.js";
import { floorSdAt, heightAbove, type Burst, type Floor } from "./fit/points.js";

/** Arrivals that stay off the floor by a steady amount: the time line is broken. */
export interface Step {
  /** Positive if samples now come later than their number says. */
  seconds: number;
  /** Those since the break. */
  bursts: Burst[];
}

/** Whether a step of this size could be samples that went missing unseen. */
export type CouldBeLoss = (stepSeconds: number, toleranceSeconds: number) => boolean;

/** No link holds a steady backlog this long. */
const HUGE_STEP_SECONDS = 0.5;
/** How long lateness must be steady. A stall's backlog drains, and congestion comes and goes. */
const WAIT_SECONDS = { afterSilence: 0.4, abrupt: 1.5, gradual: 8, withCounter: 90 };
const LONG_SILENCE_SECONDS = 0.2;
const MIN_LATE_BURSTS = 6;
const MIN_EARLY_BURSTS = 3;
const CHECK_EVERY_SECONDS = 0.1;

/** How far from the floor an arrival must be to hint at a step. */
export function stepThreshold(floor: Floor, deviceSeconds: number): number {
  return 0.001 + 6 * floor.noiseSeconds + 4 * floorSdAt(floor, deviceSeconds);
}

/** Tells a lasting step in the arrivals from a stall or a spell of congestion. */
export class StepWatch {
  private late: Burst[] = [];
  private early: Burst[] = [];
  private checkedDeviceSeconds = -Infinity;

  constructor(private readonly couldBeLoss: CouldBeLoss) {}

  /** Whether the last burst came too early to be believed on its own. */
  get isDoubtful(): boolean {
    return this.early.length > 0;
  }

  /** For how long every arrival has been late. */
  get lateSeconds(): number {
    return spanOf(this.late);
  }

  add(burst: Burst, floor: Floor): Step | undefined {
    const height = heightAbove(floor, burst);
    const threshold = stepThreshold(floor, burst.deviceSeconds);
    if (height < -threshold) {
      this.late = [];
      if (this.early.push(burst) < MIN_EARLY_BURSTS) return undefined;
      return { seconds: lowest(this.early, floor), bursts: this.early };
    }
    if (this.early.length > 0) this.early = [];
    if (height <= threshold) {
      if (this.late.length > 0) this.late = [];
      return undefined;
    }
    this.late.push(burst);
    const checkEvery = Math.max(CHECK_EVERY_SECONDS, this.lateSeconds / 20);
    if (burst.deviceSeconds - this.checkedDeviceSeconds < checkEvery) return undefined;
    this.checkedDeviceSeconds = burst.deviceSeconds;
    return this.findLateStep(floor);
  }

  private findLateStep(floor: Floor): Step | undefined {
    const { late } = this;
    if (late.length < MIN_LATE_BURSTS) return undefined;
    const seconds = lowest(late.slice(late.length >> 1), floor);
    if (this.lateSeconds > WAIT_SECONDS.withCounter) {
      return { seconds, bursts: sinceBelow(late, floor, seconds - floor.spreadSeconds) };
    }
    const tolerance = floor.spreadSeconds + stepThreshold(floor, late.at(-1)!.deviceSeconds);
    if (seconds < HUGE_STEP_SECONDS && !this.couldBeLoss(seconds, tolerance)) return undefined;
    const bursts = sinceBelow(late, floor, seconds - tolerance);
    const abruptWait =
      seconds > LONG_SILENCE_SECONDS ? WAIT_SECONDS.afterSilence : WAIT_SECONDS.abrupt;
    const isAbrupt = late.length - bursts.length <= 1;
    const wait = isAbrupt ? abruptWait : WAIT_SECONDS.gradual;
    if (bursts.length < MIN_LATE_BURSTS || spanOf(bursts) < wait) return undefined;
    const recent = bursts.slice(-Math.max(MIN_LATE_BURSTS, bursts.length >> 1));
    const usual = median(recent.map((burst) => heightAbove(floor, burst)));
    return usual - seconds < floor.spreadSeconds + tolerance ? { seconds, bursts } : undefined;
  }
}

function spanOf(bursts: readonly Burst[]): number {
  return bursts.length > 0 ? bursts.at(-1)!.deviceSeconds - bursts[0]!.deviceSeconds : 0;
}

function lowest(bursts: readonly Burst[], floor: Floor): number {
  return bursts.reduce((least, burst) => Math.min(least, heightAbove(floor, burst)), Infinity);
}

/** The bursts after the last one that was lower than `height`. */
function sinceBelow(bursts: readonly Burst[], floor: Floor, height: number): Burst[] {
  return bursts.slice(bursts.findLastIndex((burst) => heightAbove(floor, burst) < height) + 1);
}
