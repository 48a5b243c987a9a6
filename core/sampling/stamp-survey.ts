import type { StreamSpec } from "../stream/header.js";
import { canDropSamples } from "../stream/provenance.js";
import { StampLine } from "./stamp-line.js";

/** A step past this is a break, never jitter. The rule is that of pyxdf and the Matlab importer. */
export function breakSeconds(nominalRateHz: number): number {
  return nominalRateHz > 0 ? Math.max(1, 500 / nominalRateHz) : Infinity;
}

/** What one pass over a stream's raw stamps tells. */
export class StampSurvey {
  count = 0;
  firstSeconds = NaN;
  lastSeconds = NaN;
  leastSeconds = Infinity;
  greatestSeconds = -Infinity;
  unusableCount = 0;
  breakCount = 0;
  /** Steps under half a period, as bursts and jitter make. */
  shortStepCount = 0;
  private line: StampLine | undefined;
  private closedSteps = 0;
  private closedSeconds = 0;
  private readonly periodSeconds: number;
  private readonly breakSeconds: number;
  private readonly isFitted: boolean;

  constructor(spec: StreamSpec) {
    this.periodSeconds = spec.nominalRateHz > 0 ? 1 / spec.nominalRateHz : 0;
    this.breakSeconds = breakSeconds(spec.nominalRateHz);
    this.isFitted = spec.nominalRateHz > 0 && !canDropSamples(spec);
  }

  add(stampsSeconds: Float64Array): void {
    this.count += stampsSeconds.length;
    for (let index = 0; index < stampsSeconds.length; index++) {
      const seconds = stampsSeconds[index]!;
      if (!Number.isFinite(seconds)) {
        this.unusableCount++;
        continue;
      }
      const step = seconds - this.lastSeconds;
      if (!this.line || Math.abs(step) > this.breakSeconds) this.line = this.startLine(seconds);
      else if (step < this.periodSeconds / 2) this.shortStepCount++;
      this.line.add(seconds);
      this.lastSeconds = seconds;
      if (seconds < this.leastSeconds) this.leastSeconds = seconds;
      if (seconds > this.greatestSeconds) this.greatestSeconds = seconds;
    }
  }

  /** On the sender's clock, and with breaks left out. */
  rateHz(): number | null {
    const steps = this.closedSteps + (this.line?.count ?? 1) - 1;
    const seconds = this.closedSeconds + this.openSeconds();
    return steps > 0 && seconds > 0 ? steps / seconds : null;
  }

  private openSeconds(): number {
    const { line } = this;
    if (!line) return 0;
    return this.isFitted
      ? line.periodSeconds() * (line.count - 1)
      : line.lastSeconds - line.firstSeconds;
  }

  private startLine(seconds: number): StampLine {
    if (this.line) {
      this.breakCount++;
      this.closedSteps += this.line.count - 1;
      this.closedSeconds += this.openSeconds();
    } else this.firstSeconds = seconds;
    return new StampLine(seconds, this.periodSeconds);
  }
}
