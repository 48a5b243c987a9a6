const GAP_PERIODS = 1.5;
const LISTED_GAPS = 5;

/** A step in the new stamps, beside what the old stamps and the counter did there. */
export interface Gap {
  /** The first sample after it. */
  sample: number;
  seconds: number;
  oldSeconds: number;
  /** Before and after. */
  counter: [number, number] | null;
}

export function findGaps(
  stampsSeconds: Float64Array,
  oldStampsSeconds: Float64Array,
  ticks: Float64Array | undefined,
  rateHz: number,
): { gaps: number; longestGaps: Gap[] } {
  const gaps: Gap[] = [];
  for (let sample = 1; sample < stampsSeconds.length; sample++) {
    const seconds = stampsSeconds[sample]! - stampsSeconds[sample - 1]!;
    if (!(seconds * rateHz > GAP_PERIODS)) continue;
    gaps.push({
      sample,
      seconds,
      oldSeconds: oldStampsSeconds[sample]! - oldStampsSeconds[sample - 1]!,
      counter: ticks ? [ticks[sample - 1]!, ticks[sample]!] : null,
    });
  }
  return {
    gaps: gaps.length,
    longestGaps: gaps.sort((a, b) => b.seconds - a.seconds).slice(0, LISTED_GAPS),
  };
}
