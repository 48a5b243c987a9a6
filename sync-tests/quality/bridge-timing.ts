import type { Timeline } from "../../core/sampling/timeline.js";
import { asNumbers } from "../../analysis/quality/numbers.js";
import { SpreadSample } from "../../analysis/quality/spread-sample.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { channelsOf } from "../../core/stream/channels.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import type { BridgeTiming, Series } from "./result.js";
import { emptyParts, partAt, seriesOf } from "./timeline.js";

const COUNTERS = ["Lost", "Added", "Removed", "Restarts"] as const;

/** Whether `timing` is the timing stream of the bridge that sent `stream`. */
export function reportsOn(timing: RecordedStream, stream: RecordedStream): boolean {
  const { name, sourceId } = timing.header;
  const isNamedSo = name === `${stream.header.name}-timing`;
  const isSameSource = sourceId.replace(/timing$/, "main") === stream.header.sourceId;
  const overlaps =
    (timing.firstSeconds ?? NaN) <= (stream.lastSeconds ?? NaN) &&
    (timing.lastSeconds ?? NaN) >= (stream.firstSeconds ?? NaN);
  // Formats other than XDF keep no source id, and the recorder may have renamed a stream.
  return overlaps && timing !== stream && (sourceId === "" ? isNamedSo : isSameSource);
}

/** Sums up a bridge's timing stream. */
export class TimingTally {
  readonly restartsSeconds: number[] = [];
  private readonly labels: string[];
  private readonly totals = { Lost: 0, Added: 0, Removed: 0, Restarts: 0 };
  private readonly uncertainties = new SpreadSample();
  private readonly parts = emptyParts(-Infinity);
  private before: number[] | undefined;
  private largestMs = -Infinity;
  private rateHz = NaN;

  constructor(
    stream: RecordedStream,
    private readonly timeline: Timeline,
  ) {
    this.labels = channelsOf(stream.header).map(({ label }) => label);
  }

  add({ stampsSeconds, values }: SampleBlock): void {
    const [numbers, width] = [asNumbers(values), this.labels.length];
    for (const [sample, seconds] of stampsSeconds.entries()) {
      const row = numbers.subarray(sample * width, (sample + 1) * width);
      const read = (label: string) => row[this.labels.indexOf(label)] ?? NaN;
      this.addCounts(seconds, COUNTERS.map(read));
      this.rateHz = read("TrueRate");
      const uncertaintyMs = read("Uncertainty");
      if (!Number.isFinite(uncertaintyMs)) continue;
      this.uncertainties.add(uncertaintyMs);
      this.largestMs = Math.max(this.largestMs, uncertaintyMs);
      const part = partAt(this.timeline, seconds);
      if (part >= 0) this.parts[part] = Math.max(this.parts[part]!, uncertaintyMs);
    }
  }

  /** The counters run from the bridge's start, which lies before the recording's. */
  private addCounts(seconds: number, counts: number[]): void {
    const before = this.before ?? counts;
    // The count of lost samples may be corrected downwards, so it shows no new process.
    const isNewProcess = counts.some((count, at) => at > 0 && count < before[at]!);
    const restarts = this.totals.Restarts;
    for (const [at, name] of COUNTERS.entries()) {
      const isReset = isNewProcess || (counts[at] === 0 && before[at]! > 0);
      this.totals[name] += counts[at]! - (isReset ? 0 : before[at]!) || 0;
    }
    if (isNewProcess || this.totals.Restarts > restarts)
      this.restartsSeconds.push(seconds - this.timeline.startSeconds);
    this.before = counts;
  }

  result(): BridgeTiming {
    return {
      deviceRateHz: Number.isFinite(this.rateHz) ? this.rateHz : null,
      medianUncertaintyMs: this.uncertainties.quantile(0.5),
      maxUncertaintyMs: Number.isFinite(this.largestMs) ? this.largestMs : null,
      lostSamples: Math.max(this.totals.Lost, 0),
      addedSamples: this.totals.Added,
      removedSamples: this.totals.Removed,
    };
  }

  plot(): Series {
    return seriesOf(this.parts);
  }
}
