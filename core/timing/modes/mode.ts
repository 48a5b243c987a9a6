import { channelRole, type Channel } from "../../stream/channels.js";
import type { NumberValues, SampleBlock } from "../../stream/samples.js";
import type { ClockTracker } from "../clock-tracker.js";

/** What a mode is told of each sample. It may keep none of it, as the object is used again. */
export interface FittedSample {
  position: number;
  /** How many samples the device had delivered before it. */
  index: number;
  /** The live stamp. */
  seconds: number;
  values: Float64Array;
}

export interface ModeContext {
  nominalRateHz: number;
  channels: readonly Channel[];
  tracker: ClockTracker;
  /** `index` is that of the device's sample that it shows. `edit` is for the mode that has an edit channel. */
  emit(seconds: number, index: number, values: Float64Array, edit?: number): void;
}

export interface Mode {
  take(sample: FittedSample): void;
  /** Emits what it has held back. */
  flush?(): void;
  readonly addedSamples?: number;
  readonly removedSamples?: number;
}

/** Gathers what a mode emits into a block of the device's own number type. */
export class BlockBuilder {
  private stamps: number[] = [];
  private values: number[] = [];

  add(seconds: number, values: Float64Array, edit?: number): void {
    this.stamps.push(seconds);
    for (let channel = 0; channel < values.length; channel++) this.values.push(values[channel]!);
    if (edit !== undefined) this.values.push(edit);
  }

  take(like: NumberValues): SampleBlock<NumberValues> {
    const values = new (like.constructor as new (length: number) => NumberValues)(
      this.values.length,
    );
    if (like instanceof Float32Array || like instanceof Float64Array) values.set(this.values);
    else {
      // Interpolation can overshoot, and a typed array would wrap around.
      const limit = 2 ** (8 * like.BYTES_PER_ELEMENT - 1);
      values.set(
        this.values.map((value) => Math.max(-limit, Math.min(limit - 1, Math.round(value)))),
      );
    }
    const stampsSeconds = new Float64Array(this.stamps);
    this.stamps = [];
    this.values = [];
    return { stampsSeconds, values };
  }
}

/** Makes a test for whether two samples differ in a marker channel, so that neither may be dropped. */
export function eventTest(
  channels: readonly Channel[],
): (a: Float64Array, b: Float64Array) => boolean {
  const indices = channels.flatMap((channel, index) =>
    channelRole(channel) === "code" ? [index] : [],
  );
  return (a, b) => indices.some((index) => !Object.is(a[index], b[index]));
}
