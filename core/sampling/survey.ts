import type { StreamSpec } from "../stream/header.js";
import { isMarkerStream } from "../stream/stream-kinds.js";
import { findBreaks, type Breaks } from "./breaks.js";
import {
  CATCH_UP_SECONDS,
  DISORDER_SECONDS,
  EVEN,
  MAX_LISTED,
  SLOWEST_SIGNAL_HZ,
  WINDOW,
} from "./limits.js";
import { placeRun, repairOutliers, type EvenRun } from "./outliers.js";
import { StampLine, commonPeriod } from "./stamp-line.js";
import { usualSteps } from "./steps.js";

/** A place where samples are missing. Late samples that catch up leave none. */
export interface Gap {
  /** The index of the first sample after it. */
  sample: number;
  /** The stamp of the last sample before it. */
  atSeconds: number;
  /** The time that the missing samples would have filled. */
  seconds: number;
  missingSamples: number;
}

/** A place where the stamps go back by `seconds`, and carry on from there. */
export type Jump = Omit<Gap, "missingSamples">;

/** What a run of stamps shows. Samples count from 0. */
export interface Sampling {
  count: number;
  /** Null without a stamp that is a number. An outlier counts where its neighbours place it. */
  firstSeconds: number | null;
  lastSeconds: number | null;
  /** The true rate, which gaps, jumps and outliers do not change. For events, their mean rate. */
  rateHz: number | null;
  /** `bursts` also covers packets that were dated back. `irregular` stamps keep to no rate. */
  spacing: "even" | "jittered" | "bursts" | "irregular";
  /** The most that a sample was late and then caught up. */
  jitterSeconds: number;
  gapCount: number;
  gapSeconds: number;
  missingSamples: number;
  jumpCount: number;
  /** Stamps that are not numbers, and those that are but lie far from their neighbours. */
  invalidCount: number;
  outlierCount: number;
  gaps: Gap[];
  jumps: Jump[];
  /** Both kinds, where their neighbours place them. */
  outliers: EvenRun[];
  /** The samples between gaps and jumps, each with the line that fits its stamps. */
  stretches: EvenRun[];
}

export interface SurveyOptions {
  /** A hint. 0 or left out where none is declared. */
  nominalRateHz?: number;
  /** Events, such as markers, keep to no rate, so have no gaps. */
  holdsEvents?: boolean;
  /** How many gaps, jumps, outliers and stretches are listed. All are counted. */
  maxListed?: number;
}

/** What a stream's header says about its stamps. */
export function surveyOptionsOf(header: StreamSpec): SurveyOptions {
  return { nominalRateHz: header.nominalRateHz, holdsEvents: isMarkerStream({ header }) };
}

interface Findings extends Breaks {
  /** With the outliers put in line. */
  stamps: Float64Array;
  outliers: EvenRun[];
  isEven: boolean;
}

const NOTHING = { breaks: [], outliers: [], jitterSeconds: 0, wanderSeconds: 0, isEven: false };

function allStepsAre(stamps: Float64Array, periodSeconds: number): boolean {
  const toleranceSeconds = EVEN.tolerance * periodSeconds;
  for (let index = 1; index < stamps.length; index++) {
    const error = stamps[index]! - stamps[index - 1]! - periodSeconds;
    if (!(Math.abs(error) < toleranceSeconds)) return false;
  }
  return true;
}

/** For stamps of which some are numbers. */
function examine(window: Float64Array, options: SurveyOptions): Findings {
  const periodSeconds = (window.at(-1)! - window[0]!) / (window.length - 1) || 0;
  if (allStepsAre(window, periodSeconds))
    return { ...NOTHING, stamps: window, periodSeconds, isEven: true };
  const stamps = window.slice();
  const usual = usualSteps(stamps, options.nominalRateHz ?? 0);
  const isSparse =
    !options.nominalRateHz &&
    usual.scatterSeconds > EVEN.tolerance * usual.periodSeconds &&
    usual.periodSeconds > 1 / SLOWEST_SIGNAL_HZ;
  if (!options.holdsEvents && !isSparse && usual.periodSeconds > 0) {
    const outliers = repairOutliers(stamps, usual);
    return { ...findBreaks(stamps, usual), stamps, outliers, isEven: false };
  }
  const outliers = repairOutliers(stamps, { periodSeconds: 0, outlierSeconds: Infinity });
  const breaks: Breaks["breaks"] = [];
  for (let sample = 1, latest = stamps[0]!; sample < stamps.length; sample++) {
    const seconds = stamps[sample]! - latest;
    if (seconds < -DISORDER_SECONDS) breaks.push({ sample, seconds });
    if (seconds < -DISORDER_SECONDS || seconds > 0) latest = stamps[sample]!;
  }
  return { ...NOTHING, stamps, outliers, breaks, periodSeconds: 0 };
}

