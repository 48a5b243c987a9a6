import { ClockTracker } from "./clock-tracker.js";
import { SLEW } from "./tuning.js";
import type { Arrival, ClockReport, DeviceClock } from "./types.js";

/** Stamps that have run ahead wait for the fit by rising this little. It is still seen in a CSV. */
export function leastRiseSeconds({ nominalRateHz }: DeviceClock): number {
  return Math.min(1e-5, 0.1 / nominalRateHz);
}

/** One arrival's samples. A duplicate has NaN in both. */
export interface Stamped {
  positions: Float64Array;
  stampsSeconds: Float64Array;
}

/** Stamps samples as they come: always rising, and from the past alone. */
export class LiveStamper {
  readonly tracker: ClockTracker;
  private readonly leastRiseSeconds: number;
  private lastPosition = NaN;
  private lastSeconds = -Infinity;
  private steppedSeconds = 0;
  /** How far the last arrival's stamps were from the fit. */
  private lagSeconds = 0;

  constructor(clock: DeviceClock) {
    this.tracker = new ClockTracker(clock);
    this.leastRiseSeconds = leastRiseSeconds(clock);
  }

  /** The fit's report, with a bound that holds for the last arrival's stamps. */
  report(): ClockReport {
    const report = this.tracker.report();
    report.uncertaintySeconds += this.lagSeconds;
    return report;
  }

  push(arrival: Arrival): Stamped {
    const { tracker } = this;
    const positions = new Float64Array(arrival.sampleCount);
    const stampsSeconds = new Float64Array(arrival.sampleCount).fill(NaN);
    tracker.push(arrival, positions);
    const { periodSeconds } = tracker;
    this.lagSeconds = 0;
    for (let sample = 0; sample < positions.length; sample++) {
      const position = positions[sample]!;
      if (Number.isNaN(position)) continue;
      const fitted = tracker.secondsAt(position);
      const elapsed = (position - this.lastPosition) * periodSeconds;
      // A step in time is made at once, and so is the first stamp.
      const expected = this.lastSeconds + elapsed + (tracker.steppedSeconds - this.steppedSeconds);
      const error = fitted - expected;
      const gentle = SLEW.gentle * elapsed;
      const size = Math.min(
        Math.abs(error),
        Math.max(gentle, Math.abs(error) - SLEW.maxGentleSeconds),
      );
      const slewed = expected + (error > 0 ? Math.min(size, SLEW.fast * elapsed) : -size);
      this.lastSeconds = Math.max(
        Number.isNaN(slewed) ? fitted : slewed,
        this.lastSeconds + this.leastRiseSeconds,
      );
      this.lagSeconds = Math.max(this.lagSeconds, Math.abs(this.lastSeconds - fitted));
      this.steppedSeconds = tracker.steppedSeconds;
      this.lastPosition = position;
      stampsSeconds[sample] = this.lastSeconds;
    }
    return { positions, stampsSeconds };
  }
}
