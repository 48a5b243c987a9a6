import { UserError } from "../../errors.js";
import { channelRoles } from "../../stream/channel-kinds.js";
import { holdsPulses } from "../../stream/channels.js";
import { Interpolator, type Place } from "./interpolator.js";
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
  private readonly interpolator: Interpolator;
  private readonly reach: number;
  private readonly discrete: { channel: number; isPulse: boolean }[];
  private taken = new Float64Array(0);
  private row = 0;
  /** Of the row. The end of its run is as far as known. */
  private readonly place: Place = { cursor: 0, runStart: 0, runLast: 0 };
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
    this.window = new SampleWindow(signal.read("borrowed")[Symbol.asyncIterator](), this.width);
    const stretch = reduction > LEAST_REDUCTION && !copies ? reduction * CUTOFF_MARGIN : 1;
    this.interpolator = new Interpolator(this.window, this.width, stretch);
    this.reach = this.interpolator.reach;
    if (
      2 * Math.min(this.reach, signal.stream.sampleCount) * this.width > MAX_WINDOW_VALUES ||
      this.reach > MAX_WINDOW_VALUES
    ) {
      throw new UserError(
        `Filtering ${signal.stream.title} down to ${grid.rateHz} Hz takes too much memory: the limit is ${MAX_WINDOW_VALUES} values in the filter's window. Choose a higher rate, or fewer channels.`,
      );
    }
    this.discrete = channelRoles(header).flatMap((role, channel) =>
      role === "signal" ? [] : [{ channel, isPulse: holdsPulses(role) }],
    );
  }

  /** The next rows, one after another. They are good until more are taken. */
  async take(rows: number): Promise<Float64Array> {
    const length = rows * this.width;
    if (length > this.taken.length) this.taken = new Float64Array(length);
    for (let at = 0; at < length;) {
      const filled = this.fill(length - at);
      this.taken.set(filled, at);
      at += filled.length;
      if (filled.length === 0) await this.window.advance(this.place.cursor - this.reach);
    }
    return this.taken.subarray(0, length);
  }

  /** Reports the samples that had no place in time. */
  async close(warn: (text: string) => void): Promise<void> {
    await this.window.close();
    if (this.window.backwardCount === 0) return;
    warn(
      `In ${this.signal.stream.title}, ${this.window.backwardCount} samples have a time ` +
        "stamp earlier than that of a previous sample, so they could not be placed at their " +
        "own time.",
    );
  }

  private isGapAfter(sample: number): boolean {
    const { afterGaps } = this.signal;
    return sample + 1 >= this.window.end || (afterGaps.size > 0 && afterGaps.has(sample + 1));
  }

  /** The next rows whose samples are in the window, up to `length` values. */
  private fill(length: number): Float64Array {
    const { startSeconds, rateHz } = this.grid;
    const rows = this.interpolator.begin();
    let at = 0;
    for (const end = Math.min(length, rows.length); at < end; at += this.width, this.row++) {
      const seconds = startSeconds + this.row / rateHz;
      if (!this.seek(seconds)) break;
      this.fillRow(seconds, rows, at);
    }
    return rows.subarray(0, at);
  }

  /** False if more samples must be read first. */
  private seek(seconds: number): boolean {
    const { window, place, reach } = this;
    while (place.cursor + 1 < window.end && window.secondsAt(place.cursor + 1) <= seconds) {
      if (this.isGapAfter(place.cursor++)) place.runStart = place.cursor;
    }
    if (!window.isComplete && place.cursor + reach + 1 >= window.end) return false;
    place.runLast = Math.max(place.runLast, place.cursor);
    while (place.runLast < place.cursor + reach && !this.isGapAfter(place.runLast)) place.runLast++;
    return true;
  }

  private fillRow(seconds: number, rows: Float64Array, at: number): void {
    const { window, place, signal, interpolator } = this;
    const { cursor } = place;
    const since = seconds - window.secondsAt(cursor);
    const until = cursor + 1 < window.end ? window.secondsAt(cursor + 1) - seconds : Infinity;
    const nearest = until < since ? cursor + 1 : cursor;
    const distance = Math.min(Math.abs(since), until);
    const isInside = since >= 0 && cursor < place.runLast;
    // A sample at the edge of a gap still stands for the row that is nearest to it.
    if (!isInside && !(distance <= 0.5001 / Math.max(signal.rateHz, this.grid.rateHz))) {
      rows.fill(NaN, at, at + this.width);
      return;
    }
    const isOnSample = this.copies || !isInside || distance * signal.rateHz < ON_SAMPLE;
    const fraction = isInside ? since / (since + until) : 0;
    const needsLowPass = interpolator.stretch > 1 && (isInside || nearest === cursor);
    if (needsLowPass || (!isOnSample && signal.isRegular))
      interpolator.interpolate(place, fraction, nearest, at);
    else if (isOnSample) rows.set(window.valuesOf(nearest, nearest + 1), at);
    else this.joinLinearly(fraction, rows, at);
    if (this.discrete.length > 0) this.holdDiscrete(nearest, rows, at);
  }

  private joinLinearly(fraction: number, rows: Float64Array, at: number): void {
    const { width, place } = this;
    const pair = this.window.valuesOf(place.cursor, place.cursor + 2);
    for (let channel = 0; channel < width; channel++)
      rows[at + channel] = pair[channel]! + (pair[width + channel]! - pair[channel]!) * fraction;
  }

  /** Counters and flags get the nearest value. A pulse between two rows shows in the later one. */
  private holdDiscrete(nearest: number, rows: Float64Array, at: number): void {
    const { values, start } = this.window;
    const from = Math.max(this.previousNearest + 1, start);
    for (const { channel, isPulse } of this.discrete) {
      let value = values[(nearest - start) * this.width + channel]!;
      for (let sample = from; isPulse && sample < nearest && !value; sample++)
        value = values[(sample - start) * this.width + channel]! || value;
      rows[at + channel] = value;
    }
    this.previousNearest = nearest;
  }
}
