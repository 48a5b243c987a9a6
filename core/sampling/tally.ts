import { examine, type Findings } from "./examine.js";
import { CORRECTION, DISORDER_SECONDS, EVEN, LINE_JITTER, MAX_LISTED } from "./limits.js";
import type { EvenRun } from "./outliers.js";
import { rateDoubtHz } from "./rate.js";
import type { Gap, Jump, Sampling, SurveyOptions } from "./sampling.js";
import { StampLine, commonPeriod } from "./stamp-line.js";

function countOddSteps(
  stamps: Float64Array,
  periodSeconds: number,
  counts: Record<"uneven" | "short" | "backward", number>,
): void {
  const toleranceSeconds = EVEN.tolerance * periodSeconds;
  for (let index = 1; index < stamps.length; index++) {
    const step = stamps[index]! - stamps[index - 1]!;
    if (Math.abs(step - periodSeconds) < toleranceSeconds) continue;
    counts.uneven++;
    if (step < periodSeconds / 4) counts.short++;
    if (step < 0) counts.backward++;
  }
}

/** The findings of all windows so far. */
export class Tally {
  private totals = {
    firstSeconds: null as number | null,
    lastSeconds: null as number | null,
    jitterSeconds: 0,
    gapCount: 0,
    gapSeconds: 0,
    missingSamples: 0,
    jumpCount: 0,
    invalidCount: 0,
    outlierCount: 0,
  };
  /** Of the steps within stretches. */
  private steps = { all: 0, seconds: 0, uneven: 0, short: 0, backward: 0, wandering: 0 };
  private gaps: Gap[] = [];
  private jumps: Jump[] = [];
  private outliers: EvenRun[] = [];
  private lines: StampLine[] = [];
  private line: StampLine | undefined;

  constructor(private readonly options: SurveyOptions) {}

  copy(): Tally {
    const { totals, steps, gaps, jumps, outliers, lines, line } = this;
    return Object.assign(new Tally(this.options), {
      totals: { ...totals },
      steps: { ...steps },
      gaps: [...gaps],
      jumps: [...jumps],
      outliers: [...outliers],
      lines: [...lines],
      line: line?.copy(),
    });
  }

  /** Takes in a part of a window that begins with `firstSample`. Returns the outliers in that part. */
  take(window: Float64Array, firstSample: number, from: number, to: number): EvenRun[] {
    const { totals } = this;
    if (from === to) return [];
    const isInPart = ({ sample }: { sample: number }) => sample >= from && sample < to;
    if (!window.some(Number.isFinite)) {
      totals.invalidCount += to - from;
      return [];
    }
    const found = examine(window, this.options);
    const { stamps, periodSeconds } = found;
    const outliers = found.outliers.filter(
      (run) => run.sample + run.count > from && run.sample < to,
    );
    for (const run of outliers) {
      for (let index = Math.max(run.sample, from); index < run.sample + run.count; index++) {
        const errorSeconds = Math.abs(window[index]! - stamps[index]!);
        if (!Number.isFinite(errorSeconds)) totals.invalidCount++;
        else if (errorSeconds > DISORDER_SECONDS) totals.outlierCount++;
      }
      this.list(this.outliers, { ...run, sample: firstSample + run.sample });
    }
    let start = from;
    for (const { sample, seconds } of found.breaks.filter(isInPart)) {
      this.extend(found, firstSample, start, sample);
      this.breakAt(firstSample + sample, seconds, periodSeconds);
      start = sample;
    }
    this.extend(found, firstSample, start, to);
    totals.firstSeconds ??= stamps[from]!;
    totals.jitterSeconds = Math.max(totals.jitterSeconds, found.jitterSeconds);
    return outliers;
  }

  breakAt(sample: number, seconds: number, periodSeconds: number): void {
    const { totals } = this;
    const place = { sample, atSeconds: totals.lastSeconds ?? NaN, seconds: Math.abs(seconds) };
    if (this.line) this.list(this.lines, this.line);
    this.line = undefined;
    if (seconds === 0) return;
    if (seconds < 0) {
      totals.jumpCount++;
      return this.list(this.jumps, place);
    }
    const missingSamples = Math.round(seconds / periodSeconds);
    totals.gapCount++;
    totals.gapSeconds += seconds;
    totals.missingSamples += missingSamples;
    this.list(this.gaps, { ...place, missingSamples });
  }

