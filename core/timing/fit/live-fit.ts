import { MAX_RATE_ERROR } from "../rate-limits.js";
import { BINS, STEPS, WINDOWS } from "../tuning.js";
import { Binner } from "./bins.js";
import { Estimator, boundAt, type Estimate } from "./estimate.js";
import { describeLink, type Link } from "./link.js";
import { heightAbove, spanSeconds, type Burst } from "./points.js";

/** The clock as of the newest arrivals, in bounded memory. Steps have been taken out of its bursts. */
export class LiveFit {
  /** Enough to bin a young stream anew, and to judge a step against. */
  readonly recent: Burst[] = [];
  estimate!: Estimate;
  link!: Link;
  private binner: Binner;
  private isDue = true;
  private fittedSeconds = -Infinity;
  private binsSinceLink = 0;

  constructor(private readonly rateHz: number) {
    this.binner = new Binner(rateHz, { seconds: 0, bursts: 0 });
  }

  get packetSamples(): number {
    return this.binner.packetSamples;
  }

  /** Its bins are still short, and its rate is too unsure to go by for long. */
  get isYoung(): boolean {
    return !this.binner.isFullSize;
  }

  /** A line too steep for any clock may follow a draining backlog, so no arrival is judged by it. */
  get isTooSteep(): boolean {
    return Math.abs(this.estimate.slope) > MAX_RATE_ERROR;
  }

  private get clockSlope(): number {
    return this.recent.length === 1 || this.isTooSteep ? 0 : this.estimate.slope;
  }

  add(burst: Burst): void {
    const { recent, estimate } = this;
    recent.push(burst);
    const staleSeconds = burst.deviceSeconds - this.fittedSeconds;
    if (this.isYoung) {
      this.isDue ||= staleSeconds > spanSeconds(recent) / BINS.minCount;
    } else if (this.binner.add(burst, this.clockSlope)) {
      this.isDue ||= staleSeconds > WINDOWS.staleShare * estimate.reachSeconds;
      this.binsSinceLink++;
      this.forget();
    }
    // No sample comes before it is taken, so one that seems to need not wait for its bin.
    this.isDue ||=
      staleSeconds > Math.min(STEPS.checkSeconds, WINDOWS.staleShare * spanSeconds(recent)) &&
      heightAbove(estimate, burst) <
        -Math.min(boundAt(estimate, burst.deviceSeconds), this.link.maxCalmSpreadSeconds) -
          this.link.softnessSeconds;
  }

  /** Lowers everything from this device time on. */
  shift(fromSeconds: number, seconds: number): void {
    const { binner, recent } = this;
    for (const burst of recent)
      if (burst.deviceSeconds >= fromSeconds) burst.offsetSeconds -= seconds;
    this.isDue = true;
    this.binsSinceLink = Infinity;
    if (this.isYoung) return;
    const isRecent = fromSeconds > recent[recent.length >> 3]!.deviceSeconds;
    const againSeconds = binner.rewind(isRecent ? fromSeconds : recent.at(-1)!.deviceSeconds);
    for (const bin of binner.bins)
      if (bin.deviceSeconds >= fromSeconds) bin.offsetSeconds -= seconds;
    for (const burst of recent)
      if (burst.deviceSeconds >= againSeconds) binner.add(burst, this.clockSlope);
  }

  /** Fits anew, if enough has come since the last time. */
  update(): void {
    if (!this.isDue) return;
    const { recent, isYoung } = this;
    const slope = this.clockSlope;
    if (isYoung) {
      this.binner = new Binner(this.rateHz, {
        seconds: spanSeconds(recent),
        bursts: recent.length,
      });
      for (const burst of recent) this.binner.add(burst, slope);
    }
    const bins = this.binner.withOpenBin(slope);
    if (isYoung || this.binsSinceLink > WINDOWS.staleShare * bins.length) {
      this.link = describeLink(this.binner.bins.length > 0 ? this.binner.bins : bins);
      this.binsSinceLink = 0;
    }
    this.fittedSeconds = recent.at(-1)!.deviceSeconds;
    this.estimate = new Estimator(bins, this.link).at(this.fittedSeconds);
    this.isDue = false;
  }

  private forget(): void {
    const { bins } = this.binner;
    if (bins.length > WINDOWS.maxBins) bins.shift();
    const keptSeconds = bins.at(-2 * BINS.minCount)?.fromSeconds ?? -Infinity;
    this.recent.splice(
      0,
      this.recent.findIndex((burst) => burst.deviceSeconds >= keptSeconds),
    );
  }
}
