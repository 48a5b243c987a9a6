import type { OnProgress } from "../progress.js";
import type { TimeUnit } from "../text/time-units.js";
import type { StampOrigin } from "./old-stamps.js";

export interface RetimeOptions {
  /**
   * The nominal rate. By default it is taken from the header, or else estimated from the arrival
   * times.
   */
  rateHz?: number;
  /**
   * The column or channel with the device's counter or time, or false to use none. By default it
   * is detected.
   */
  counter?: string | false;
  /**
   * The number of values that the counter goes through before it wraps. By default it is detected.
   */
  counterWrap?: number;
  /** Computes each time stamp without using later arrivals, as a running bridge does. */
  live?: boolean;
  /**
   * Adds the error bound of each time stamp, as the column `uncertainty_ms` or as a timing stream.
   */
  uncertainty?: boolean;
  /**
   * For a recording: the streams to retime, by name or as `#id`. The default is all streams with a
   * regular rate.
   */
  streams?: readonly string[];
  /** In a table: the column of arrival times, by name or index. */
  timeColumn?: string;
  /** The unit of that column, where the table does not state it. */
  timeUnit?: TimeUnit;
  overwrite?: boolean;
  onProgress?: OnProgress;
}

/** A step in the new stamps, beside what the old stamps and the counter did there. */
export interface OpenedGap {
  /** The first sample after it. */
  sample: number;
  seconds: number;
  oldSeconds: number;
  /** Before and after. */
  counter: [number, number] | null;
}

/** What retiming one stream found. Null stands for a figure that is not known. */
export interface Retimed {
  retimed: true;
  samples: number;
  counter: string | null;
  counterWrap: number | null;
  nominalRate: number | null;
  trueRate: number;
  rateUncertaintyHz: number;
  driftPpm: number | null;
  /** How late the last sample is for an analysis that counts samples at the nominal rate. */
  rateErrorMs: number | null;
  lostSamples: number;
  duplicateSamples: number;
  restarts: number;
  gaps: number;
  longestGaps: OpenedGap[];
  /** The median of the stamps' error bounds, and the largest. Each holds 95 % of the time. */
  uncertaintyMs: number;
  maxUncertaintyMs: number;
  /** The old stamps less the new: their median, and the width of their central 90 %. */
  delayMs: number;
  jitterMs: number;
  /** The first sample of each part. There are several if the clock was set back. */
  partStarts: number[];
}

/** The stream got no fit of its own. Unless it moved with another, it keeps its stamps. */
export interface Kept {
  retimed: false;
  reason: string;
  /** The id of the refitted stream that its stamps were taken from. */
  movedWith?: number;
  /** What the old stamps are, if they were examined. */
  oldStamps?: StampOrigin;
  /** For a table: what its own times show. Nothing here is checked against the computer's clock. */
  samples?: number;
  trueRate?: number;
  lostSamples?: number;
}

export type StreamOutcome = { id: number; name: string } & (Retimed | Kept);

export interface RetimeResult {
  streams: StreamOutcome[];
  warnings: string[];
}
