import { median } from "../statistics.js";
import { NOMINAL_PRIOR, fitOpening } from "./fit/opening.js";
import { floorSdAt, heightAbove, type Burst, type Floor } from "./fit/points.js";
import { MAX_RATE_ERROR } from "./rate-limits.js";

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
export const HUGE_STEP_SECONDS = 0.5;
/** How long lateness must be steady. A stall's backlog drains, and congestion comes and goes. */
const WAIT_SECONDS = { afterSilence: 0.2, plain: 0.5, slight: 1.5, gradual: 8, withCounter: 60 };
const LONG_SILENCE_SECONDS = 0.2;
const MIN_LATE_BURSTS = 5;
/** This much of the end of a long late run is judged. */
const JUDGED_SECONDS = 20;
const MIN_EARLY_BURSTS = 3;
const CHECK_EVERY_SECONDS = 0.05;

/** How far from the floor an arrival must be to hint at a step. */
export function stepThreshold(floor: Floor, deviceSeconds: number): number {
  return 0.001 + 6 * floor.noiseSeconds + 4 * floorSdAt(floor, deviceSeconds);
}

/** How far above its floor a calm link's arrivals mostly stay. */
export function stepTolerance(floor: Floor, deviceSeconds: number): number {
  return floor.spreadSeconds + stepThreshold(floor, deviceSeconds);
}

/** Tells a lasting step in the arrivals from a stall or a spell of congestion. */
export class StepWatch {
  private late: Burst[] = [];

  private early: Burst[] = [];
  private checkedDeviceSeconds = -Infinity;

  /** `isCongested`: the link is known to be so, until an arrival is on time again. */
  constructor(
    private readonly couldBeLoss: CouldBeLoss,
    private isCongested = false,
  ) {}

  /** Whether the last burst came too early to be believed on its own. */
  get isDoubtful(): boolean {
    return this.early.length > 0;
  }

  /** For how long every arrival has been late. */
  private get lateSeconds(): number {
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

      this.isCongested = false;
      return undefined;
    }
    this.late.push(burst);
    if (this.lateSeconds > 10 * WAIT_SECONDS.withCounter)
      this.late.splice(0, this.late.length >> 1);
    const checkEvery = Math.min(2, Math.max(CHECK_EVERY_SECONDS, this.lateSeconds / 20));
    if (burst.deviceSeconds - this.checkedDeviceSeconds < checkEvery) return undefined;
    this.checkedDeviceSeconds = burst.deviceSeconds;
    return this.findLateStep(floor);
  }

  private findLateStep(floor: Floor): Step | undefined {
    const { late } = this;
    if (late.length < MIN_LATE_BURSTS) return undefined;
    if (this.lateSeconds > WAIT_SECONDS.withCounter) return findNewFloor(late, floor);
    const seconds = lowest(late.slice(-Math.max(MIN_LATE_BURSTS - 1, late.length >> 2)), floor);
    const tolerance = stepTolerance(floor, late.at(-1)!.deviceSeconds);
    if (seconds < HUGE_STEP_SECONDS && !this.couldBeLoss(seconds, tolerance)) return undefined;
    const bursts = sinceBelow(late, floor, seconds - tolerance);
    const wait = this.waitFor(seconds, late.slice(0, -bursts.length), floor, tolerance);
    if (bursts.length < MIN_LATE_BURSTS || heardSeconds(bursts) < wait) return undefined;
    const heights = since(bursts, wait).map((burst) => heightAbove(floor, burst));
    const least = lowest(bursts, floor);
    const calmSpread = 0.001 + 1.5 * floor.spreadSeconds + 2 * floor.noiseSeconds;
    // A backlog that is still draining was higher a moment ago.
    const isSteady =
      Math.min(...heights.slice(0, heights.length >> 1)) - least < calmSpread &&
      median(heights) - least < calmSpread;
    return isSteady && !isClimbing(bursts, floor) ? { seconds: least, bursts } : undefined;
  }

  /** The more suddenly arrivals became late, the sooner it is plain that they will stay so. */
  private waitFor(
    seconds: number,
    before: readonly Burst[],
    floor: Floor,
    tolerance: number,
  ): number {
    const wasSeconds = before.length > 0 ? lowest(before.slice(-3), floor) : 0;
    const riseSeconds = seconds - wasSeconds;
    if (riseSeconds > LONG_SILENCE_SECONDS) return WAIT_SECONDS.afterSilence;
    if (this.isCongested || spanOf(before) > WAIT_SECONDS.slight) return WAIT_SECONDS.gradual;
    const highest = Math.max(0, ...before.slice(-3).map((burst) => heightAbove(floor, burst)));
    if (highest < tolerance && seconds > 2 * tolerance) return WAIT_SECONDS.plain;
    // One late burst before the step may be chance. Several are a backlog that builds up.
    const isAbrupt = before.length <= 1 || highest < tolerance || seconds - highest > 2 * tolerance;
    return WAIT_SECONDS[isAbrupt ? "slight" : "gradual"];
  }
}

/** Ever later, and faster than drift explains: the device runs far below its nominal rate. */
function isClimbing(bursts: readonly Burst[], floor: Floor): boolean {
  const half = bursts.length >> 1;
  const riseSeconds = lowest(bursts.slice(half), floor) - lowest(bursts.slice(0, half), floor);
  return riseSeconds > MAX_RATE_ERROR * spanOf(bursts.slice(0, half + 1));
}

/** Arrivals that keep as close to a line of their own as they did to the old one: the link or rate changed. */
function findNewFloor(late: readonly Burst[], floor: Floor): Step | undefined {
  const line = fitOpening(since(late, JUDGED_SECONDS), NOMINAL_PRIOR);
  if (line.spreadSeconds > 2 * floor.spreadSeconds + 0.001) return undefined;
  const tolerance = stepThreshold(floor, floor.deviceSeconds) + 2 * floor.spreadSeconds;
  return { seconds: heightAbove(floor, line), bursts: sinceBelow(late, line, -tolerance) };
}

/** The bursts of the last `seconds`, and never just one or two. */
function since(bursts: readonly Burst[], seconds: number): Burst[] {
  const from = bursts.at(-1)!.deviceSeconds - seconds;
  return bursts.filter(
    (burst, index) => burst.deviceSeconds >= from || index >= bursts.length - MIN_LATE_BURSTS,
  );
}

function spanOf(bursts: readonly Burst[]): number {
  return bursts.length > 0 ? bursts.at(-1)!.deviceSeconds - bursts[0]!.deviceSeconds : 0;
}

/** Their span, less its longest gap: an outage is no evidence. */
function heardSeconds(bursts: readonly Burst[]): number {
  let gapSeconds = 0;
  for (let index = 1; index < bursts.length; index++) {
    gapSeconds = Math.max(
      gapSeconds,
      bursts[index]!.firstDeviceSeconds - bursts[index - 1]!.deviceSeconds,
    );
  }
  return spanOf(bursts) - gapSeconds;
}

function lowest(bursts: readonly Burst[], floor: Floor): number {
  return bursts.reduce((least, burst) => Math.min(least, heightAbove(floor, burst)), Infinity);
}

/** The bursts after the last one that was lower than `height`. */
function sinceBelow(bursts: readonly Burst[], floor: Floor, height: number): Burst[] {
  return bursts.slice(bursts.findLastIndex((burst) => heightAbove(floor, burst) < height) + 1);
}
