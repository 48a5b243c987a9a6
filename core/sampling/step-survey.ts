/** Steps within about 1 % of each other share a bin. */
const BINS_PER_OCTAVE = 64;
const BACKWARD_BIN = -Infinity;
/** Up to this share of steps may be too short, and this one too long, in stamps that count as steady. */
const STEADY_SHORT_STEPS = 1e-3;
const STEADY_LONG_STEPS = 0.25;

interface Bin {
  count: number;
  sumSeconds: number;
}

const meanOf = ({ count, sumSeconds }: Bin) => sumSeconds / count;

/** What one pass over a stream's stamps shows. Every step counts, in bounded memory. */
export class StepSurvey {
  count = 0;
  firstSeconds: number | null = null;
  lastSeconds: number | null = null;
  private readonly bins = new Map<number, Bin>();

  add(stampsSeconds: Iterable<number>): void {
    for (const seconds of stampsSeconds) {
      this.count++;
      if (!Number.isFinite(seconds)) continue;
      if (this.lastSeconds !== null) this.addStep(seconds - this.lastSeconds);
      this.firstSeconds ??= seconds;
      this.lastSeconds = seconds;
    }
  }

  /** NaN with fewer than two samples. */
  medianStepSeconds(): number {
    const sorted = [...this.bins.values()].sort((a, b) => meanOf(a) - meanOf(b));
    let left = this.total(() => true).count / 2;
    const middle = sorted.find(({ count }) => (left -= count) <= 0);
    return middle ? meanOf(middle) : NaN;
  }

  /** Whether the steps are all alike, but for gaps. */
  isSteady(tolerance: number): boolean {
    const usual = this.medianStepSeconds();
    const all = this.total(() => true).count;
    return (
      usual > 0 &&
      this.total((step) => step < usual * (1 - tolerance)).count <= STEADY_SHORT_STEPS * all &&
      this.total((step) => step > usual * (1 + tolerance)).count <= STEADY_LONG_STEPS * all
    );
  }

  /** Gaps count against it only where the stamps are too unsteady to tell them apart. */
  rateHz(): number | null {
    const limit = this.isSteady(0.4) ? 1.5 * this.medianStepSeconds() : Infinity;
    const stepSeconds = meanOf(this.total((step) => step < limit));
    return stepSeconds > 0 ? 1 / stepSeconds : null;
  }

  private addStep(seconds: number): void {
    const key = seconds > 0 ? Math.round(BINS_PER_OCTAVE * Math.log2(seconds)) : BACKWARD_BIN;
    const bin = this.bins.get(key);
    if (!bin) this.bins.set(key, { count: 1, sumSeconds: seconds });
    else {
      bin.count++;
      bin.sumSeconds += seconds;
    }
  }

  private total(keeps: (stepSeconds: number) => boolean): Bin {
    const total = { count: 0, sumSeconds: 0 };
    for (const bin of this.bins.values()) {
      if (!keeps(meanOf(bin))) continue;
      total.count += bin.count;
      total.sumSeconds += bin.sumSeconds;
    }
    return total;
  }
}
