import type { Timeline } from "../../core/sampling/timeline.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import { TriggerCodes } from "../../core/stream/trigger-codes.js";
import type { MarkerCounts } from "./result.js";
import { emptyParts, partAt, seriesOf } from "./timeline.js";

/** Markers that carry a time or a trial number are all different, and must not fill the memory. */
const MOST_VALUES = 5000;
const MOST_CHARACTERS = 200;

export type OnMarker = (seconds: number, value: string) => void;

/** Counts the markers of one stream, or the codes in one trigger channel. */
export class MarkerTally {
  private readonly counts = new Map<string, number>();
  private readonly parts = emptyParts();
  private total = 0;
  private unlisted = 0;
  private readonly codes = new TriggerCodes((seconds, code) => this.count(seconds, String(code)));

  constructor(
    private readonly timeline: Timeline,
    private readonly onMarker?: OnMarker,
  ) {}

  addMarkers({ stampsSeconds, values }: SampleBlock): void {
    const width = values.length / stampsSeconds.length;
    const textOf = (value: string | number | bigint) =>
      String(values instanceof Float32Array ? shortest(Number(value)) : value);
    for (const [sample, seconds] of stampsSeconds.entries()) {
      const length = Math.min(width, MOST_CHARACTERS);
      const cells = Array.from({ length }, (_, at) => textOf(values[sample * width + at]!));
      this.count(seconds, cells.join(", "));
    }
  }

  addCodes(stampsSeconds: Float64Array, codes: Float64Array): void {
    this.codes.add(stampsSeconds, codes);
  }

  /** Nothing for a channel without codes. */
  result(streamId: number, channel: string | null): MarkerCounts[] {
    const { total, unlisted } = this;
    if (this.codes.isAnalog || total === 0) return [];
    const values = [...this.counts]
      .map(([value, count]) => ({ value, count }))
      .sort((a, b) => b.count - a.count);
    return [{ streamId, channel, total, values, unlisted, plot: seriesOf(this.parts, 9) }];
  }

  private count(seconds: number, text: string): void {
    // Joining copies the characters. A slice would keep the whole of a long text alive.
    const value =
      text.length > MOST_CHARACTERS ? [...text.slice(0, MOST_CHARACTERS), "…"].join("") : text;
    const before = this.counts.get(value) ?? 0;
    if (before > 0 || this.counts.size < MOST_VALUES) this.counts.set(value, before + 1);
    else this.unlisted++;
    this.total++;
    const part = partAt(this.timeline, seconds);
    if (part >= 0) this.parts[part]!++;
    this.onMarker?.(seconds, value);
  }
}

/** 0.1, not the 0.10000000149 that 32 bits make of it. */
function shortest(value: number): number {
  const short = +value.toPrecision(7);
  return !Number.isInteger(value) && Math.fround(short) === value ? short : value;
}
