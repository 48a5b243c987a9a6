import { median } from "../../statistics.js";
import type { Sampling } from "../../sampling/survey.js";
import type { RecordedOffset } from "../recording.js";

export interface PlacedOffset extends RecordedOffset {
  /** How many of the stream's samples stand before it in the file. */
  samplesBefore: number;
}

/** The time between two resets of a sender's clock. */
export interface ClockPart {
  first: PlacedOffset;
  last: PlacedOffset;
  /** The fitted offset at `first`, and its change for each second. */
  offsetSeconds: number;
  slope: number;
  /** How many measurements it was fitted to. */
  count: number;
}

/** No clock drifts this far between two measurements. */
export const RESET_SECONDS = 1;
/** Errors past this count less. The value is that of pyxdf and the Matlab importer. */
const HUBER_SECONDS = 1e-4;
const MAX_FIT_ROUNDS = 500;
/** LabRecorder's pace, so a part's first samples may come this long before its first offset. */
const MEASURED_EVERY_SECONDS = 5;
/** Stamps this far from all clock measurements were not read from the clock that was measured. */
export const FOREIGN_CLOCK_SECONDS = 60;

/** Up to this much drift is still applied to such stamps, so that they read as in pyxdf. */
const MAX_FOREIGN_DRIFT_SECONDS = 0.01;

function isReset(before: RecordedOffset, after: RecordedOffset): boolean {
  return (
    after.senderSeconds < before.senderSeconds ||
    Math.abs(after.offsetSeconds - before.offsetSeconds) > RESET_SECONDS
  );
}

/** A line with the Huber loss, by reweighted least squares. */
function fitPart(offsets: PlacedOffset[]): ClockPart {
  const first = offsets[0]!;
  const centre = median(offsets.map(({ offsetSeconds }) => offsetSeconds));
  const xs = Float64Array.from(offsets, (offset) => offset.senderSeconds - first.senderSeconds);
  const ys = Float64Array.from(offsets, (offset) => offset.offsetSeconds - centre);
  let [intercept, slope] = [0, 0];
  for (let round = 0; round < MAX_FIT_ROUNDS; round++) {
    let [total, sumX, sumY, sumXX, sumXY] = [0, 0, 0, 0, 0];
    for (let index = 0; index < xs.length; index++) {
      const x = xs[index]!;
      const y = ys[index]!;
      const weight = round ? Math.min(1, HUBER_SECONDS / Math.abs(y - intercept - slope * x)) : 1;
      total += weight;
      sumX += weight * x;
      sumY += weight * y;
      sumXX += weight * x * x;
      sumXY += weight * x * y;
    }
    const spread = sumXX - (sumX * sumX) / total;
    const nextSlope = spread > 0 ? (sumXY - (sumX * sumY) / total) / spread : 0;
    const nextIntercept = (sumY - nextSlope * sumX) / total;
    const change = Math.abs(nextIntercept - intercept) + Math.abs(nextSlope - slope) * xs.at(-1)!;
    [intercept, slope] = [nextIntercept, nextSlope];
    if (round > 0 && change < 1e-11) break;
  }
  return {
    first,
    last: offsets.at(-1)!,
    offsetSeconds: centre + intercept,
    slope,
    count: offsets.length,
  };
}

/** Splits clock measurements at resets in either direction. */
function splitAtResets(offsets: readonly PlacedOffset[]): PlacedOffset[][] {
  const parts: PlacedOffset[][] = [];
  for (const [index, offset] of offsets.entries()) {
    const before = parts.at(-1)?.at(-1);
    const after = offsets[index + 1];
    if (before && !isReset(before, offset)) parts.at(-1)!.push(offset);
    // One wild measurement between two that agree is no reset.
    else if (!before || !after || isReset(before, after)) parts.push([offset]);
  }
  return parts;
}

/** A recorder writes offsets among the samples, which tells to which clock each belongs. */
function areInterleaved(parts: readonly ClockPart[]): boolean {
  return parts[0]?.first.samplesBefore !== parts.at(-1)?.last.samplesBefore;
}

/** The earliest and latest stamp, outliers aside. */
function spanOf({ firstSeconds, lastSeconds, jumps }: Sampling): [number, number] {
  let [from, to] = [firstSeconds ?? NaN, lastSeconds ?? NaN];
  for (const { atSeconds, seconds } of jumps)
    [from, to] = [Math.min(from, atSeconds - seconds), Math.max(to, atSeconds)];
  return [from, to];
}

