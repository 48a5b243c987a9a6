// What `driftlock report --json` prints. Times count from `startSeconds`, and null means not known.
import type { ChannelFault } from "../../analysis/quality/signal-meter.js";
import type { Sampling } from "../../core/sampling/sampling.js";
import type { ChannelKind } from "../../core/stream/channel-kinds.js";

/** A problem makes part of the data unusable, a warning needs a look, and a note is good to know. */
export const FINDING_LEVELS = ["problem", "warning", "note"] as const;
export type FindingLevel = (typeof FINDING_LEVELS)[number];

export interface Finding {
  level: FindingLevel;
  /** A short, stable name for programs, such as `gaps` or `flat`. */
  kind: string;
  streamId?: number;
  text: string;
  advice?: string;
}

/** One value for each of the equal parts of the recording. Null where a part has none. */
export type Series = (number | null)[];

export interface ChannelQuality {
  index: number;
  label: string;
  kind: ChannelKind;
  unit: string | null;
  /** Only EEG, ECG and pulse channels are judged. Any other is `unchecked`, unless it is `missing`. */
  status: ChannelFault | "good" | "unchecked";
  /** It holds one value from start to end. */
  isConstant: boolean;
  /** The share of its values that are not numbers, or that stand for lost gaze. */
  invalidShare: number;
  /** The share of the judged windows with each fault. */
  shares: Record<ChannelFault, number> | null;
  /** EEG's median RMS from 5 to 40 Hz, and that of its mains line, in its own unit. */
  amplitude: number | null;
  hum: number | null;
}

/** From a driftlock bridge's timing stream. Counts cover the recording only. */
export interface BridgeTiming {
  /** The device's rate by the bridge's clock fit, at the end. */
  deviceRateHz: number | null;
  /** Of the 95 % bound on the stamps' error, apart from a fixed delay. */
  medianUncertaintyMs: number | null;
  maxUncertaintyMs: number | null;
  lostSamples: number;
  addedSamples: number;
  removedSamples: number;
}

export interface StreamPlots {
  /** The share of each part's time that lies in gaps. */
  lost: Series;
  uncertaintyMs?: Series;
  /** The largest distance of a stamp from the line through its neighbours. */
  scatterMs?: Series;
  validGaze?: Series;
  /** For a stream of events: how many fall in each part. */
  events?: Series;
  traces: { index: number; low: Series; high: Series }[];
  /** A letter for each part: the first of its status, or a space. */
  statuses: { index: number; letters: string }[];
  /** The 10th, 50th and 90th percentile of the EEG channels, in dB of `unit` squared per Hz. */
  spectrum?: { binHz: number; unit: string | null; low: Series; median: Series; high: Series };
}

export interface StreamQuality {
  id: number;
  name: string;
  /** The name, with the type or id where names repeat. */
  title: string;
  type: string;
  kind: "signal" | "markers" | "events" | "timing";
  channelCount: number;
  samples: number;
  fromSeconds: number | null;
  toSeconds: number | null;
  /** False where its stamps lie far from those of the other streams. */
  isOnTimeline: boolean;
  onForeignClock: boolean;
  emulated: boolean;
  compensation: string | null;
  nominalRateHz: number;
  /** By the stamps. */
  rateHz: number | null;
  /** The stamps keep to the nominal rate exactly, so they cannot show the device's own. */
  isOnNominalGrid: boolean;
  spacing: Sampling["spacing"];
  jitterMs: number;
  /** The RMS distance of the stamps from the lines through them. */
  scatterMs: number | null;
  gapCount: number;
  gapSeconds: number;
  /** Null for a stream that keeps to no rate, in which loss cannot be seen. */
  lostSamples: number | null;
  lostShare: number | null;
  /** The longest, in the order of time. */
  gaps: { atSeconds: number; seconds: number; missingSamples: number }[];
  /** When its bridge had to start timing it anew, or it came back as this new stream. */
  reconnectionsSeconds: number[];
  /** The id of the stream as which it came back. */
  continuesAs: number | null;
  /** How many markers fall where it has no samples. */
  markersMissed: { before: number; inGaps: number; after: number };
  timing: BridgeTiming | null;
  latency: { isMeasured: boolean; ms: number | null; description: string };
  channels: ChannelQuality[];
  /** Where a line stands out in the EEG. */
  mainsHz: number | null;
  /** Missing samples count as not valid. */
  gaze: { validShare: number } | null;
  gsr: { index: number; inRangeShare: number | null; medianMicrosiemens: number | null }[];
  plots: StreamPlots;
}

/** Whether it holds only such things as battery levels and contact quality. */
export function holdsStatus({ channels }: StreamQuality): boolean {
  return channels.length > 0 && channels.every(({ kind }) => kind === "discrete");
}

export interface MarkerCounts {
  streamId: number;
  /** The label of a trigger channel, whose changes to a code other than 0 are counted. */
  channel: string | null;
  total: number;
  /** The most frequent first. */
  values: { value: string; count: number }[];
  /** Markers whose values are not listed, because there are too many different ones. */
  unlisted: number;
  plot: Series;
}

export interface QualityReport {
  version: string;
  format: string;
  date: string | null;
  description: string | null;
  /** On the recorder's clock. */
  startSeconds: number;
  durationSeconds: number;
  assessment: "problems" | "warnings" | "clean";
  summary: string;
  /** The most serious first. */
  findings: Finding[];
  methods: string;
  streams: StreamQuality[];
  markers: MarkerCounts[];
}
