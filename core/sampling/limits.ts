// The limits by which stamps are judged, whether they are live or stored.

/** A rate further than this share from the nominal one is not the rate that was declared. */
const RATE_TOLERANCE = 0.1;
/** Few clocks run fast by more than this share. */
export const FASTEST_CLOCK = 0.01;
/** A rate that is in doubt by more than this share says less than the nominal one, and is not shown. */
export const MAX_RATE_DOUBT = 0.01;
/** A lasting delay is a loss when it exceeds all of these. */
export const LOST = {
  /** More than half a period rounds to a sample. This many times the noise adds to that, in quadrature. */
  periods: 0.5,
  noises: 3.5,
  /** Where samples come in bursts, they are lost by the burst. */
  bursts: 0.6,
  /** What the latency has been seen to fall by, it can also rise by. */
  wanders: 1.5,
};
/** Late samples catch up within this time, or at once if stamps are steady. Lost ones never do. */
export const CATCH_UP = { seconds: 3, minSamples: 16, steadySamples: 4 };
/** A span that is long enough to hold a sample that came promptly, and seldom holds a gap. */
export const CELL = { seconds: 0.2, packets: 3, minSamples: 8 };
/** A line through stamps is trusted while their jitter is under this share of its length. */
export const LINE_JITTER = 0.015;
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
/** More samples than this are not one packet, so cannot all be stamped alike. */
export const MAX_TIED_STAMPS = 1024;
/** Stamps are even if all but this share of steps are within this share of the period. */
export const EVEN = { exceptions: 1e-3, tolerance: 0.1 };
/** Slower values that keep to no rate are events: no heart, keys or stimuli go faster for long. */
export const SLOWEST_SIGNAL_HZ = 20;
/** A bridge's clock fit corrects itself by less than this, and only by chance by whole periods. */
export const CORRECTION = { seconds: 0.05, wholePeriods: 0.02 };
/** Live, a pause is a gap at once if it is this many times the recent jitter. */
export const LIVE = { jitters: 2, lookSeconds: 0.5, memorySeconds: 15 };
/** Stamps are judged in windows of about this length, which bounds the memory to 2 MB. */
export const WINDOW = { seconds: 32, minSamples: 2 ** 12, maxSamples: 2 ** 18 };
/** Gaps, jumps and outliers beyond this many of each are counted, but not listed. */
export const MAX_LISTED = 100_000;

export function keepsItsRate(nominalRateHz: number, rateHz: number | null): boolean {
  return Math.abs((rateHz ?? NaN) / nominalRateHz - 1) <= RATE_TOLERANCE;
}
