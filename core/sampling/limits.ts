// The limits by which stamps are judged, whether they are live or stored.

/** A rate further than this share from the nominal one is not the rate that was declared. */
export const RATE_TOLERANCE = 0.1;
/** A lasting delay of more than this many periods rounds to a lost sample. */
export const LOST_PERIODS = 0.5;
/** Where samples come in bursts, they are lost by the burst. A smaller share of one is latency. */
export const LOST_BURSTS = 0.6;
/** Late samples catch up within this time. After a loss, they never do. */
export const CATCH_UP_SECONDS = 3;
/** A burst is delivered within this time. A longer run of samples between pauses is a recording. */
export const BURST_SECONDS = 0.25;
/** A step is out of the ordinary when it is off by this many times the stream's usual jitter. */
export const OUTLIER_JITTERS = 4;
/** Markers may be dated back this far, and stamps may wander this far, before it is remarked on. */
export const DISORDER_SECONDS = 0.25;
/** No jitter takes stamps back this far. */
export const JUMP_SECONDS = 1;
/** Up to this many stamps in a row, one packet's worth, can be outliers. More have jumped. */
export const MAX_OUTLIER_RUN = 64;
/** At either end of a stream only this many can, and only if they lie this far out. */
export const MAX_EDGE_OUTLIERS = 8;
export const EDGE_OUTLIER_SECONDS = 10;
/** Stamps are even if all but this share of steps are within this share of the period. */
export const EVEN = { exceptions: 1e-3, tolerance: 0.1 };
/** Slower values that declare no rate and are not even, such as heartbeats, are events. */
export const SLOWEST_SIGNAL_HZ = 20;
/** Stamps are judged in windows of about this length, which bounds the memory to 2 MB. */
export const WINDOW = { seconds: 32, minSamples: 2 ** 12, maxSamples: 2 ** 18 };
/** Gaps, jumps and outliers beyond this many of each are counted, but not listed. */
export const MAX_LISTED = 100_000;

export function keepsItsRate(nominalRateHz: number, rateHz: number | null): boolean {
  return Math.abs((rateHz ?? NaN) / nominalRateHz - 1) <= RATE_TOLERANCE;
}