/** Whether a stream's raw stamps lie far from all its clock measurements. */
export function isOnForeignClock(parts: readonly ClockPart[], raw: Sampling): boolean {
  const span = spanOf(raw);
  return (
    parts.length > 0 &&
    parts.every((part) => distanceSeconds(part, ...span) > FOREIGN_CLOCK_SECONDS)
  );
}

/** Fits each run of the sender's clock from which these raw stamps can have been read. */
export function fitClockParts(offsets: readonly PlacedOffset[], raw: Sampling): ClockPart[] {
  const parts = splitAtResets(offsets).map(fitPart);
  // A drift says nothing about times far from where it was measured.
  if (isOnForeignClock(parts, raw)) {
    return parts.map((part) => {
      const driftSeconds = Math.abs(part.slope) * distanceSeconds(part, ...spanOf(raw));
      return driftSeconds > MAX_FOREIGN_DRIFT_SECONDS ? { ...part, slope: 0 } : part;
    });
  }
  const wentBack = parts.some(
    (part, index) => part.first.senderSeconds < (parts[index - 1]?.last.senderSeconds ?? -Infinity),
  );
  // Where the clock went back and the stamps did not, they are all from one of its runs. Only
  // sparse events can pass over such a reset, and then their place in the file tells.
  const mayPassOver = raw.spacing === "irregular" && areInterleaved(parts);
  if (!wentBack || raw.jumpCount > 0 || mayPassOver) return parts;
  const missSeconds = (part: ClockPart) =>
    Math.max(...spanOf(raw).map((seconds) => distanceSeconds(part, seconds)));
  const best = parts.reduce((a, b) => (missSeconds(a) < missSeconds(b) ? a : b));
  return missSeconds(best) <= 2 * MEASURED_EVERY_SECONDS ? [best] : parts;
}

export function onRecorderClock(part: ClockPart | undefined, senderSeconds: number): number {
  if (!part) return senderSeconds;
  const sinceSeconds = senderSeconds - part.first.senderSeconds;
  return senderSeconds + (part.offsetSeconds + part.slope * sinceSeconds);
}

/** How far a span of stamps lies outside the time in which a part was measured. */
function distanceSeconds(part: ClockPart, from: number, to = from): number {
  return Math.max(part.first.senderSeconds - to, from - part.last.senderSeconds, 0);
}

/** Moves one stream's stamps to the recorder's clock. It must see them all, in order. */
export class Synchronizer {
  /** For each part reached so far, the index of its first sample. */
  readonly partStarts = [0];
  private sampleIndex = 0;
  private previousSeconds = NaN;
  private readonly isInterleaved: boolean;

  constructor(private readonly parts: readonly ClockPart[]) {
    this.isInterleaved = areInterleaved(parts);
  }

  apply(stampsSeconds: Float64Array): void {
    const { parts, partStarts } = this;
    for (let index = 0; index < stampsSeconds.length; index++, this.sampleIndex++) {
      const seconds = stampsSeconds[index]!;
      while (partStarts.length < parts.length && this.isPastCurrentPart(seconds)) {
        partStarts.push(this.sampleIndex);
        this.previousSeconds = NaN;
      }
      if (!Number.isNaN(seconds)) this.previousSeconds = seconds;
      stampsSeconds[index] = onRecorderClock(parts[partStarts.length - 1], seconds);
    }
  }

  private isPastCurrentPart(seconds: number): boolean {
    const current = this.parts[this.partStarts.length - 1]!;
    const next = this.parts[this.partStarts.length]!;
    const fromEnd = Math.abs(seconds - current.last.senderSeconds);
    const isNearerNext = Math.abs(seconds - next.first.senderSeconds) < fromEnd;
    const steppedBack = this.previousSeconds - seconds > RESET_SECONDS / 2;
    const clocksOverlap = next.first.senderSeconds < current.last.senderSeconds;
    if (this.isInterleaved) {
      if (this.sampleIndex < current.last.samplesBefore) return steppedBack && isNearerNext;
      if (this.sampleIndex < next.first.samplesBefore) return isNearerNext;
      return this.sampleIndex >= next.last.samplesBefore
        ? isNearerNext || Math.abs(seconds - next.last.senderSeconds) < fromEnd
        : distanceSeconds(next, seconds) < fromEnd;
    }
    if (!clocksOverlap) return isNearerNext;
    const fitsNextBetter =
      distanceSeconds(next, seconds) + MEASURED_EVERY_SECONDS < distanceSeconds(current, seconds);
    return Number.isNaN(this.previousSeconds) ? fitsNextBetter && isNearerNext : steppedBack;
  }
}
