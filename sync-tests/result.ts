import type { StampKind } from "../core/formats/recording.js";
import type { OnProgress } from "../core/progress.js";
import type { EdgeDirection } from "./events/edges.js";
import type { Provenance } from "../core/stream/provenance.js";

export const SYNC_TESTS = ["square", "overlay", "blink"] as const;
export type SyncTest = (typeof SYNC_TESTS)[number];
export type Verdict = "pass" | "fail";

/** The share of the reference's events that must be matched. */
export const LEAST_MATCHED = 0.9;
/** With fewer events there is no verdict. */
export const LEAST_EVENTS = 5;

export interface SyncSettings {
  test: SyncTest;
  /** `STREAM` or `STREAM:CHANNEL`. If no channel is given, the most likely one is chosen. */
  reference: string;
  targets: readonly string[];
  /** The default is falling when comparing with markers, and rising otherwise. */
  edge?: EdgeDirection;
  /** Selects markers by value. `*` matches any text. */
  marker?: string;
  /** Like `marker`, for a target that is a marker stream with different values. */
  targetMarker?: string;
  /** For the blink test: uses only the blinks that follow a marker of this stream. */
  after?: string;
  /**
   * For the overlay test: measures lags from exact multiples of this period, counted from the
   * reference's first event.
   */
  periodSeconds?: number;
  /** Inverts the targets' signals. */
  invert?: boolean;
  /** The default is the sum of the reference's and the target's sample periods. */
  toleranceMs?: number;
  /**
   * The default is 0 or, for blinks, the range of offsets that occur naturally. `auto` accepts any
   * offset.
   */
  expectOffsetMs?: number | "auto";
  /** Default `synced`. */
  stamps?: StampKind;
  onProgress?: OnProgress;
}

/** A number is exact, and a pair is a window in which any offset will do. */
export type ExpectedOffset = number | "auto" | readonly [leastMs: number, mostMs: number];

/** From a blink's peak in the EEG to the middle of its dropout. The lid opens more slowly than it closes. */
const NATURAL_BLINK_OFFSETS_MS = [-40, 80] as const;

/** The multiples of a period have no phase of their own. */
export function expectedOffsetOf({
  test,
  expectOffsetMs,
  periodSeconds,
}: SyncSettings): ExpectedOffset {
  if (expectOffsetMs !== undefined) return expectOffsetMs;
  if (test === "blink") return NATURAL_BLINK_OFFSETS_MS;
  return periodSeconds === undefined ? 0 : "auto";
}

export const FAULT_KINDS = [
  "fixed offset",
  "drift",
  "step",
  "jitter",
  "missing events",
  "inverted",
  "unrelated",
  "foreign clock",
] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

export interface Fault {
  kind: FaultKind;
  /** Where nothing wrong was measured, but nothing right either. Reports show it in place of the kind. */
  subkind?: "no wave" | "inconclusive";
  finding: string;
  remedy: string;
  /** Of a fixed offset: the whole latency that would put the target right. */
  latencyMs?: number;
}

/** The lag at each matched event. Times count from the first reference event. */
export interface LagSeries {
  atSeconds: number[];
  lagsMs: number[];
  unmatchedAtSeconds: number[];
}

/** Windows of the target, each placed by a reference event and scaled from 0 to 1. */
export interface Overlay {
  fromSeconds: number;
  toSeconds: number;
  windows: { atSeconds: number; seconds: number[]; levels: number[] }[];
}

/** The smallest errors that would all but surely have failed a pair, given its tolerance and scatter. */
export interface DetectableErrors {
  /** One that lasts the whole run. Null where any offset was accepted. */
  offsetMs: number | null;
  /** One that lasts a quarter of the run, and at least four events. */
  changeMs: number;
  /** One in a single event. Null for blinks and very noisy edges, of which several in a row must be off. */
  eventMs: number | null;
  /** A steady drift over the whole run. */
  driftPpm?: number;
}

/**
 * The result for one target and its reference. A value that could not be measured is null or
 * absent.
 */
export interface PairResult {
  /** The reference and the target, as named in the settings. */
  reference: string;
  target: string;
  events: number;
  matched: number;
  offsetMs: number | null;
  jitterMs: number | null;
  driftPpm: number | null;
  maxErrorMs: number | null;
  verdict: Verdict;
  /**
   * The difference between the smallest and the largest lag, which is the width of an edge in the
   * overlay plot.
   */
  spreadMs: number | null;
  toleranceMs: number;
  expectedOffsetMs: number | null;
  /**
   * The part of the jitter that is attributed to noise or to differences between blinks, rather
   * than to the time stamps.
   */
  scatterMs?: number;
  /** The 95 % bound on the error that scatter and jitter cause in `offsetMs`. */
  offsetUncertaintyMs?: number;
  /** The smallest persistent error that this test could have detected. */
  detectableErrorMs?: number;
  detectable?: DetectableErrors;
  /**
   * True if the reference is a device that is not known to be aligned with the computer's clock.
   */
  isRelative?: boolean;
  /** A description of what was compared. */
  method: string;
  /** The labels of the channels that were used, including those chosen automatically. */
  referenceChannels: string[];
  targetChannels: string[];
  referenceStreamId?: number;
  targetStreamId: number;
  /** The reasons for a failure. Empty if the test passed. */
  faults: Fault[];
  /** Limitations of this verdict. */
  notes: string[];
  series: LagSeries;
  overlay?: Overlay;
}

export interface StreamFacts extends Provenance {
  id: number;
  name: string;
  samples: number;
  nominalRateHz: number;
  effectiveRateHz: number | null;
  gaps: number;
  gapSeconds: number;
  /** In a stream that marks its edits. */
  addedSamples?: number;
  removedSamples?: number;
}

export interface SyncResult {
  verdict: Verdict;
  pairs: PairResult[];
  streams: StreamFacts[];
  settings: Omit<SyncSettings, "onProgress">;
  warnings: string[];
  version: string;
}
