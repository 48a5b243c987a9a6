import { median, quantile } from "../../statistics.js";
import { BINS, LINK, TICK, WINDOWS } from "../tuning.js";
import type { Bin } from "./bins.js";
import { slopeBetween, spanSeconds, type Line, type Point } from "./points.js";
import { keepTickPhase } from "./tick.js";

/** What the arrivals show of the link, whatever the clock does. */
export interface Link {
  /** The spread of the delays when the link is at its best. */
  calmSpreadSeconds: number;
  /** The same, with no allowance for time slots. */
  leastSpreadSeconds: number;
  /** A bin whose delays spread more widely is congested. */
  maxCalmSpreadSeconds: number;
  calmSamplesPerBurst: number;
  /** How blurred the lower edge of the delays is. */
  softnessSeconds: number;
  /** The same, with what a backlog adds. The line is no surer than that. */
  scatterSeconds: number;
  /** The gap between the levels of delay that time slots make, or 0. */
  levelGapSeconds: number;
  /** Packets may keep in step with the host's tick. */
  isInStepWithTick: boolean;
  /** The largest jump in the minimum delay, if it stands out. */
  jump: Jump | undefined;
  /** How far the minimum delay may creep, and then jump back. */
  sawtoothSeconds: number;
}

/** Somewhere between two points, the offsets rose by `seconds` above the line through the first. */
export interface Jump {
  from: Line;
  to: Point;
  seconds: number;
  /** The usual change between two such points. */
  noiseSeconds: number;
}

type Calm = Pick<
  Link,
  "calmSpreadSeconds" | "leastSpreadSeconds" | "maxCalmSpreadSeconds" | "calmSamplesPerBurst"
>;

/**
 * Sets how much each bin says of where the line is: 1 if the link was calm, and less the more its delays
 * spread or its samples were held back to go together. A congested bin still says where the line is not.
 */
export function weigh(bins: readonly Bin[], link: Calm): void {
  const own = bins.map(({ spreadSeconds, samplesPerBurst, isOnTick }) => {
    const batching = samplesPerBurst / link.calmSamplesPerBurst;
    if (spreadSeconds > link.maxCalmSpreadSeconds + (isOnTick ? TICK.seconds : 0))
      return (link.calmSpreadSeconds / spreadSeconds) ** 2;
    // Time slots excuse a spread only if bursts keep their size. A dozing radio's levels come with larger ones.
    const widening = spreadSeconds / link.leastSpreadSeconds;
    if (batching > LINK.batchedRatio && widening > LINK.congestedRatio) return widening ** -2;
    return batching > LINK.congestedRatio ? batching ** -2 : 1;
  });
  // A backlog may stand still for a moment, so a bin between congested ones counts as they do.
  let [calmBins, calmSeconds] = [0, -Infinity];
  bins.forEach((bin, index) => {
    const before = Math.min(own[index - 1] ?? 1, own[index - 2] ?? 1);
    const after = index + 2 < bins.length ? Math.min(own[index + 1]!, own[index + 2]!) : before;
    bin.weight = Math.min(own[index]!, Math.max(before, after));
    if (bin.weight === 1) [calmBins, calmSeconds] = [calmBins + 1, bin.deviceSeconds];
    // A few calm bins may be a lull in a backlog, so those that spread little more keep some weight.
    else if (bin.deviceSeconds - calmSeconds < LINK.holdoverSeconds)
      bin.weight = calmBins < WINDOWS.minHeldBins ? bin.weight ** 2 : 0;
  });
}

/** A link that waits for slots spreads evenly, so a little more is congestion. A backlog spreads unevenly. */
function widestCalmSpread(calmSpreadSeconds: number): number {
  const isBacklog = calmSpreadSeconds > LINK.maxSlotSeconds / 2;
  return Math.min(
    LINK.congestedRatio * calmSpreadSeconds,
    isBacklog ? Infinity : calmSpreadSeconds + LINK.congestedSeconds,
  );
}

