import { z } from "zod";
import { biquadFilter, designNotch, type Biquad } from "../../../analysis/filters/notch.js";
import { inSeries, type FilterFactory, type SignalFilter } from "../../../analysis/steps/step.js";
import { channelKinds } from "../../../core/stream/channel-kinds.js";
import type { StreamSpec } from "../../../core/stream/header.js";
import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";

/** 0 turns one off. */
export const displayFilters = z.object({
  highPassHz: z.number().min(0).max(100).default(0),
  notchHz: z.number().min(0).max(100).default(0),
});
export type DisplayFilters = z.output<typeof displayFilters>;

/** After a longer step in the stamps, the filters start afresh instead of ringing. */
const GAP_SECONDS = 0.5;

/** Butterworth, of the second order. Unlike the FIR filters of `clean`, it answers at once. */
function designHighPass(cutoffHz: number, rateHz: number): Biquad {
  const warped = Math.tan((Math.PI * cutoffHz) / rateHz);
  const gain = 1 / (1 + Math.SQRT2 * warped + warped ** 2);
  return {
    numerator: [gain, -2 * gain, gain],
    denominator: [1, 2 * (warped ** 2 - 1) * gain, (1 - Math.SQRT2 * warped + warped ** 2) * gain],
  };
}

/** Copies some channels of a stream for a plot, and filters those that hold EEG or ECG. */
export class DisplayFilter {
  private readonly make: FilterFactory;
  private readonly isFiltered: boolean[];
  private filters: (SignalFilter | undefined)[] = [];
  private lastSeconds = NaN;

  constructor(
    header: StreamSpec,
    private readonly channels: readonly number[],
    { highPassHz, notchHz }: DisplayFilters,
  ) {
    const rateHz = header.nominalRateHz;
    const fits = (hz: number) => hz > 0 && hz < rateHz / 2;
    const sections = [
      ...(fits(highPassHz) ? [designHighPass(highPassHz, rateHz)] : []),
      ...(fits(notchHz) ? [designNotch(notchHz, rateHz)] : []),
    ];
    this.make = inSeries(sections.map(biquadFilter));
    const kinds = sections.length > 0 ? channelKinds(header).kinds : [];
    this.isFiltered = channels.map((index) => kinds[index] === "eeg" || kinds[index] === "ecg");
  }

  /** The block itself is left as it is. The copy holds only the chosen channels, in their order. */
  apply({ stampsSeconds, values }: SampleBlock<NumberValues>): SampleBlock<Float64Array> {
    const { channels } = this;
    const count = stampsSeconds.length;
    const width = values.length / count;
    if (Math.abs(stampsSeconds[0]! - this.lastSeconds) > GAP_SECONDS) this.filters = [];
    this.lastSeconds = stampsSeconds[count - 1]!;
    const copy = new Float64Array(count * channels.length);
    const signal = new Float64Array(count);
    channels.forEach((channel, row) => {
      for (let at = 0; at < count; at++) signal[at] = values[at * width + channel]!;
      const shown = this.isFiltered[row] ? this.filter(row, signal) : signal;
      for (let at = 0; at < count; at++) copy[at * channels.length + row] = shown[at]!;
    });
    return { stampsSeconds, values: copy };
  }

  /** A value that is no number would stay in a filter for good, so it starts afresh after one. */
  private filter(row: number, signal: Float64Array): Float64Array {
    const push = (part: Float64Array) => (this.filters[row] ??= this.make(1)).push([part])[0]!;
    if (signal.every(Number.isFinite)) return push(signal);
    return signal.map((value) => {
      if (Number.isFinite(value)) return push(Float64Array.of(value))[0]!;
      this.filters[row] = undefined;
      return NaN;
    });
  }
}
