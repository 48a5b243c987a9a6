import { UserError } from "../../errors.js";
import { SINC_HALF_WIDTH, sincKernel } from "../../sinc.js";
import { channelRoles } from "../../stream/channel-kinds.js";
import { holdsPulses } from "../../stream/channels.js";
import { SampleWindow } from "./sample-window.js";
import type { TimedSignal } from "./time-base.js";

export interface Grid {
  startSeconds: number;
  rateHz: number;
}

/** Below this ratio of rates the difference is a clock's drift, and needs no low-pass. */
const LEAST_REDUCTION = 1.02;
/** Moves the kernel's transition down, so that it passes up to 0.39 of the new rate and stops from 0.54. */
const CUTOFF_MARGIN = 1.08;
/** A row this near to a sample, in periods, gets the sample as it is. */
const ON_SAMPLE = 1e-3;
const MAX_WINDOW_VALUES = 8 * 1024 * 1024;

/** Gives a signal's values at the rows of a grid, in order. A row in a gap is NaN. */
export class GridSampler {
  private readonly window: SampleWindow;
  private readonly width: number;
  /** How many times wider than a sample the kernel is, and how many samples it then reaches. */
  private readonly stretch: number;
  private readonly reach: number;
  private readonly discrete: { channel: number; isPulse: boolean }[];
  private readonly weights: Float64Array;
  private row = 0;
  /** The last sample at or before the row, and the ends of its run without a gap, as far as known. */
  private cursor = 0;
  private runStart = 0;
  private runLast = 0;
  private previousNearest = -1;

  /** With `copies`, each row gets the nearest sample, and nothing is interpolated. */
  constructor(
    private readonly signal: TimedSignal,
    private readonly grid: Grid,
    private readonly copies = false,
  ) {
    const { header } = signal.stream;
    const reduction = signal.rateHz / grid.rateHz;
    this.width = header.channelCount;
    this.stretch = reduction > LEAST_REDUCTION && !copies ? reduction * CUTOFF_MARGIN : 1;
    this.reach = Math.ceil(SINC_HALF_WIDTH * this.stretch);
    if (
      2 * Math.min(this.reach, signal.stream.sampleCount) * this.width > MAX_WINDOW_VALUES ||
      this.reach > MAX_WINDOW_VALUES
    ) {
      throw new UserError(
        `Filtering ${signal.stream.title} down to ${grid.rateHz} Hz takes too much memory: the limit is ${MAX_WINDOW_VALUES} values in the filter's window. Choose a higher rate, or fewer channels.`,
      );
    }
    this.weights = new Float64Array(2 * this.reach);
    this.discrete = channelRoles(header).flatMap((role, channel) =>
      role === "signal" ? [] : [{ channel, isPulse: holdsPulses(role) }],
    );
    this.window = new SampleWindow(signal.read()[Symbol.asyncIterator](), this.width);
  }

  /** The next rows, one after another. */
  async take(rows: number): Promise<Float64Array> {
    const values = new Float64Array(rows * this.width);
    for (let done = 0; done < rows; done++, this.row++) {
      const seconds = this.grid.startSeconds + this.row / this.grid.rateHz;
      while (!this.seek(seconds)) await this.window.advance(this.cursor - this.reach);
      this.fillRow(seconds, values.subarray(done * this.width, (done + 1) * this.width));
    }
    return values;
  }

  /** Reports the samples that had no place in time. */
  async close(warn: (text: string) => void): Promise<void> {
    await this.window.close();
    if (this.window.backwardCount === 0) return;
    warn(
      `In ${this.signal.stream.title}, ${this.window.backwardCount} samples are stamped before ` +
        "an earlier one, so they could not be placed at their own time.",
    );
  }

  private isGapAfter(sample: number): boolean {
    return sample + 1 >= this.window.end || this.signal.afterGaps.has(sample + 1);
  }

