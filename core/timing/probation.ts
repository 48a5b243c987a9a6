import { median } from "../statistics.js";
import type { LiveFit } from "./fit/live-fit.js";
import { heightAbove, type Burst } from "./fit/points.js";
import { stepTolerance } from "./steps.js";

/** Congestion that passed for a step shows itself within this long, by wavering. */
const WATCHED_SECONDS = { least: 1.5, most: 5 };
/** For this long, a return to the old floor shows that the step was only a backlog. */
const RETURN_SECONDS = 120;

/** Keeps the fit from before a late step, until it is plain that the step was real. */
export class Probation {
  private readonly heights: number[] = [];

  constructor(
    readonly former: LiveFit,
    private readonly stepSeconds: number,
    private readonly fromDeviceSeconds: number,
  ) {}

  isRefutedBy(burst: Burst): boolean {
    const sinceSeconds = burst.deviceSeconds - this.fromDeviceSeconds;
    if (sinceSeconds > RETURN_SECONDS) return false;
    const { floor } = this.former;
    const height = heightAbove(floor, burst) - this.stepSeconds;
    const tolerance = stepTolerance(floor, burst.deviceSeconds);
    if (height < -Math.max(tolerance, this.stepSeconds / 2)) return true;
    if (sinceSeconds > WATCHED_SECONDS.most) return false;
    this.heights.push(height);
    return (
      sinceSeconds > WATCHED_SECONDS.least &&
      median(this.heights) - Math.min(...this.heights) > 1.5 * tolerance
    );
  }
}
