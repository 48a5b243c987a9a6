import { BINS } from "../tuning.js";
import type { Burst } from "./points.js";

/** Joins arrivals that had waited together: they follow each other far faster than they were taken. */
export class BurstJoiner {
  private open: Burst | undefined;
  private lastHostSeconds = NaN;

  /** Takes an arrival, by its last sample. Returns the burst before it, if it begins a new one. */
  add(hostSeconds: number, deviceSeconds: number, samples: number): Burst | undefined {
    const { open } = this;
    const takenSeconds = deviceSeconds - (open?.deviceSeconds ?? NaN);
    const hasWaited =
      Math.abs(hostSeconds - this.lastHostSeconds) <
      Math.min(BINS.sameBurstSeconds, BINS.burstPace * takenSeconds);
    this.lastHostSeconds = hostSeconds;
    this.open = {
      deviceSeconds,
      offsetSeconds: hostSeconds - deviceSeconds,
      samples: hasWaited ? open!.samples + samples : samples,
    };
    return hasWaited ? undefined : open;
  }

  /** Ends the newest burst, which could still have grown. */
  close(): Burst | undefined {
    const { open } = this;
    this.open = undefined;
    return open;
  }
}
