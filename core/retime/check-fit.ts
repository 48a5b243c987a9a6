// Holds new stamps against the arrivals that they came from, without trusting the fit.
import { median, medianDeviation, quantile } from "../statistics.js";
import { DELAY_STEP_SECONDS, LOSS, ODD_WINDOWS, QUEUE_SECONDS, WINDOW } from "./limits.js";

/** Time that is missing before a sample. */
export interface Loss {
  sample: number;
  seconds: number;
}

/** How long after its new stamp each sample arrived. Under a right fit, the minimum stays near 0. */
export class Delays {
  private readonly windowSamples: number;
  private readonly minimaSeconds: number[] = [];
  private readonly scatterSeconds: number;
  /** The usual range of the delay within a window. */
  readonly jitterSeconds: number;

  constructor(
    private readonly arrivalSeconds: Float64Array,
    private readonly stampsSeconds: Float64Array,
    rateHz: number,
  ) {
    const { length } = arrivalSeconds;
    let deliveries = 0;
    for (let at = 0; at < length; at++)
      if (arrivalSeconds[at + 1] !== arrivalSeconds[at]) deliveries++;
    const wanted = Math.max(WINDOW.seconds * rateHz, (WINDOW.deliveries * length) / deliveries);
    this.windowSamples = Math.ceil(length / Math.max(1, Math.floor(length / wanted)));
    const rangesSeconds = [];
    for (let from = 0; from < length; from += this.windowSamples) {
      let [least, most] = [Infinity, -Infinity];
      for (let at = from; at < Math.min(from + this.windowSamples, length); at++) {
        least = Math.min(least, this.delayAt(at));
        most = Math.max(most, this.delayAt(at));
      }
      this.minimaSeconds.push(least);
      rangesSeconds.push(most - least);
    }
    this.scatterSeconds = medianDeviation(this.minimaSeconds);
    this.jitterSeconds = median(rangesSeconds);
  }

  /** Whether samples waited for long spells, so that time alone cannot show which were lost. */
  showQueue(): boolean {
    const [low, high] = [ODD_WINDOWS, 1 - ODD_WINDOWS].map((at) =>
      quantile(this.minimaSeconds, at),
    );
    return high! - low! > QUEUE_SECONDS;
  }

  /** How far the new stamps come after the arrivals, which cannot be, or 0 if that is within jitter. */
  overtakenSeconds(): number {
    const seconds = -quantile(this.minimaSeconds, ODD_WINDOWS);
    return seconds > Math.max(DELAY_STEP_SECONDS, this.jitterSeconds / 2) ? seconds : 0;
  }

  /** Whether the arrivals paused for as long as this gap. A counter may also place one in a backlog. */
  allow({ sample, seconds }: Loss, isCounted: boolean): boolean {
    const backlogSeconds = isCounted ? Math.max(0, this.delayAt(sample - 1)) : 0;
    const leastSeconds = seconds - backlogSeconds - DELAY_STEP_SECONDS;
    return leastSeconds <= 0 || this.pausesNear(sample, leastSeconds).length > 0;
  }

  /**
   * The losses that the arrivals prove, for a gap that no counter does. It takes a lasting step
   * between two firm minimum delays, and pauses as long as the step: a fit may join losses that are near.
   */
  prove(gap: Loss): Loss[] {
    const window = Math.floor(gap.sample / this.windowSamples);
    const sides = [
      this.minimaSeconds.slice(Math.max(0, window - LOSS.windows), window),
      this.minimaSeconds.slice(window + 1, window + 1 + LOSS.windows),
    ].map((side) => (side.length > 1 ? medianDeviation(side) : LOSS.windows * this.scatterSeconds));
    const scatters = gap.seconds / Math.max(this.scatterSeconds, ...sides);
    if (!(scatters > LOSS.scatters)) return [];
    if (this.allow(gap, false)) return [gap];
    if (scatters < LOSS.joinedScatters) return [];
    const pauses = this.pausesNear(gap.sample, gap.seconds / LOSS.joined).sort(
      (a, b) => b.seconds - a.seconds,
    );
    for (let count = 1, sumSeconds = 0; count <= pauses.length; count++) {
      sumSeconds += pauses[count - 1]!.seconds;
      if (sumSeconds < gap.seconds) continue;
      const share = gap.seconds / sumSeconds;
      return pauses
        .slice(0, count)
        .map(({ sample, seconds }) => ({ sample, seconds: seconds * share }));
    }
    return [];
  }

  private pausesNear(sample: number, leastSeconds: number): Loss[] {
    const { arrivalSeconds, windowSamples } = this;
    const pauses: Loss[] = [];
    const end = Math.min(sample + windowSamples, arrivalSeconds.length);
    for (let at = Math.max(1, sample - windowSamples); at < end; at++) {
      const seconds = arrivalSeconds[at]! - arrivalSeconds[at - 1]!;
      if (seconds >= leastSeconds) pauses.push({ sample: at, seconds });
    }
    return pauses;
  }

  private delayAt(sample: number): number {
    return this.arrivalSeconds[sample]! - this.stampsSeconds[sample]!;
  }
}
