// Windows wakes a sleeping reader on a tick. Packets that keep in step with it all wait equally long, so
// their delays show no levels. Only the arrival times tell that up to a tick of drift is hidden.
import { median } from "../../statistics.js";
import { BINS, TICK } from "../tuning.js";
import type { Point } from "./points.js";

/** By how much one arrival misses a whole number of ticks after another. */
function slipSeconds(from: Point, to: Point): number {
  const apart = to.deviceSeconds + to.offsetSeconds - from.deviceSeconds - from.offsetSeconds;
  return apart - TICK.seconds * Math.round(apart / TICK.seconds);
}

/** Whether most arrived at one phase of the tick. The middle one always does, so two more must. */
export function areOnTick(bursts: readonly Point[]): boolean {
  const middle = bursts[bursts.length >> 1]!;
  let onTick = 0;
  for (const burst of bursts)
    if (Math.abs(slipSeconds(middle, burst)) < TICK.scatterSeconds) onTick++;
  return onTick - 1 > bursts.length / 2;
}

/** Whether the phase stays, as far as can be told. A device's own crystal slips against the host's. */
export function keepTickPhase(points: readonly Point[], scatterSeconds: number): boolean {
  // A step in the offsets spoils only a third of the pairs at the longest lag. The shorter lags rule out
  // a slip of whole ticks.
  for (let lag = 1; lag <= points.length / 4; lag *= 2) {
    const later = points.slice(lag);
    const slip = median(later.map((point, index) => slipSeconds(points[index]!, point)));
    if (Math.abs(slip) > scatterSeconds + TICK.rateError * lag * BINS.seconds) return false;
  }
  return true;
}
