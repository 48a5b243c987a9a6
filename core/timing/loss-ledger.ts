/** Counts lost samples, each once, whether the counter, the device's protocol or the arrivals told of it. */
export class LossLedger {
  private counted = 0;
  /** From the steps before the latest. */
  private settled = 0;
  /** The latest step, whose size may still become clearer. */
  private latest = { position: -Infinity, samples: 0, confirmed: 0 };
  private confirmed = 0;

  /** A step can be amended or confirmed for `recentSamples` after it. */
  constructor(private readonly recentSamples: number) {}

  /** Samples lost at breaks in the time line, which positions do not count. */
  get unseenSamples(): number {
    return this.settled + Math.round(this.latest.samples);
  }

  get lostSamples(): number {
    return this.counted + Math.max(-this.counted, this.unseenSamples - this.confirmed);
  }

  count(samples: number): void {
    this.counted += samples;
  }

  /** A step in the arrivals. Without `samples`, it was no loss. A negative one takes back a loss. */
  infer(position: number, samples: number | undefined): void {
    this.settled = this.unseenSamples;
    this.latest = {
      position: samples === undefined ? -Infinity : position,
      samples: samples ?? 0,
      confirmed: 0,
    };
  }

  amend(position: number, samples: number): void {
    if (position - this.latest.position < this.recentSamples) this.latest.samples += samples;
  }

  /** The latest step was none. */
  retract(): void {
    this.latest.samples = this.latest.confirmed;
  }

  /** Late news of a loss. Returns how many of the samples no step had shown. */
  confirm(position: number, samples: number): number {
    const { latest } = this;
    const open =
      position - latest.position < this.recentSamples
        ? Math.round(latest.samples) - latest.confirmed
        : 0;
    const seen = Math.max(0, Math.min(samples, open));
    latest.confirmed += seen;
    this.confirmed += seen;
    this.counted += samples;
    return samples - seen;
  }
}
