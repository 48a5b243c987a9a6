import type { Channel } from "../stream/channels.js";
import type { NumberValues, SampleBlock } from "../stream/samples.js";

export const COMPENSATION_MODES = ["per-second", "clock-fit", "resample", "none"] as const;
export type CompensationMode = (typeof COMPENSATION_MODES)[number];

/** How a device counts time. */
export interface DeviceClock {
  nominalRateHz: number;
  /** 1 for a sample counter; more, and perhaps fractional, for a device time. Absent: no counter. */
  ticksPerSample?: number;
  /** The value at which ticks return to 0. Absent: they never do, or it is learnt from the stream. */
  tickWrap?: number;
}

/** Samples that reached the host together. */
export interface Arrival {
  hostSeconds: number;
  sampleCount: number;
  /** Each sample's counter or device time as it was sent, still wrapping. */
  ticks?: ArrayLike<number>;
}

/** What the clock fit knows. NaN stands for "not yet". */
export interface ClockReport {
  trueRateHz: number;
  driftPpm: number;
  lostSamples: number;
  duplicateSamples: number;
  restarts: number;
  uncertaintySeconds: number;
  /** A sentence for the user, such as a rate too far from the nominal one. */
  problem?: string;
}

export interface CompensationReport extends ClockReport {
  addedSamples: number;
  removedSamples: number;
}

export interface CompensatorOptions {
  mode: CompensationMode;
  clock: DeviceClock;
  channels: readonly Channel[];
  /** A known fixed delay, taken off every stamp. */
  latencySeconds: number;
}

/** Arrivals in, stamped samples out, in one of the four modes. */
export interface Compensator {
  /** Those that went in, then any that the mode adds to mark its edits. */
  readonly channels: readonly Channel[];
  /** The block's values are of the same array type. It may be empty. */
  push(arrival: Arrival, values: NumberValues): SampleBlock<NumberValues>;
  /** At the end of the stream: the last few samples, which `resample` holds back. */
  flush(): SampleBlock<NumberValues>;
  /** A device with no counter is known, by other means, to have lost this many samples. */
  skip(lostSamples: number): void;
  /** The link was opened anew, so the device may have restarted. */
  reconnect(): void;
  /** The fitted time, less the latency, of the sample this far before the newest one pushed. */
  secondsOfSample(samplesAgo: number): number;
  report(): CompensationReport;
}
