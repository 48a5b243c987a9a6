import { isDiscrete } from "../../stream/channels.js";
import { EDIT_ADDED, EDIT_NONE, editMerged } from "../edits.js";
import { Grid } from "./grid.js";
import { eventTest, type FittedSample, type Mode, type ModeContext } from "./mode.js";

/** An error against the drift comes from the fit, not the clock. Up to this size, the drift will undo it. */
const AGAINST_DRIFT_SAMPLES = 1.25;
/** With next to no drift, the fit's noise would otherwise undo each edit a second later. */
const REVERSAL_SAMPLES = 0.75;
/** A larger change in the fit is a step in time, which no edit should hide. */
const MAX_CORRECTION = { samples: 2, seconds: 0.002 };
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
  private nextTickSeconds = -Infinity;
  /** Samples still to add, or if negative to remove. */
  private due = 0;
  private justRemoved = 0;
  private lastDirection = 0;
  /** The sample at hand follows a gap, so it is neither edited nor merged with the one before. */
  private followsGap = false;

  constructor(private readonly context: ModeContext) {
    this.grid = new Grid(context);
    this.isDiscrete = context.channels.map(isDiscrete);
    this.differInEvent = eventTest(context.channels);
    this.lastSent = new Float64Array(context.channels.length);
  }

  take(sample: FittedSample): void {
    this.followsGap = this.grid.isLaid && this.keepGap(sample);
    if (this.grid.isLaid && sample.seconds >= this.nextTickSeconds) this.tick(sample);
    this.lastPosition = sample.position;
    this.lastSeconds = sample.seconds;
    if (!this.grid.isLaid) return this.send(this.grid.stampOffGrid(sample), sample);

    // An edit waits a sample rather than drop or double the start of a marker.
    const mayEdit =
      this.due !== 0 && !this.followsGap && !this.differInEvent(sample.values, this.lastSent);
    if (mayEdit && this.due < 0 && this.justRemoved < MAX_REMOVED_IN_A_ROW) {
      this.due++;
      this.justRemoved++;
      this.removedSamples++;
      return;
    }
    this.send(this.grid.takeSlot(), sample);
    for (; mayEdit && this.due > 0; this.due--) {
      this.context.emit(this.grid.takeSlot(), sample.index, sample.values, EDIT_ADDED);
      this.addedSamples++;
    }
  }

  private send(seconds: number, { index, values }: FittedSample): void {
    const { lastSent, justRemoved } = this;
    for (let channel = 0; channel < values.length; channel++) {
      const isMerged = justRemoved > 0 && !this.followsGap && !this.isDiscrete[channel];
      lastSent[channel] = isMerged ? (lastSent[channel]! + values[channel]!) / 2 : values[channel]!;
    }
    this.context.emit(
      seconds,
      index,
      lastSent,
      justRemoved > 0 ? editMerged(justRemoved) : EDIT_NONE,
    );
    this.justRemoved = 0;
  }

  /** Lost samples leave their slots empty. */
  private keepGap({ position, seconds }: FittedSample): boolean {
    const lost = Math.round(position - this.lastPosition) - 1;
    const missing =
      Math.round((seconds - this.lastSeconds) / this.context.tracker.periodSeconds) - 1;
    if (lost < 1 && missing < 2) return false;
    const behind = this.grid.samplesAfterNext(seconds) - this.due;
    this.grid.leaveGap(Math.abs(behind - lost) < 1 ? lost : Math.round(behind));
    return true;
  }

  private tick({ seconds }: FittedSample): void {
    const { nominalRateHz, tracker } = this.context;
    // Ticks keep their phase. If it crept, events once a second would see the error's sawtooth as drift.
    const lateSeconds = seconds - this.nextTickSeconds;
    this.nextTickSeconds = seconds + 1 - (Number.isFinite(lateSeconds) ? lateSeconds % 1 : 0);
    const driftInSecond = nominalRateHz - 1 / tracker.periodSeconds;
    const error = this.grid.samplesAfterNext(seconds) + driftInSecond / 2;
    const isAgainstDrift = error * driftInSecond < 0;
    const mostSamples = isAgainstDrift
      ? AGAINST_DRIFT_SAMPLES + tracker.uncertaintySeconds * nominalRateHz
      : MAX_CORRECTION.samples + 2 * Math.abs(driftInSecond);
    const isSlightReversal = error * this.lastDirection < 0 && Math.abs(error) < REVERSAL_SAMPLES;
    if (
      Math.abs(error) > mostSamples + MAX_CORRECTION.seconds * nominalRateHz ||
      tracker.isRateFarOff
    )
      this.grid.lift();
    this.due = this.grid.isLaid && !isAgainstDrift && !isSlightReversal ? Math.round(error) : 0;
    this.lastDirection = Math.sign(this.due) || this.lastDirection;
  }
}
