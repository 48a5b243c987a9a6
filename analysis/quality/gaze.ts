import type { SampleBlock } from "../../core/stream/samples.js";
import { asNumbers } from "./numbers.js";

const LOST_GAZE_MARKS = [0, -1];
/** With fewer marked dropouts, the tracker may hold its last value instead. */
const LEAST_MARKED_DROPOUTS = 5;
/** A tracker that repeats its values more often than this does so while it sees the eye. */
const MOST_HELD_SHARE = 0.4;
/** No eye is so still for this long, however the tracker smooths. */
const FROZEN_SECONDS = 2;

/** Whether a coordinate is one that trackers write while they see no eye. */
export function marksLostGaze(value: number): boolean {
  return LOST_GAZE_MARKS.includes(value) || !Number.isFinite(value);
}

/** Whether a repeated position means lost gaze. `heldShare` counts marked and repeated samples. */
export function holdsLostGaze(markedDropouts: number, heldShare: number): boolean {
  return markedDropouts < LEAST_MARKED_DROPOUTS && heldShare < MOST_HELD_SHARE;
}

/** A `held` sample repeats the one before. Only the stream as a whole shows what that means. */
export const GAZE = { seen: 0, lost: 1, held: 2 } as const;

/** Counts the samples in which a tracker saw at least one eye, live or stored. */
export class GazeMeter {
  private readonly counts = [0, 0, 0];
  private readonly previous: Float64Array;
  private markedDropouts = 0;
  private wasMarked = false;
  private movedSeconds = NaN;

  constructor(
    private readonly channelCount: number,
    private readonly channels: readonly number[],
  ) {
    this.previous = new Float64Array(channels.length).fill(NaN);
  }

  /** Gives each sample's state, as one of `GAZE`. */
  add({ stampsSeconds, values }: SampleBlock): Uint8Array {
    const numbers = asNumbers(values);
    return Uint8Array.from(stampsSeconds, (seconds, sample) => {
      let [isMarked, isHeld] = [true, true];
      for (let at = 0; at < this.channels.length; at++) {
        const value = numbers[sample * this.channelCount + this.channels[at]!]!;
        if (!marksLostGaze(value)) {
          isMarked = false;
          isHeld &&= value === this.previous[at];
        }
        this.previous[at] = value;
      }
      if (isMarked && !this.wasMarked) this.markedDropouts++;
      this.wasMarked = isMarked;
      if (!isHeld) this.movedSeconds = seconds;
      const isLost = isMarked || seconds - this.movedSeconds > FROZEN_SECONDS;
      const state = isLost ? GAZE.lost : isHeld ? GAZE.held : GAZE.seen;
      this.counts[state]!++;
      return state;
    });
  }

  isHeldLost(): boolean {
    const [seen = 0, lost = 0, held = 0] = this.counts;
    return holdsLostGaze(this.markedDropouts, (lost + held) / (seen + lost + held));
  }

  validCount(): number {
    return this.counts[GAZE.seen]! + (this.isHeldLost() ? 0 : this.counts[GAZE.held]!);
  }
}
