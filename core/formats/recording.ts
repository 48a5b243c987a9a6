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
  /** Messages for the user about damaged or suspicious data. */
  readonly warnings: readonly string[];
  /**
   * The entries of `warnings` that only describe a stream's rate, `sampling` or `onForeignClock`.
   */
  readonly stampWarnings?: readonly string[];
  /** True if part of the file could not be read. A copy of the recording will lack that part. */
  readonly isDamaged?: boolean;
  /**
   * True if some text may have been decoded incorrectly. Only the original file has the exact
   * bytes.
   */
  readonly hasUnknownEncoding?: boolean;
  /**
   * The XDF file header. It contains the date and, in driftlock's recordings, the wall-clock time
   * and the description.
   */
  readonly fileHeaderXml?: string;
  /**
   * Reads the samples, and may be called repeatedly. Each stream's blocks are in order, and you
   * may keep them.
   */
  blocks(options?: ReadOptions): AsyncIterable<RecordedBlock>;
  close(): Promise<void>;
}

export interface RecordedStream {
  id: number;
  header: StreamHeader;
  sampleCount: number;
  /** The first time stamp, synchronized but not smoothed. Null if the stream has no samples. */
  firstSeconds: number | null;
  lastSeconds: number | null;
  /** The sampling rate measured from the time stamps, or null if it cannot be measured. */
  effectiveRateHz: number | null;
  /**
   * Gaps, jumps and outliers, with times on the synchronized clock. Always present for a stream
   * that was read from a file.
   */
  sampling?: Sampling;
  clockOffsets: readonly RecordedOffset[];
  /**
   * True if the time stamps are far from the stream's own clock measurements, so that they cannot
   * be synchronized.
   */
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
  /**
   * Says which values are needed, so that the reader can skip the others. It may still return
   * them.
   */
  values?: ValuesNeeded;
  onProgress?: OnProgress;
}

export interface RecordedBlock extends SampleBlock {
  streamId: number;
}
