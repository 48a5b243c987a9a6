import { BINS, LEVELS } from "../tuning.js";
import { DelayLevels } from "./levels.js";
import { spanSeconds, type Burst, type Point } from "./points.js";
import { areOnTick } from "./tick.js";

/** About a second of arrivals, as the point of the least delayed one. */
export interface Bin extends Point {
  /** The device time of its first burst. */
  fromSeconds: number;
  bursts: number;
  samplesPerBurst: number;
  /** The median delay above that point. */
  spreadSeconds: number;
  /** The gap between levels of delay, as far as it was known by then. */
  levelGapSeconds: number;
  /** Its bursts arrived on the ticks of a timer like Windows'. */
  isOnTick: boolean;
  /** From 0 to 1: see `weigh`. */
  weight: number;
}

const greatestCommonDivisor = (a: number, b: number): number =>
  b === 0 ? a : greatestCommonDivisor(b, a % b);

/** Reduces bursts to bins. */
export class Binner {
  readonly bins: Bin[] = [];
  /** The largest number that divides every burst's samples. */
  packetSamples = 0;
  private readonly levels = new DelayLevels();
  private readonly seconds: number;
  private readonly minBursts: number;
  private open: Burst[] = [];
  /** A step within a bin would look like a level, so the newest wait until it could have been found. */
  private uncounted: { bin: Bin; packetDelays: number[] }[] = [];
  private countedSeconds = -Infinity;

  /** A stream that is known to be short, in seconds or in bursts, gets shorter bins. */
  constructor(
    private readonly rateHz: number,
    total = { seconds: Infinity, bursts: Infinity },
  ) {
    this.seconds = Math.min(BINS.seconds, total.seconds / BINS.minCount);
    this.minBursts = Math.min(BINS.minBursts, total.bursts / BINS.minCount);
  }

  get isFullSize(): boolean {
    return this.seconds === BINS.seconds && this.minBursts === BINS.minBursts;
  }

  /** Returns whether a bin was completed. `slope` is needed only roughly, to compare delays. */
  add(burst: Burst, slope: number): boolean {
    this.packetSamples = greatestCommonDivisor(burst.samples, this.packetSamples);
    const { open } = this;
    const isFull =
      open.length >= Math.max(1, this.minBursts) &&
      burst.deviceSeconds - open[0]!.deviceSeconds >= this.seconds;
    if (isFull) this.close(slope);
    this.open.push(burst);
    return isFull;
  }

  /** Takes back the bins from this device time on. Returns the time from which bursts must come again. */
  rewind(deviceSeconds: number): number {
    let fromSeconds = this.open[0]?.deviceSeconds ?? deviceSeconds;
    this.open = [];
    while (fromSeconds > deviceSeconds && this.bins.length > 0)
      fromSeconds = this.bins.pop()!.fromSeconds;
    this.uncounted = this.uncounted.filter(({ bin }) => bin.fromSeconds < fromSeconds);
    return fromSeconds;
  }

  /** The finished bins, and the bursts since as one more, which can only push the fit down. */
  withOpenBin(slope: number): Bin[] {
    if (this.open.length === 0) return this.bins;
    const { bin } = this.summarize(slope);
    if (this.bins.length > 0) bin.spreadSeconds = Infinity;
    return [...this.bins, bin];
  }

  private close(slope: number): void {
    const { bin, delays } = this.summarize(slope);
    const packetSeconds = this.packetSamples / this.rateHz;
    const packetDelays: number[] = [];
    this.open.forEach(({ samples }, index) => {
      for (let packet = 0; packet * this.packetSamples < samples; packet++)
        packetDelays.push(delays[index]! + packet * packetSeconds);
    });
    if (bin.fromSeconds > this.countedSeconds) this.uncounted.push({ bin, packetDelays });
    if (this.uncounted.length > LEVELS.lagBins) {
      const oldest = this.uncounted.shift()!;
      this.levels.add(oldest.packetDelays, spanSeconds(this.open));
      this.countedSeconds = oldest.bin.fromSeconds;
    }
    bin.levelGapSeconds = this.levels.gapSeconds();
    this.bins.push(bin);
    this.open = [];
  }

  private summarize(slope: number): { bin: Bin; delays: Float64Array } {
    const { open } = this;
    const delays = new Float64Array(open.length);
    let lowest = 0;
    for (let index = 0; index < open.length; index++) {
      delays[index] = open[index]!.offsetSeconds - slope * open[index]!.deviceSeconds;
      if (delays[index]! < delays[lowest]!) lowest = index;
    }
    const least = delays[lowest]!;
    for (let index = 0; index < open.length; index++) delays[index]! -= least;
    const bin = {
      deviceSeconds: open[lowest]!.deviceSeconds,
      offsetSeconds: open[lowest]!.offsetSeconds,
      fromSeconds: open[0]!.deviceSeconds,
      bursts: open.length,
      samplesPerBurst: open.reduce((sum, burst) => sum + burst.samples, 0) / open.length,
      spreadSeconds: delays.slice().sort()[open.length >> 1]!,
      levelGapSeconds: 0,
      isOnTick: areOnTick(open),
      weight: 1,
    };
    return { bin, delays };
  }
}
