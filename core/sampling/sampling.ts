import type { EvenRun } from "./outliers.js";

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
  /** How far `rateHz` may be off, judged by the stamps' span and unevenness. Absent for a mean rate. */
  rateDoubtHz?: number;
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
  /** The stamps come from a bridge's clock fit, which loses whole samples and may correct itself. */
  isFitted?: boolean;
  /** A running bridge made the stamps, in any mode. They look even while it is still correcting them. */
  isCompensated?: boolean;
  /** `retime` has refitted a `per-second` stream: an added sample shares its time, and a removed one leaves its place. */
  isEdited?: boolean;
  /** How many gaps, jumps, outliers and stretches are listed. All are counted. */
  maxListed?: number;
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