/** The findings of all windows so far. */
class Tally {
  totals = {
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
      for (const seconds of window.subarray(Math.max(run.sample, from), run.sample + run.count))
        totals[Number.isFinite(seconds) ? "outlierCount" : "invalidCount"]++;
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
    const { steps, gaps, jumps, outliers } = this;
    const lines = this.line ? [...this.lines, this.line] : this.lines;
    const spacing = this.spacing();
    const common = this.options.holdsEvents ? steps.seconds / steps.all : commonPeriod(lines);
    const stretches = lines.map((line) => {
      // A few bursts say little about the period.
      const isShort = line.count * common < CATCH_UP_SECONDS && spacing !== "even";
      const periodSeconds = isShort ? common : line.periodSeconds();
      return {
        sample: line.sample,
        count: line.count,
        startSeconds: line.startSeconds(periodSeconds),
        periodSeconds,
      };
    });
    const rateHz = common > 0 ? 1 / common : null;
    return { ...this.totals, count, rateHz, spacing, gaps, jumps, outliers, stretches };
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
    let [uneven, short, backward] = [0, 0, 0];
    for (let index = first; index < to && !found.isEven; index++) {
      const step = stamps[index]! - stamps[index - 1]!;
      uneven += Number(Math.abs(step - periodSeconds) >= EVEN.tolerance * periodSeconds);
      short += Number(step < periodSeconds / 4);
      backward += Number(step < 0);
    }
    steps.uneven += uneven;
    steps.short += short;
    steps.backward += backward;
    steps.all += to - first;
    steps.seconds += stamps[to - 1]! - stamps[first - 1]!;
    if (periodSeconds === 0 || wanderSeconds > DISORDER_SECONDS + periodSeconds)
      steps.wandering += to - first;
    this.line ??= new StampLine(stamps[from]!, periodSeconds, firstSample + from);
    this.line.add(stamps.subarray(from, to));
    this.totals.lastSeconds = stamps[to - 1]!;
  }

  private list<Item>(items: Item[], item: Item): void {
    if (items.length < (this.options.maxListed ?? MAX_LISTED)) items.push(item);
  }
}

/**
 * Follows one stream's stamps, live or stored, in bounded memory. The result does not depend on how
 * they are cut into blocks, or on when it is asked for.
 */
export class StampSurvey {
  count = 0;
  private readonly tally: Tally;
  private window = new Float64Array(WINDOW.minSamples);
  /** The window holds this many stamps. The first few are already tallied, and only give context. */
  private held = 0;
  private tallied = 0;
  private latest: Sampling | undefined;

  constructor(private readonly options: SurveyOptions = {}) {
    this.tally = new Tally(options);
  }

  add(stampsSeconds: Float64Array | readonly number[]): this {
    const stamps =
      stampsSeconds instanceof Float64Array ? stampsSeconds : Float64Array.from(stampsSeconds);
    this.latest = undefined;
    for (let done = 0; done < stamps.length;) {
      if (this.held === this.window.length) this.makeRoom();
      const count = Math.min(stamps.length - done, this.window.length - this.held);
      // Most blocks are small, and making a view of each would cost more than copying it.
      if (count === stamps.length) this.window.set(stamps, this.held);
      else this.window.set(stamps.subarray(done, done + count), this.held);
      done += count;
      this.held += count;
      this.count += count;
    }
    return this;
  }

  /** Notes a gap that the stamps cannot measure, since the next ones may be on another clock. */
  interrupt(seconds: number): void {
    const rateHz = this.sampling().rateHz ?? this.options.nominalRateHz ?? 0;
    this.take(this.tally, this.held);
    this.tally.breakAt(this.count, this.options.holdsEvents ? 0 : seconds, 1 / rateHz);
    [this.held, this.tallied, this.latest] = [0, 0, undefined];
  }

  /** As if the stream ended here. The last seconds are judged anew once more stamps have come. */
  sampling(): Sampling {
    if (this.latest) return this.latest;
    const tally = this.tally.copy();
    this.take(tally, this.held);
    return (this.latest = tally.sampling(this.count));
  }

  private take(tally: Tally, to: number): EvenRun[] {
    return tally.take(this.window.subarray(0, this.held), this.count - this.held, this.tallied, to);
  }

  private makeRoom(): void {
    const { window, held } = this;
    const isShort =
      held < WINDOW.seconds * (this.options.nominalRateHz ?? 0) ||
      Math.abs(window[held - 1]! - window[0]!) < WINDOW.seconds;
    if (isShort && held < WINDOW.maxSamples) {
      this.window = new Float64Array(2 * held);
      return this.window.set(window);
    }
    // The last quarter shows whether samples before it catch up, and is itself judged next time.
    const [to, context] = [held - held / 4, held / 16];
    for (const run of this.take(this.tally, to)) placeRun(window, run);
    window.copyWithin(0, to - context);
    [this.held, this.tallied] = [held - to + context, context];
  }
}

/** For stamps that are all in memory. Everything is listed. */
export function samplingOf(
  stampsSeconds: Float64Array | readonly number[],
  options: SurveyOptions = {},
): Sampling {
  return new StampSurvey({ maxListed: Infinity, ...options }).add(stampsSeconds).sampling();
}

/** The same findings on another clock, on which each second lasts `scale` seconds. */
export function mapTimes(
  sampling: Sampling,
  moved: (seconds: number) => number,
  scale: number,
): Sampling {
  const { firstSeconds, lastSeconds, rateHz } = sampling;
  const place = <Place extends Jump>(each: Place): Place => ({
    ...each,
    atSeconds: moved(each.atSeconds),
    seconds: each.seconds * scale,
  });
  const run = (each: EvenRun): EvenRun => ({
    ...each,
    startSeconds: moved(each.startSeconds),
    periodSeconds: each.periodSeconds * scale,
  });
  return {
    ...sampling,
    firstSeconds: firstSeconds === null ? null : moved(firstSeconds),
    lastSeconds: lastSeconds === null ? null : moved(lastSeconds),
    rateHz: rateHz && rateHz / scale,
    gapSeconds: sampling.gapSeconds * scale,
    gaps: sampling.gaps.map(place),
    jumps: sampling.jumps.map(place),
    outliers: sampling.outliers.map(run),
    stretches: sampling.stretches.map(run),
  };
}
