import type { OnProgress } from "../progress.js";
import type { Sampling } from "../sampling/survey.js";
import type { StreamHeader } from "../stream/header.js";
import type { SampleBlock } from "../stream/samples.js";

export const STAMP_KINDS = ["raw", "synced", "smoothed"] as const;
/** As the sender stamped them; moved to the recorder's clock; and then also dejittered. */
export type StampKind = (typeof STAMP_KINDS)[number];

/** A recording in any format. Samples stay on disk until `blocks` is read. */
export interface Recording {
  /** Such as `xdf` or `clis`. */
  readonly format: string;
  readonly streams: readonly RecordedStream[];
  /** What is damaged or suspect, each a sentence for the user. */
  readonly warnings: readonly string[];
  /** Those of `warnings` that only put a stream's rate, `sampling` or `onForeignClock` into words. */
  readonly stampWarnings?: readonly string[];
  /** Part of the file could not be read, so no copy holds all of it. */
  readonly isDamaged?: boolean;
  /** Some text may have been decoded wrongly, so only this file holds its true bytes. */
  readonly hasUnknownEncoding?: boolean;
  /** XDF's file header: the date, and in our recordings the wall clock and the description. */
  readonly fileHeaderXml?: string;
  /** May be read any number of times. Each stream's blocks come in order, and are the caller's. */
  blocks(options?: ReadOptions): AsyncIterable<RecordedBlock>;
  close(): Promise<void>;
}

export interface RecordedStream {
  id: number;
  header: StreamHeader;
  sampleCount: number;
  /** Synchronized, not smoothed. Null without samples. */
  firstSeconds: number | null;
  lastSeconds: number | null;
  /** Null where it cannot be known. */
  effectiveRateHz: number | null;
  /** Gaps, jumps and outliers, on the synchronized clock. Every file's streams have it. */
  sampling?: Sampling;
  clockOffsets: readonly RecordedOffset[];
  /** The stamps lie far from the stream's own clock measurements, so cannot be synchronized. */
  onForeignClock?: boolean;
}

/** The part of a `RecordedStream` that its stamps decide. */
export function figuresOf(
  sampling: Sampling,
): Pick<
  RecordedStream,
  "sampleCount" | "firstSeconds" | "lastSeconds" | "effectiveRateHz" | "sampling"
> {
  const { count, firstSeconds, lastSeconds, rateHz } = sampling;
  return { sampleCount: count, firstSeconds, lastSeconds, effectiveRateHz: rateHz, sampling };
}

/** A sender that is started again appears as a new stream, just like the one that ended. */
export function continues(later: RecordedStream, earlier: RecordedStream): boolean {
  const isAlike = (["name", "type", "channelCount", "hostname"] as const).every(
    (field) => later.header[field] === earlier.header[field],
  );
  return isAlike && (later.firstSeconds ?? NaN) > (earlier.lastSeconds ?? NaN);
}

export interface RecordedOffset {
  senderSeconds: number;
  offsetSeconds: number;
}

/** `none`: they may be left empty. `borrowed`: they need only last until the next block is asked for. */
export type ValuesNeeded = "none" | "borrowed";

export interface ReadOptions {
  /** Default: all. */
  streamIds?: readonly number[];
  /** Default `synced`. */
  stamps?: StampKind;
  /** Lets a reader save time. It may ignore this. */
  values?: ValuesNeeded;
  onProgress?: OnProgress;
}

export interface RecordedBlock extends SampleBlock {
  streamId: number;
}