  sampling(count: number): Sampling {
    const { steps, jumps, outliers } = this;
    const lines = this.line ? [...this.lines, this.line] : this.lines;
    const spacing = this.spacing();
    const { jitterSeconds } = this.totals;
    const roughSeconds = steps.seconds / steps.all;
    // A line through a few bursts is too flat. Then the envelope tells the period better.
    const isLong = (line: StampLine) => jitterSeconds < LINE_JITTER * line.count * roughSeconds;
    const { holdsEvents, nominalRateHz } = this.options;
    const hasOnlyMean = spacing === "irregular" && (holdsEvents || !nominalRateHz);
    const common = (!hasOnlyMean && commonPeriod(lines.filter(isLong))) || roughSeconds;
    const stretches = lines.map((line) => {
      const periodSeconds = isLong(line) ? line.periodSeconds() : common;
      return {
        sample: line.sample,
        count: line.count,
        startSeconds: line.startSeconds(periodSeconds),
        periodSeconds,
      };
    });
    const rateHz = common > 0 ? 1 / common : null;
    // The whole stream knows the period better than the window in which a gap was found.
    let { missingSamples } = this.totals;
    const gaps = this.gaps.map((gap) => {
      const missing = rateHz ? Math.round(gap.seconds * rateHz) : gap.missingSamples;
      missingSamples += missing - gap.missingSamples;
      return { ...gap, missingSamples: missing };
    });
    return {
      ...this.totals,
      missingSamples,
      count,
      rateHz,
      rateDoubtHz:
        rateHz && !hasOnlyMean && !holdsEvents ? this.rateDoubtHz(rateHz, lines) : undefined,
      spacing,
      gaps,
      jumps,
      outliers,
      stretches,
    };
  }

  private rateDoubtHz(rateHz: number, lines: readonly StampLine[]): number {
    const total = (of: (line: StampLine) => number) =>
      lines.reduce((sum, line) => sum + of(line), 0);
    // Any two stamps lie on a line, so they show no unevenness.
    const freedom = total(({ count }) => Math.max(count - 2, 0));
    if (freedom === 0) return rateHz;
    // Errors of stamps may run together, so the line may be tilted by the whole width of their band.
    const bandSeconds = Math.sqrt((12 * total((line) => line.residualSquares())) / freedom);
    const spanSeconds = Math.sqrt(total(({ count }) => (count - 1) ** 2)) / rateHz;
    const correctionSeconds = this.options.isCompensated ? CORRECTION.seconds : 0;
    return Math.max(
      rateDoubtHz(rateHz, bandSeconds, spanSeconds),
      rateDoubtHz(rateHz, correctionSeconds, this.steps.all / rateHz),
    );
  }

  private spacing(): Sampling["spacing"] {
    const { all, uneven, short, backward, wandering } = this.steps;
    if (uneven <= EVEN.exceptions * all) return "even";
    if (wandering > all / 2) return "irregular";
    return short > all / 3 || backward > EVEN.exceptions * all ? "bursts" : "jittered";
  }

  private extend(found: Findings, firstSample: number, from: number, to: number): void {
    if (from === to) return;
    const { stamps, periodSeconds, wanderSeconds } = found;
    const { steps } = this;
    const first = this.line ? Math.max(from, 1) : from + 1;
    if (!found.isEven) countOddSteps(stamps.subarray(first - 1, to), periodSeconds, steps);
    steps.all += to - first;
    const isWandering = periodSeconds === 0 || wanderSeconds > DISORDER_SECONDS + periodSeconds;
    if (isWandering) steps.wandering += to - first;
    steps.seconds += isWandering
      ? stamps[to - 1]! - stamps[first - 1]!
      : periodSeconds * (to - first);
    this.line ??= new StampLine(stamps[from]!, periodSeconds, firstSample + from);
    this.line.add(stamps.subarray(from, to));
    this.totals.lastSeconds = stamps[to - 1]!;
  }

  private list<Item>(items: Item[], item: Item): void {
    if (items.length < (this.options.maxListed ?? MAX_LISTED)) items.push(item);
  }
}
