import { ClockTracker } from "./clock-tracker.js";
import type { Arrival, DeviceClock } from "./types.js";

/** Small corrections are spread out, so that the time between samples stays within 0.2 %. */
const MAX_SLEW = 0.002;
/** A larger correction is made at once. */
const MAX_SLEWED_SECONDS = 0.001;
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

  constructor(clock: DeviceClock) {
    this.tracker = new ClockTracker(clock);
    this.leastRiseSeconds = leastRiseSeconds(clock);
  }

  push(arrival: Arrival): Stamped {
    const { tracker } = this;
    const positions = new Float64Array(arrival.sampleCount);
    const stampsSeconds = new Float64Array(arrival.sampleCount).fill(NaN);
    tracker.push(arrival, positions);
    const { periodSeconds } = tracker;
    for (let sample = 0; sample < positions.length; sample++) {
      const position = positions[sample]!;
      if (Number.isNaN(position)) continue;
      const fitted = tracker.secondsAt(position);
      const elapsed = (position - this.lastPosition) * periodSeconds;
      const error = fitted - (this.lastSeconds + elapsed);
      const left = Math.abs(error) - MAX_SLEW * elapsed;
      const slewed =
        left > 0 && left < MAX_SLEWED_SECONDS ? fitted - Math.sign(error) * left : fitted;
      this.lastSeconds = Math.max(slewed, this.lastSeconds + this.leastRiseSeconds);
      this.lastPosition = position;
      stampsSeconds[sample] = this.lastSeconds;
    }
    return { positions, stampsSeconds };
  }
}
