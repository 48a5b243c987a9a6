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
  /** `STREAM` or `STREAM:CHANNEL`. Without a channel, the likeliest one is taken. */
  reference: string;
  targets: readonly string[];
  /** Default: falling against markers, else rising. */
  edge?: EdgeDirection;
  /** Picks markers by value. `*` stands for any text. */
  marker?: string;
  /** The same for a marker stream that is a target, where its values differ. */
  targetMarker?: string;
  /** Blink test: only the blinks that follow a marker of this stream. */
  after?: string;
  /** Overlay test: measure from exact multiples of this, counted from the reference's first event. */
  periodSeconds?: number;
  /** Turns the targets upside down. */
  invert?: boolean;
  /** Default: one sample period of each side, added. */
  toleranceMs?: number;
  /** Default: 0, and `auto` (the median) for blinks. */
  expectOffsetMs?: number | "auto";
  /** Default `synced`. */
  stamps?: StampKind;
  onProgress?: OnProgress;
}

/** A blink's two signs need not coincide, and the multiples of a period have no phase of their own. */
export function expectedOffsetOf(settings: SyncSettings): number | "auto" {
  const isOpen = settings.test === "blink" || settings.periodSeconds !== undefined;
  return settings.expectOffsetMs ?? (isOpen ? "auto" : 0);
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

/** A figure that could not be measured is null. */
export interface PairResult {
  /** As they were named in the settings. */
  reference: string;
  target: string;
  events: number;
  matched: number;
  offsetMs: number | null;
  jitterMs: number | null;
  driftPpm: number | null;
  maxErrorMs: number | null;
  verdict: Verdict;
  /** From the least lag to the greatest: how wide an edge is in the overlay. */
  spreadMs: number | null;
  toleranceMs: number;
  expectedOffsetMs: number | null;
  /** What was compared with what, in words. */
  method: string;
  /** The labels of the channels that were read, also where none were named. */
  referenceChannels: string[];
  targetChannels: string[];
  targetStreamId: number;
  /** Empty on a pass. */
  faults: Fault[];
  /** Limits of this verdict. */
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
