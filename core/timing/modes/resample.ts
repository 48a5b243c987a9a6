import { SINC_HALF_WIDTH, sincWeights } from "../../sinc.js";
import { isDiscrete } from "../../stream/channels.js";
import { MAX_RATE_ERROR } from "../rate-limits.js";
import { Grid } from "./grid.js";
import { eventTest, type FittedSample, type Mode, type ModeContext } from "./mode.js";

const TAPS = 2 * SINC_HALF_WIDTH;
const HISTORY = 2 * TAPS;
/** A change in the fit is made up over this long, so that the signal never jumps. */
const STEERING_SECONDS = 0.25;
/** An error beyond this is a break in the time line, not a change in the fit. */
const MAX_ERROR_SECONDS = 0.02;
/** How far discrete channels may fall behind or run ahead to keep a marker, in samples. */
const MAX_MARKER_SLIP = 3;

/**
 * Interpolates to the nominal grid. A sample goes out once half the kernel's width has come in after
 * it, stamped with its own time, so the delay is in delivery only. Nothing is interpolated across a gap.
 */
export class Resampler implements Mode {
  private readonly grid: Grid;
  private readonly isDiscrete: boolean[];
  private readonly differInEvent: ReturnType<typeof eventTest>;
  private readonly rows: Float64Array[];
  private readonly stamps = new Float64Array(HISTORY);
  private readonly indices = new Float64Array(HISTORY);
  private readonly weights = new Float64Array(TAPS);
  private readonly output: Float64Array;
  /** Samples in the unbroken run so far. */
  private count = 0;
  private lastPosition = NaN;
  /** Where in the run the next output lies. */
  private cursor = 0;
  private discreteIndex = -1;

  constructor(private readonly context: ModeContext) {
    const { channels } = context;
    this.grid = new Grid(context);
    this.isDiscrete = channels.map(isDiscrete);
    this.differInEvent = eventTest(channels);
    this.rows = Array.from({ length: HISTORY }, () => new Float64Array(channels.length));
    this.output = new Float64Array(channels.length);
  }

  take(sample: FittedSample): void {
    if (this.count > 0 && this.isBreak(sample)) this.beginRun(sample);
    this.lastPosition = sample.position;
    this.rows[this.count % HISTORY]!.set(sample.values);
    this.indices[this.count % HISTORY] = sample.index;
    this.stamps[this.count++ % HISTORY] = sample.seconds;
    if (this.grid.isLaid) return this.emitUpTo(this.count - 1 - SINC_HALF_WIDTH);
    this.context.emit(this.grid.stampOffGrid(sample), sample.index, sample.values);
    this.discreteIndex = this.count - 1;
    this.cursor = this.discreteIndex + this.step();
  }

  flush(): void {
    if (this.grid.isLaid) this.emitUpTo(this.count - 0.5);
  }

  private step(): number {
    return 1 / (this.context.nominalRateHz * this.context.tracker.periodSeconds);
  }

  private isBreak({ position, seconds }: FittedSample): boolean {
    const { tracker } = this.context;
    const advance = position - this.lastPosition;
    const surplus =
      seconds - this.stamps[(this.count - 1) % HISTORY]! - advance * tracker.periodSeconds;
    return advance >= 1.5 || surplus > Math.max(MAX_ERROR_SECONDS, tracker.periodSeconds);
  }

  private beginRun({ seconds }: FittedSample): void {
    this.flush();
    this.grid.leaveGap(Math.round(this.grid.samplesAfterNext(seconds)));
    this.cursor = Math.max(-0.5, -this.grid.samplesAfterNext(seconds) * this.step());
    this.count = 0;
    this.discreteIndex = -1;
  }

  private emitUpTo(lastCursor: number): void {
    const { nominalRateHz, tracker } = this.context;
    while (this.cursor < lastCursor) {
      const nearest = this.clamp(Math.round(this.cursor));
      const seconds =
        this.stamps[nearest % HISTORY]! + (this.cursor - nearest) * tracker.periodSeconds;
      const lateSamples = this.grid.samplesAfterNext(seconds);
      if (Math.abs(lateSamples) > 2 + MAX_ERROR_SECONDS * nominalRateHz || tracker.isRateFarOff) {
        return this.leaveGrid();
      }
      this.interpolate(this.nextDiscreteRow(nearest));
      const index = this.indices[nearest % HISTORY]! + (this.cursor - nearest);
      this.context.emit(this.grid.takeSlot(), index, this.output);
      const steering = lateSamples / Math.max(2, STEERING_SECONDS * nominalRateHz);
      this.cursor += this.step() - Math.max(-MAX_RATE_ERROR, Math.min(MAX_RATE_ERROR, steering));
    }
  }

  /** Sends the samples that were held back as they are. */
  private leaveGrid(): void {
    this.grid.lift();
    while (++this.discreteIndex < this.count) {
      const values = this.row(this.discreteIndex);
      const seconds = this.stamps[this.discreteIndex % HISTORY]!;
      const index = this.indices[this.discreteIndex % HISTORY]!;
      this.context.emit(this.grid.stampOffGrid({ position: NaN, seconds }), index, values);
    }
  }

  /** The nearest sample, unless going there would drop or double the start of a marker. */
  private nextDiscreteRow(nearest: number): Float64Array {
    const last = this.discreteIndex;
    const atRisk = nearest > last ? last + 1 : last;
    const keepsMarker =
      Math.abs(nearest - last - 1) <= MAX_MARKER_SLIP &&
      this.differInEvent(this.row(atRisk), this.row(atRisk - 1));
    this.discreteIndex = this.clamp(
      keepsMarker ? last + 1 : Math.max(last, Math.min(nearest, last + 2)),
    );
    return this.row(this.discreteIndex);
  }

  private interpolate(discreteRow: Float64Array): void {
    const { output, weights } = this;
    const whole = Math.floor(this.cursor);
    sincWeights(this.cursor - whole, weights);
    output.fill(0);
    for (let tap = 0; tap < TAPS; tap++) {
      const row = this.row(whole - SINC_HALF_WIDTH + 1 + tap);
      const weight = weights[tap]!;
      for (let channel = 0; channel < output.length; channel++)
        output[channel]! += weight * row[channel]!;
    }
    for (let channel = 0; channel < output.length; channel++) {
      // One missing value must not spoil all those around it.
      if (this.isDiscrete[channel] || !Number.isFinite(output[channel]))
        output[channel] = discreteRow[channel]!;
    }
  }

  private clamp(index: number): number {
    return Math.max(0, Math.min(this.count - 1, index));
  }

  /** Beyond the ends of a run, its end samples are held. */
  private row(index: number): Float64Array {
    return this.rows[this.clamp(index) % HISTORY]!;
  }
}
