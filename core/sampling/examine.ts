import { findBreaks, type Break, type Breaks } from "./breaks.js";
import { CORRECTION, DISORDER_SECONDS, EVEN, LOST, SLOWEST_SIGNAL_HZ } from "./limits.js";
import { repairOutliers, type EvenRun } from "./outliers.js";
import type { SurveyOptions } from "./sampling.js";
import { nextOddStep, usualSteps, type UsualSteps } from "./steps.js";

/** What one window of stamps shows. Events have a period of 0. */
export interface Findings extends Breaks {
  /** With the outliers put in line. */
  stamps: Float64Array;
  outliers: EvenRun[];
  isEven: boolean;
}

const NOTHING = { breaks: [], outliers: [], jitterSeconds: 0, wanderSeconds: 0, isEven: false };

function isCorrection(stamps: Float64Array, { sample, seconds }: Break): boolean {
  const stepTo = (index: number) => stamps[index]! - stamps[index - 1]!;
  // The fit's period is still changing, so the step is measured by one beside it.
  const isWhole = [sample - 1, sample + 1].some((beside) => {
    const periods = stepTo(sample) / stepTo(beside);
    return Math.abs(periods - Math.round(periods)) < CORRECTION.wholePeriods;
  });
  return Math.abs(seconds) < CORRECTION.seconds && !isWhole;
}

/** Fitted stamps have no jitter, so every long step is a gap, unless a fast device's sample was removed there. */
function examineEdited(
  stamps: Float64Array,
  { periodSeconds, expectedSeconds }: UsualSteps,
): Findings {
  const removedSamples = periodSeconds < expectedSeconds ? 1 : 0;
  const breaks: Break[] = [];
  for (let sample = 1; sample < stamps.length; sample++) {
    const seconds = stamps[sample]! - stamps[sample - 1]! - periodSeconds;
    if (seconds > (removedSamples + LOST.periods) * periodSeconds || seconds < -DISORDER_SECONDS)
      breaks.push({ sample, seconds });
  }
  return { ...NOTHING, stamps, breaks, periodSeconds };
}

/** For stamps of which some are numbers. */
export function examine(window: Float64Array, options: SurveyOptions): Findings {
  const periodSeconds = (window.at(-1)! - window[0]!) / (window.length - 1) || 0;
  if (nextOddStep(window, 1, periodSeconds, EVEN.tolerance * periodSeconds) === window.length)
    return { ...NOTHING, stamps: window, periodSeconds, isEven: true };
  const stamps = window.slice();
  const usual = usualSteps(stamps, options.nominalRateHz ?? 0);
  if (options.isEdited && stamps.every(Number.isFinite)) return examineEdited(stamps, usual);
  const isSparse =
    !options.nominalRateHz &&
    usual.scatterSeconds > EVEN.tolerance * usual.periodSeconds &&
    usual.periodSeconds > 1 / SLOWEST_SIGNAL_HZ;
  if (!options.holdsEvents && !isSparse && usual.periodSeconds > 0) {
    const outliers = repairOutliers(stamps, usual);
    const found = findBreaks(stamps, usual);
    for (const each of options.isFitted ? found.breaks : [])
      if (isCorrection(stamps, each)) each.seconds = 0;
    return { ...found, stamps, outliers, isEven: false };
  }
  const outliers = repairOutliers(stamps, { periodSeconds: 0, outlierSeconds: Infinity });
  const breaks: Break[] = [];
  for (let sample = 1, latest = stamps[0]!; sample < stamps.length; sample++) {
    const seconds = stamps[sample]! - latest;
    if (seconds < -DISORDER_SECONDS) breaks.push({ sample, seconds });
    if (seconds < -DISORDER_SECONDS || seconds > 0) latest = stamps[sample]!;
  }
  return { ...NOTHING, stamps, outliers, breaks, periodSeconds: 0 };
}
