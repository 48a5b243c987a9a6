import { median } from "../../statistics.js";
import { STEPS } from "../tuning.js";
import type { Link } from "./link.js";
import { heightAbove, type Burst, type Line } from "./points.js";

/** The minimum delay after some burst, against that before it. */
export interface LevelChange {
  /** Positive if samples now come later than their number says. */
  seconds: number;
  /** How much of that the link's own variation could explain. */
  noiseSeconds: number;
  /** A backlog drains or wavers. A new level stays, and is as calm as the old. */
  isSteady: boolean;
}

function lowest(bursts: readonly Burst[], line: Line, from: number, to: number): number {
  let least = Infinity;
  for (let index = from; index < to; index++)
    least = Math.min(least, heightAbove(line, bursts[index]!));
  return least;
}

/** Where the newest bursts begin that are just enough to show a level. Negative if there are too few. */
function startOfLatest(bursts: readonly Burst[]): number {
  const fromSeconds = bursts.at(-1)!.deviceSeconds - STEPS.minSeconds;
  let start = bursts.length - STEPS.minBursts;
  while (start >= 0 && bursts[start]!.deviceSeconds > fromSeconds) start--;
  return start;
}

/** The height of the newest bursts' level above the line, or 0 if there are too few. */
export function latestLevel(bursts: readonly Burst[], line: Line): number {
  const start = startOfLatest(bursts);
  return start < 0 ? 0 : lowest(bursts, line, start, bursts.length);
}

/** The first burst that can belong to the newest level, which lies `level` above the line. */
export function startOfLevel(
  bursts: readonly Burst[],
  line: Line,
  level: number,
  slackSeconds: number,
): number {
  const heightOf = (burst: Burst): number => heightAbove(line, burst);
  if (level > 0)
    return (
      bursts.findLastIndex((burst) => heightOf(burst) < Math.max(level / 2, level - slackSeconds)) +
      1
    );
  // A backlog that drains comes down to the new level bit by bit, and belongs to it from its start.
  let start = bursts.findIndex((burst) => heightOf(burst) < level / 2);
  while (start > 0 && heightOf(bursts[start - 1]!) < -slackSeconds) start--;
  return start;
}

/** The last few bursts before a step may have been late by chance. They lie under the level that follows. */
export function pastStragglers(
  bursts: readonly Burst[],
  start: number,
  line: Line,
  link: Link,
): number {
  const sure = start + Math.min(STEPS.minBursts, (bursts.length - start) >> 2);
  const level = lowest(bursts, line, sure, bursts.length);
  const marginSeconds =
    Math.min(link.calmSpreadSeconds, Math.abs(level)) / 4 + link.softnessSeconds;
  for (let index = sure - 1; index >= start; index--)
    if (heightAbove(line, bursts[index]!) < level - marginSeconds) return index + 1;
  return start;
}

/** Compares the bursts from `start` on with as many before them, and those with others as many. */
export function measureChange(
  bursts: readonly Burst[],
  start: number,
  line: Line,
  { calmSpreadSeconds, maxCalmSpreadSeconds }: Link,
): LevelChange {
  const count = bursts.length - start;
  const after = lowest(bursts, line, start, bursts.length);
  const size = Math.max(1, Math.min(count, start >> 2));
  const earlier: number[] = [];
  for (let end = start; end >= size; end -= size)
    earlier.push(lowest(bursts, line, end - size, end));
  const changes = earlier.slice(1).map((level, index) => Math.abs(level - earlier[index]!));
  // One change is left out, as it may be an earlier step or stall.
  changes.sort((a, b) => b - a);
  const noiseSeconds = Math.max(
    (changes[changes.length > 8 ? 2 : 0] ?? Infinity) * (1 + 4 / changes.length),
    (calmSpreadSeconds * Math.sqrt(STEPS.burstsPerSpread / count)) / STEPS.significance,
  );
  const before = Math.min(...earlier.slice(0, 2));
  const middle = start + (count >> 1);
  const trend = lowest(bursts, line, start, middle) - lowest(bursts, line, middle, bursts.length);
  const spread = median(bursts.slice(start).map((burst) => heightAbove(line, burst))) - after;
  const seconds = after - (Number.isFinite(before) ? before : 0);
  return {
    seconds,
    noiseSeconds,
    isSteady:
      start <= startOfLatest(bursts) &&
      spread <= maxCalmSpreadSeconds &&
      Math.abs(trend) <= Math.min(maxCalmSpreadSeconds, Math.abs(seconds) / 3),
  };
}
