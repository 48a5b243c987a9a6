import type { Timeline } from "../../core/sampling/timeline.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { restamper } from "../../core/sampling/smoothing.js";
import type { StreamPlots, StreamQuality } from "./result.js";
import { PART_COUNT, emptyParts, partAt, seriesOf } from "./timeline.js";

const MOST_LISTED_GAPS = 100;
/** Crystals differ by tens of ppm, so stamps that agree this well were counted, not measured. */
const NOMINAL_GRID = { ppm: 0.5, scatterMs: 0.01 };
/** Fewer stamps show no rate. */
const LEAST_SAMPLES = 3;

/** Places what core/sampling found in one signal's stamps on the timeline. */
export class StampTally {
  private readonly markersMissed = { before: 0, inGaps: 0, after: 0 };
  private readonly smooth: ((stamps: Float64Array) => void) | undefined;
  private readonly largestMs = emptyParts(-Infinity);
  private readonly gaps;
  private squares = 0;
  private count = 0;

  constructor(
    private readonly stream: RecordedStream,
    private readonly timeline: Timeline,
  ) {
    const { sampling, sampleCount } = stream;
    const isRegular = sampling && sampling.spacing !== "irregular" && sampleCount >= LEAST_SAMPLES;
    if (isRegular && sampling.rateHz) this.smooth = restamper(sampling.stretches);
    this.gaps = (sampling?.gaps ?? []).toSorted((a, b) => a.atSeconds - b.atSeconds);
  }

  add(stampsSeconds: Float64Array): void {
    if (!this.smooth) return;
    const smoothed = stampsSeconds.slice();
    this.smooth(smoothed);
    for (let sample = 0; sample < smoothed.length; sample++) {
      const distanceMs = 1000 * Math.abs(stampsSeconds[sample]! - smoothed[sample]!);
      if (!Number.isFinite(distanceMs)) continue;
      this.squares += distanceMs * distanceMs;
      this.count++;
      const part = partAt(this.timeline, smoothed[sample]!);
      if (part >= 0 && distanceMs > this.largestMs[part]!) this.largestMs[part] = distanceMs;
    }
  }

  addMarker(seconds: number): void {
    const { gaps, markersMissed, stream } = this;
    let [low, high] = [0, gaps.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (gaps[middle]!.atSeconds < seconds) low = middle + 1;
      else high = middle;
    }
    const gap = gaps[low - 1];
    if (seconds < (stream.firstSeconds ?? NaN)) markersMissed.before++;
    else if (seconds > (stream.lastSeconds ?? NaN)) markersMissed.after++;
    else if (gap && seconds <= gap.atSeconds + gap.seconds) markersMissed.inGaps++;
  }

  result(): Pick<
    StreamQuality,
    "isOnNominalGrid" | "scatterMs" | "lostSamples" | "lostShare" | "gaps" | "markersMissed"
  > {
    const { header, sampling, sampleCount, effectiveRateHz } = this.stream;
    const scatterMs = this.count > 0 ? Math.sqrt(this.squares / this.count) : null;
    const ppm = ((effectiveRateHz ?? NaN) / header.nominalRateHz - 1) * 1e6;
    const lost = sampling && (this.smooth ?? sampling.gapCount) ? sampling.missingSamples : null;
    const longest = this.gaps.toSorted((a, b) => b.seconds - a.seconds).slice(0, MOST_LISTED_GAPS);
    return {
      isOnNominalGrid:
        Math.abs(ppm) < NOMINAL_GRID.ppm && (scatterMs ?? 0) < NOMINAL_GRID.scatterMs,
      scatterMs,
      lostSamples: lost,
      lostShare: lost === null ? null : lost / (lost + sampleCount),
      gaps: longest
        .sort((a, b) => a.atSeconds - b.atSeconds)
        .map(({ atSeconds, seconds, missingSamples }) => ({
          atSeconds: atSeconds - this.timeline.startSeconds,
          seconds,
          missingSamples,
        })),
      markersMissed: this.markersMissed,
    };
  }

  plots(): Pick<StreamPlots, "lost" | "scatterMs"> {
    const { startSeconds, durationSeconds } = this.timeline;
    const lost = emptyParts();
    for (const { atSeconds, seconds } of this.gaps) {
      const from = ((atSeconds - startSeconds) / durationSeconds) * PART_COUNT;
      const to = Math.min(from + (seconds / durationSeconds) * PART_COUNT, PART_COUNT);
      for (let part = Math.max(Math.floor(from), 0); part < to; part++)
        lost[part]! += Math.min(to, part + 1) - Math.max(from, part);
    }
    return { lost: seriesOf(lost), scatterMs: this.smooth && seriesOf(this.largestMs, 3) };
  }
}