  /** False if more samples must be read first. */
  private seek(seconds: number): boolean {
    const { window } = this;
    while (this.cursor + 1 < window.end && window.secondsAt(this.cursor + 1) <= seconds) {
      if (this.isGapAfter(this.cursor++)) this.runStart = this.cursor;
    }
    if (!window.isComplete && this.cursor + this.reach + 1 >= window.end) return false;
    this.runLast = Math.max(this.runLast, this.cursor);
    while (this.runLast < this.cursor + this.reach && !this.isGapAfter(this.runLast))
      this.runLast++;
    return true;
  }

  private sample(index: number): Float64Array {
    const at = (index - this.window.start) * this.width;
    return this.window.values.subarray(at, at + this.width);
  }

  private fillRow(seconds: number, row: Float64Array): void {
    const { window, cursor, signal } = this;
    const since = seconds - window.secondsAt(cursor);
    const until = cursor + 1 < window.end ? window.secondsAt(cursor + 1) - seconds : Infinity;
    const nearest = until < since ? cursor + 1 : cursor;
    const distance = Math.min(Math.abs(since), until);
    const isInside = since >= 0 && cursor < this.runLast;
    // A sample at the edge of a gap still stands for the row that is nearest to it.
    if (!isInside && !(distance <= 0.5001 / Math.max(signal.rateHz, this.grid.rateHz))) {
      row.fill(NaN);
      return;
    }
    const isOnSample = this.copies || !isInside || distance * signal.rateHz < ON_SAMPLE;
    const fraction = isInside ? since / (since + until) : 0;
    if (this.stretch > 1 && (isInside || nearest === cursor)) this.convolve(fraction, nearest, row);
    else if (isOnSample) row.set(this.sample(nearest));
    else if (signal.isRegular) this.convolve(fraction, nearest, row);
    else this.joinLinearly(fraction, row);
    this.holdDiscrete(nearest, row);
  }

  private joinLinearly(fraction: number, row: Float64Array): void {
    const [before, after] = [this.sample(this.cursor), this.sample(this.cursor + 1)];
    row.set(before.map((value, channel) => value + (after[channel]! - value) * fraction));
  }

  /** Where the tap's values begin. Past the end of a run, its last sample is repeated. */
  private tapOffset(tap: number): number {
    const sample = Math.max(
      this.runStart,
      Math.min(this.runLast, this.cursor - this.reach + 1 + tap),
    );
    return (sample - this.window.start) * this.width;
  }

  private convolve(fraction: number, nearest: number, row: Float64Array): void {
    const { weights, width } = this;
    const { values } = this.window;
    // Summing differences from the nearest sample keeps a constant exactly constant.
    const centre = this.sample(nearest);
    let sum = 0;
    for (let tap = 0; tap < weights.length; tap++) {
      const weight = sincKernel((tap - this.reach + 1 - fraction) / this.stretch);
      sum += weights[tap] = weight;
      const at = this.tapOffset(tap);
      for (let channel = 0; channel < width; channel++) {
        row[channel]! += weight * (values[at + channel]! - centre[channel]!);
      }
    }
    for (let channel = 0; channel < width; channel++) {
      const level = centre[channel]!;
      if (!Number.isFinite(level)) row[channel] = level;
      else
        row[channel] =
          level +
          (Number.isFinite(row[channel]) ? row[channel]! : this.sumOfKnown(channel, level)) / sum;
    }
  }

  /** Missing values count as the nearest sample, so that they do not spread over the kernel's reach. */
  private sumOfKnown(channel: number, level: number): number {
    return this.weights.reduce((sum, weight, tap) => {
      const value = this.window.values[this.tapOffset(tap) + channel]!;
      return Number.isFinite(value) ? sum + weight * (value - level) : sum;
    }, 0);
  }

  /** Counters and flags get the nearest value. A pulse between two rows shows in the later one. */
  private holdDiscrete(nearest: number, row: Float64Array): void {
    const { values, start } = this.window;
    const from = Math.max(this.previousNearest + 1, start);
    for (const { channel, isPulse } of this.discrete) {
      row[channel] = values[(nearest - start) * this.width + channel]!;
      for (let sample = from; isPulse && sample < nearest && !row[channel]; sample++) {
        row[channel] = values[(sample - start) * this.width + channel]! || row[channel];
      }
    }
    this.previousNearest = nearest;
  }
}
