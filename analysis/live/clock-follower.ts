import type { ClockOffset } from "../../core/lsl/transport.js";
import { median } from "../../core/statistics.js";

const KEPT_MEASUREMENTS = 5;
/** Faster than any two crystals part, and too slow to disturb the spacing of samples. */
const SLEW_RATE = 1e-3;
/** Further off, the sender's clock was set, and slewing would take minutes. */
const STEP_SECONDS = 0.05;

/** Moves a sender's stamps to this host's clock, without adding the noise of each measurement to them. */
export class ClockFollower {
  private readonly measured: ClockOffset[] = [];
  private targetSeconds = 0;
  private offsetSeconds: number | undefined;
  private lastSenderSeconds = 0;

  add(measurement: ClockOffset): void {
    const { measured } = this;
    if (measured.push(measurement) > KEPT_MEASUREMENTS) measured.shift();
    // A sender on this host shares its clock, and then a measurement is nothing but error.
    const isSameClock = measured.every(
      ({ offsetSeconds, roundTripSeconds }) => Math.abs(offsetSeconds) <= roundTripSeconds / 2,
    );
    this.targetSeconds = isSameClock
      ? 0
      : median(measured.map(({ offsetSeconds }) => offsetSeconds));
  }

  toHost(stampsSeconds: Float64Array): Float64Array {
    return stampsSeconds.map((senderSeconds) => {
      if (!Number.isFinite(senderSeconds)) return senderSeconds;
      const errorSeconds = this.targetSeconds - (this.offsetSeconds ?? Infinity);
      const limitSeconds = SLEW_RATE * Math.abs(senderSeconds - this.lastSenderSeconds);
      this.lastSenderSeconds = senderSeconds;
      this.offsetSeconds =
        Math.abs(errorSeconds) > STEP_SECONDS
          ? this.targetSeconds
          : this.offsetSeconds! + Math.min(Math.max(errorSeconds, -limitSeconds), limitSeconds);
      return senderSeconds + this.offsetSeconds;
    });
  }
}
