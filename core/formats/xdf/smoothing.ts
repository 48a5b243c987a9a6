import type { StreamSpec } from "../../stream/header.js";
import { canDropSamples } from "../../stream/provenance.js";
import { StampLine } from "../../sampling/stamp-line.js";
import { breakSeconds } from "../../sampling/stamp-survey.js";

const RATE_TOLERANCE = 0.1;
/** Late samples catch up within this time. After a loss, they never do. */
const CATCH_UP_SECONDS = 4;
const LEAST_CATCH_UP_SAMPLES = 16;
/** Where stamps jitter, a smaller lasting step cannot be told from a change in latency. */
const LEAST_JITTERY_LOSS_SECONDS = 0.02;

export function keepsItsRate(spec: StreamSpec, effectiveRateHz: number | null): boolean {
  return Math.abs((effectiveRateHz ?? NaN) / spec.nominalRateHz - 1) <= RATE_TOLERANCE;
}

/** Events happen when they happen, whatever rate their stream declares. */
export function holdsEvents(spec: StreamSpec): boolean {
  return spec.format === "string" || /marker|event/i.test(spec.type);
}

export function canBeSmoothed(spec: StreamSpec, effectiveRateHz: number | null): boolean {
  return !holdsEvents(spec) && !canDropSamples(spec) && keepsItsRate(spec, effectiveRateHz);
}

/** The samples after a long step, which is a loss unless they catch up. */
interface Stretch {
  line: StampLine;
  /** A sample that is less late than this has caught up. */
  caughtUpSeconds: number;
  /** The least lateness in the current span of samples, and in the one before. */
  floorSeconds: number;
  earlierFloorSeconds: number;
}

/** Fits a line through each stretch of synchronized stamps in which no sample was lost. */
export class LossAwareFit {
  private readonly stretches: Stretch[] = [];
  private index = 0;
  private readonly periodSeconds: number;
  private readonly catchUpSamples: number;

  /** `jitters`: some stamps follow too soon, so a long step alone does not prove a loss. */
  constructor(
    private readonly nominalRateHz: number,
    effectiveRateHz: number,
    private readonly jitters: boolean,
  ) {
    this.periodSeconds = 1 / effectiveRateHz;
    this.catchUpSamples = Math.max(
      Math.round(CATCH_UP_SECONDS * effectiveRateHz),
      LEAST_CATCH_UP_SAMPLES,
    );
  }

  add(stampsSeconds: Float64Array): void {
    for (const seconds of stampsSeconds) {
      const lateSeconds = seconds - this.index++ * this.periodSeconds;
      const stretch = this.stretchFor(seconds, lateSeconds);
      stretch.line.add(seconds);
      if (this.index % this.catchUpSamples === 0) {
        stretch.earlierFloorSeconds = stretch.floorSeconds;
        stretch.floorSeconds = lateSeconds;
      } else stretch.floorSeconds = Math.min(stretch.floorSeconds, lateSeconds);
    }
  }

  lines(): StampLine[] {
    return this.stretches.map(({ line }) => line);
  }

  private stretchFor(seconds: number, lateSeconds: number): Stretch {
    let last = this.stretches.at(-1);
    const step = seconds - (last?.line.lastSeconds ?? NaN);
    if (!last || !(Math.abs(step) <= breakSeconds(this.nominalRateHz))) return this.begin(seconds);
    const excess = step - 1 / this.nominalRateHz;
    const leastLoss = 0.6 / this.nominalRateHz;
    if (!this.jitters) return excess > leastLoss ? this.begin(seconds) : last;
    while (lateSeconds < last.caughtUpSeconds && last.line.count < this.catchUpSamples) {
      const merged = this.stretches.pop()!;
      last = this.stretches.at(-1)!;
      last.line.absorb(merged.line);
      last.floorSeconds = Math.min(last.floorSeconds, merged.floorSeconds);
    }
    const least = Math.max(leastLoss, LEAST_JITTERY_LOSS_SECONDS);
    if (excess <= least) return last;
    // Where samples come in bursts, the step over one lost burst is two bursts long.
    const floorSeconds = Math.min(last.floorSeconds, last.earlierFloorSeconds);
    const caughtUpSeconds = floorSeconds + Math.max(least, 0.4 * excess);
    return lateSeconds < caughtUpSeconds ? last : this.begin(seconds, caughtUpSeconds);
  }

  private begin(seconds: number, caughtUpSeconds = -Infinity): Stretch {
    const line = new StampLine(seconds, this.periodSeconds);
    const stretch = {
      line,
      caughtUpSeconds,
      floorSeconds: Infinity,
      earlierFloorSeconds: Infinity,
    };
    this.stretches.push(stretch);
    return stretch;
  }
}

/** Returns what replaces a stream's stamps, block by block and in order, by those of the lines. */
export function smoother(lines: readonly StampLine[]): (stampsSeconds: Float64Array) => void {
  let [lineIndex, sample] = [0, 0];
  return (stampsSeconds) => {
    for (let index = 0; index < stampsSeconds.length;) {
      const line = lines[lineIndex];
      if (!line) return;
      const [startSeconds, periodSeconds] = [line.startSeconds(), line.periodSeconds()];
      while (index < stampsSeconds.length && sample < line.count) {
        stampsSeconds[index++] = startSeconds + periodSeconds * sample++;
      }
      if (sample === line.count) [lineIndex, sample] = [lineIndex + 1, 0];
    }
  };
}
