// The limits by which retime decides whether new stamps are better than the old ones.

/** What tells a sender's line from arrival times. */
export const SMOOTH = {
  /** Rounding stays under this, even that of Excel dates. */
  exactSeconds: 1e-5,
  /** Arrivals catch up by more than this in one step. Muse's and Cortex's filters move by half of it. */
  catchUpSeconds: 5e-4,
  /** The share of samples that may break either rule, as while a filter settles. */
  exceptions: 0.003,
  /** A stall leaves samples with one stamp, which no filter does. So many show arrivals. */
  bunched: 8,
  /** Over `lag` deliveries, jitter stays as it is, and a random walk grows by a factor of 2.8. */
  lag: 8,
  growth: 1.7,
  /** So many are enough to judge by. */
  deliveries: 20_000,
};

/** The minimum delay is taken in windows of this length, and of at least this many deliveries. */
export const WINDOW = { seconds: 2, deliveries: 8 };
export const LOSS = {
  /** A loss must be this many times the scatter of the minimum delay, over `windows` on each side. */
  scatters: 8,
  windows: 3,
  /** One gap may stand for several pauses that are near, each at least this fraction of it. */
  joined: 8,
  /** A queue also fills in several pauses, so that takes a far firmer minimum delay. */
  joinedScatters: 50,
};
/** In this share of the windows, the minimum delay may be anything. */
export const ODD_WINDOWS = 0.1;
/** No link's minimum delay rises by this much. A queue's does. */
export const QUEUE_SECONDS = 0.2;
/** A link's minimum delay may change by this much, as after a reconnection. */
export const DELAY_STEP_SECONDS = 0.01;
/** A stream this short has too few deliveries for its jitter to average out. */
export const SHORT_SECONDS = 10;
/** The old stamps share much of what the bound covers, so it may be this many times their scatter. */
export const BOUND_SCATTERS = 4;