export function describeLink(bins: readonly Bin[]): Link {
  const levelGapSeconds = quantile(
    bins.map((bin) => bin.levelGapSeconds),
    0.8,
  );
  // Between the levels of a slotted link there is no spread, however calm it is.
  const calmSpreadSeconds =
    LINK.wakeUpSeconds +
    calmest(bins, (bin) => Math.max(bin.spreadSeconds, bin.levelGapSeconds / LINK.congestedRatio));
  const calm = {
    calmSpreadSeconds,
    leastSpreadSeconds: LINK.wakeUpSeconds + calmest(bins, (bin) => bin.spreadSeconds),
    maxCalmSpreadSeconds: widestCalmSpread(calmSpreadSeconds) + levelGapSeconds,
    calmSamplesPerBurst: calmest(bins, (bin) => bin.samplesPerBurst),
  };
  weigh(bins, calm);
  const calmBins = bins.filter((bin) => bin.weight === 1);
  let points: readonly Point[] = calmBins;
  // Too few points show no scatter, and then each may be as late as any arrival.
  let scatterSeconds =
    points.length < 4 ? Math.min(calmSpreadSeconds, WINDOWS.firstDelaySeconds) : Infinity;
  let jump: Jump | undefined;
  // The earliest of more arrivals scatters less, until the edge's own blur is reached.
  for (let merged = 1; points.length >= (merged <= LINK.baselineBins ? 4 : 10); merged *= 2) {
    const slopes = localSlopes(points);
    const rises = slopes.map((slope, index) => riseOver(points[index]!, points[index + 1]!, slope));
    const sizes = rises.map(Math.abs);
    const scatter = median(sizes);
    if (merged === 1 || points.length >= 10) scatterSeconds = Math.min(scatterSeconds, scatter);
    if (merged <= LINK.baselineBins) {
      const at = sizes.indexOf(Math.max(...sizes));
      const { deviceSeconds, offsetSeconds } = points[at]!;
      jump = {
        from: { deviceSeconds, offsetSeconds, slope: slopes[at]! },
        to: points[at + 1]!,
        seconds: rises[at]!,
        noiseSeconds: scatter,
      };
    }
    points = points.filter((_, index) =>
      index % 2 === 0 ? rises[index]! >= 0 : rises[index - 1]! < 0,
    );
  }
  const isInStepWithTick =
    calm.leastSpreadSeconds < TICK.scatterSeconds &&
    calmBins.filter((bin) => bin.isOnTick).length > calmBins.length / 2 &&
    keepTickPhase(calmBins, scatterSeconds);
  const largest = Math.abs(jump?.seconds ?? 0);
  if (jump && largest <= LINK.jumpRatio * jump.noiseSeconds) jump = undefined;
  // One that does not stand out is mostly scatter, which reaches to both sides of the edge.
  const toothSeconds = jump ? largest : largest / 2;
  const startingSeconds =
    WINDOWS.firstDelaySeconds * Math.exp(-spanSeconds(bins) / LINK.startUpSeconds);
  return {
    ...calm,
    softnessSeconds: Math.max(
      LINK.minSoftnessSeconds,
      Math.min(LINK.maxSoftnessSeconds, LINK.softnessRatio * scatterSeconds),
    ),
    scatterSeconds,
    levelGapSeconds,
    isInStepWithTick,
    jump,
    sawtoothSeconds:
      Math.max(
        levelGapSeconds,
        isInStepWithTick ? TICK.seconds : 0,
        startingSeconds,
        toothSeconds,
      ) *
      (1 + LINK.toothSlack),
  };
}

/** The least mean of three bins in a row. Bins too small to show a spread all pass for calm. */
function calmest(bins: readonly Bin[], valueOf: (bin: Bin) => number): number {
  const values = bins.map(valueOf);
  let least = Math.max(...values);
  for (let index = 2; index < bins.length && bins[0]!.bursts >= BINS.minBursts; index++)
    least = Math.min(least, (values[index - 2]! + values[index - 1]! + values[index]!) / 3);
  return least;
}

function riseOver(from: Point, to: Point, slope: number): number {
  return to.offsetSeconds - from.offsetSeconds - slope * (to.deviceSeconds - from.deviceSeconds);
}

/** For each pair of neighbours, the median slope of the pairs around it. */
function localSlopes(points: readonly Point[]): number[] {
  const slopes = points.slice(1).map((point, index) => slopeBetween(points[index]!, point));
  return slopes.map((_, index) => {
    const from = Math.max(0, Math.min(index - 3, slopes.length - 7));
    const around = slopes.slice(from, from + 7);
    around.splice(index - from, 1);
    return median(around);
  });
}
