import { SINC_HALF_WIDTH, sincKernel, sincWeights } from "../../sinc.js";
import type { SampleWindow } from "./sample-window.js";
import { PADDING, workspace, type Workspace } from "./weighted-sum.js";

/** About this many values go to the workspace at a time, which the processor's cache holds. */
const LOADED_VALUES = 32 * 1024;

/** A point between two samples, and the ends of its run without a gap. */
export interface Place {
  /** The last sample at or before it. */
  cursor: number;
  runStart: number;
  runLast: number;
}

/** Band-limited interpolation of all channels in a window. */
export class Interpolator {
  /** How many samples the kernel reaches to each side. */
  readonly reach: number;
  /** The workspace holds the weights, then the rows, then the samples from `loadedFrom` to `loadedTo`. */
  private space!: Workspace;
  private readonly rowValues: number;
  private readonly samplesAt: number;
  private loadedFrom = 0;
  private loadedTo = 0;

  /** `stretch` says how many times wider than a sample the kernel is. */
  constructor(
    private readonly window: SampleWindow,
    private readonly width: number,
    readonly stretch: number,
  ) {
    this.reach = Math.ceil(SINC_HALF_WIDTH * stretch);
    this.rowValues = Math.ceil(LOADED_VALUES / width) * width;
    this.samplesAt = 2 * this.reach + this.rowValues + PADDING;
  }

  /** Room for some rows, to be filled in order. It lasts until the next `await`. */
  begin(): Float64Array {
    const { reach, rowValues, window } = this;
    const kernelValues = Math.min(2 * reach, window.end) * this.width;
    this.space = workspace(this.samplesAt + kernelValues + rowValues + PADDING);
    this.loadedTo = 0;
    return this.space.numbers.subarray(2 * reach, 2 * reach + rowValues);
  }

  /** Writes the values at `fraction` after the cursor into that room, from `at` on. */
  interpolate(place: Place, fraction: number, nearest: number, at: number): void {
    const { width, reach, samplesAt } = this;
    const firstTap = place.cursor - reach + 1;
    const first = Math.max(place.runStart, firstTap);
    const count = Math.min(place.runLast, place.cursor + reach) + 1 - first;
    const taps = 2 * reach;
    if (first + count > this.loadedTo) this.load(first, count);
    const { numbers, sum } = this.space;
    const weightsAt = first - firstTap;
    this.weigh(fraction, numbers);
    // Past the end of a run, its last sample is repeated.
    for (let tap = 0; tap < weightsAt; tap++) numbers[weightsAt]! += numbers[tap]!;
    for (let tap = weightsAt + count; tap < taps; tap++)
      numbers[weightsAt + count - 1]! += numbers[tap]!;
    const firstAt = samplesAt + (first - this.loadedFrom) * width;
    const centreAt = firstAt + (nearest - first) * width;
    if (sum(weightsAt, count, firstAt, centreAt, width, taps + at) === 0) return;
    for (let channel = 0; channel < width; channel++) {
      if (Number.isFinite(numbers[taps + at + channel])) continue;
      const level = numbers[centreAt + channel]!;
      numbers[taps + at + channel] = Number.isFinite(level)
        ? level + this.sumOfKnown(weightsAt, count, firstAt + channel, level)
        : level;
    }
  }

  private load(first: number, count: number): void {
    const { window } = this;
    this.loadedFrom = first;
    this.loadedTo = Math.min(window.end, first + count + this.rowValues / this.width);
    this.space.numbers.set(window.valuesOf(first, this.loadedTo), this.samplesAt);
  }

  private weigh(fraction: number, weights: Float64Array): void {
    const { reach, stretch } = this;
    if (stretch === 1) return sincWeights(fraction, weights);
    let sum = 0;
    for (let tap = 0; tap < 2 * reach; tap++)
      sum += weights[tap] = sincKernel((tap - reach + 1 - fraction) / stretch);
    for (let tap = 0; tap < 2 * reach; tap++) weights[tap]! /= sum;
  }

  /** Missing values count as the nearest sample, so that they do not spread over the kernel's reach. */
  private sumOfKnown(weightsAt: number, count: number, firstAt: number, level: number): number {
    const { numbers } = this.space;
    let sum = 0;
    for (let tap = 0; tap < count; tap++) {
      const value = numbers[firstAt + tap * this.width]!;
      if (Number.isFinite(value)) sum += numbers[weightsAt + tap]! * (value - level);
    }
    return sum;
  }
}
