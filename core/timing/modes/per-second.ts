import { isDiscrete } from "../../stream/channels.js";
import { EDIT_ADDED, EDIT_NONE, editMerged } from "../edits.js";
import { MAX_RATE_ERROR } from "../rate-limits.js";
import { Grid } from "./grid.js";
import { eventTest, type FittedSample, type Mode, type ModeContext } from "./mode.js";

/** An edit against the drift would soon be undone, so it takes an error of this many samples. */
const AGAINST_DRIFT_SAMPLES = 1.25;
/** Fits the edit channel of an 8-bit stream. */
const MAX_REMOVED_IN_A_ROW = 127;

/** Once a second, repeats or removes samples so that the stream keeps its nominal rate. */
export class PerSecond implements Mode {
  addedSamples = 0;
  removedSamples = 0;
  private readonly grid: Grid;
  private readonly isDiscrete: boolean[];
  private readonly differInEvent: ReturnType<typeof eventTest>;
  private readonly lastSent: Float64Array;
  private lastPosition = NaN;
  private lastSeconds = NaN;
  private nextTickPosition = -Infinity;
  /** Samples still to add, or if negative to remove. */
  private due = 0;
  private justRemoved = 0;

  constructor(private readonly context: ModeContext) {
    this.grid = new Grid(context);
    this.isDiscrete = context.channels.map(isDiscrete);
    this.differInEvent = eventTest(context.channels);
    this.lastSent = new Float64Array(context.channels.length);
  }

  take(sample: FittedSample): void {
    if (this.grid.isLaid) this.keepGap(sample);
    if (this.grid.isLaid && sample.position >= this.nextTickPosition) this.tick(sample);
    this.lastPosition = sample.position;
    this.lastSeconds = sample.seconds;
    if (!this.grid.isLaid) return this.send(this.grid.stampOffGrid(sample), sample.values);

    // An edit waits a sample rather than drop or double the start of a marker.
    const mayEdit = this.due !== 0 && !this.differInEvent(sample.values, this.lastSent);
    if (mayEdit && this.due < 0 && this.justRemoved < MAX_REMOVED_IN_A_ROW) {
      this.due++;
      this.justRemoved++;
      this.removedSamples++;
      return;
    }
    this.send(this.grid.takeSlot(), sample.values);
    for (; mayEdit && this.due > 0; this.due--) {
      this.context.emit(this.grid.takeSlot(), sample.values, EDIT_ADDED);
      this.addedSamples++;
    }
  }

  private send(seconds: number, values: Float64Array): void {
    const { lastSent, justRemoved } = this;
    for (let channel = 0; channel < values.length; channel++) {
      const isMerged = justRemoved > 0 && !this.isDiscrete[channel];
      lastSent[channel] = isMerged ? (lastSent[channel]! + values[channel]!) / 2 : values[channel]!;
    }
    this.context.emit(seconds, lastSent, justRemoved > 0 ? editMerged(justRemoved) : EDIT_NONE);
    this.justRemoved = 0;
  }

  /** Lost samples leave their slots empty. */
  private keepGap({ position, seconds }: FittedSample): void {
    const lost = Math.round(position - this.lastPosition) - 1;
    const missing =
      Math.round((seconds - this.lastSeconds) / this.context.tracker.periodSeconds) - 1;
    if (lost < 1 && missing < 2) return;
    const behind = this.grid.samplesAfterNext(seconds) - this.due;
    this.grid.leaveGap(Math.abs(behind - lost) < 1 ? lost : Math.round(behind));
  }

  private tick({ position, seconds }: FittedSample): void {
    const { nominalRateHz, tracker } = this.context;
    this.nextTickPosition = position + 1 / tracker.periodSeconds;
    const driftInSecond = nominalRateHz - 1 / tracker.periodSeconds;
    const error = this.grid.samplesAfterNext(seconds) + driftInSecond / 2;
    const isAgainstDrift = error * driftInSecond < 0 && Math.abs(error) < AGAINST_DRIFT_SAMPLES;
    this.due = isAgainstDrift ? 0 : Math.round(error);
    const isBeyondDrift =
      Math.abs(this.due) >
      2 +
        Math.min(2 * Math.abs(driftInSecond), 2 * MAX_RATE_ERROR * nominalRateHz) +
        0.002 * nominalRateHz;
    if (isBeyondDrift || tracker.isRateFarOff) {
      this.due = 0;
      this.grid.lift();
    }
  }
}
