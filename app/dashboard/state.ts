// What the server and the page say to each other. JSON turns a figure that is NaN into null.
import type { MemberStatus } from "../../kits/running-member.js";
import type { SettingField } from "../../bridges/runtime/settings.js";
import type { Part, TrainingSettings, barColour } from "../../analysis/attention/protocol.js";
import type { SwitchState } from "../../analysis/attention/level.js";
import type { AttentionScore } from "../../analysis/attention/score.js";
import type { ChannelFault } from "../../analysis/quality/signal-meter.js";
import type { AddedRun } from "../../core/bids/options.js";
import type { Channel } from "../../core/stream/channels.js";
import type { Notice, RecorderStatus, RecordingSummary } from "../../recorder/types.js";
import type { QualityReport } from "../../sync-tests/quality/result.js";
import type { StoredLatencies } from "../../sync-tests/store-latencies.js";
import type { PairResult, SyncTest, Verdict } from "../../sync-tests/result.js";

/** A kit, and two devices that their own views start. */
export const RIG_SLOTS = ["kit", "arduino", "neurosky"] as const;
export type RigSlot = (typeof RIG_SLOTS)[number];

/** Recordings that may run side by side. */
export const TAKE_SLOTS = ["session", "arduino", "training"] as const;
export type TakeSlot = (typeof TAKE_SLOTS)[number];

export interface KitChoice {
  source: string;
  /** Why its file cannot be used. */
  fault?: string;
  members: { label: string; summary: string; fields: (SettingField & { value: string })[] }[];
}

export interface DeviceState extends MemberStatus {
  /** Absent while a sync test runs the device. */
  slot?: RigSlot;
  summary: string;
  isPulled: boolean;
  /** Its process claims to be streaming, and its count of samples stands still. */
  isStalled: boolean;
  isLosing: boolean;
  /** Whether the latency in force was measured. Absent for what is not part of a kit. */
  isCalibrated?: boolean;
}

export interface PlottedChannel {
  index: number;
  label: string;
  unit?: string;
}

export interface StreamState {
  /** The same after its sender has restarted. */
  id: string;
  /** Its name, and its host where that tells it from another. The recorder takes this too. */
  label: string;
  name: string;
  type: string;
  host: string;
  format: string;
  channelCount: number;
  nominalRateHz: number;
  holdsMarkers: boolean;
  /** Only while it is being received. */
  live?: {
    state: "connecting" | "flowing" | "silent" | "lost";
    /** Its sender sends only markers and has closed it, which it may do at any time. */
    hasEnded?: boolean;
    /** The true rate, by the recorder's own rule. */
    rateHz: number | null;
    /** Since it has been received here. */
    gaps: number;
    gapSeconds: number;
    isLosing: boolean;
    isEmulated: boolean;
    /** The channels that stand for it where several streams share a plot. */
    overview: PlottedChannel[];
    hasAttention: boolean;
    /** Counts connections, each of which may bring another header. */
    connections: number;
  };
}

/** A warning is worth knowing, and is no reason to wait. */
export type CheckState = "passed" | "pending" | "warning" | "failed";

export interface Electrode {
  label: string;
  status: ChannelFault | "good" | "fair contact" | "poor contact" | "unknown";
}

/** How well one kind of sensor in a stream sits on the participant. */
export type SensorState = { streamId: string; state: CheckState; text: string } & (
  | {
      kind: "eeg";
      electrodes: Electrode[];
      /** The device grades each electrode's contact itself. */
      hasContact: boolean;
      /** Of the median channel, in dB of its unit squared per Hz. */
      spectrum?: { binHz: number; decibels: number[] };
    }
  | { kind: "gsr" | "pulse"; figure?: string }
  | { kind: "gaze"; figure?: string; unit?: string; trail: [x: number, y: number][] }
);

export interface StreamDetails {
  /** Counters, flags and their kin are no signals. */
  channels: (Channel & { isSignal: boolean })[];
  facts: [name: string, value: string][];
  xml: string;
}

/** Paths in it count from the data folder. */
export interface TakeState {
  isActive: boolean;
  path: string;
  durationSeconds?: number;
  status?: RecorderStatus;
  summary?: RecordingSummary;
  failure?: string;
}

export interface SessionMarkers {
  /** Whether the recorder is connected to them. */
  isReady: boolean;
  /** When the recording began. */
  beganHostSeconds?: number;
  /** From every source, the newest first. */
  latest: { text: string; elapsedSeconds: number }[];
}

export interface SyncOutcome {
  verdict: Verdict;
  pairs: Omit<PairResult, "overlay">[];
  warnings: string[];
}

export interface SyncState {
  phase: "starting" | "recording" | "judging" | "done";
  isLive: boolean;
  test: SyncTest;
  path: string;
  fractionDone: number;
  /** Until it is done: the verdict so far. */
  outcome?: SyncOutcome;
  report?: string;
  failure?: string;
  /** Of a calibration: the kit file, and in the end what was stored in it. */
  calibration?: { source: string; stored?: StoredLatencies; refusal?: string };
}

export interface LevelState {
  streamId: string;
  threshold: number;
  /** Null unless `signal` is good. */
  level: number | null;
  signal: "good" | "poor contact" | "none";
  lastSwitch?: SwitchState;
  switches: number;
}

export interface TrainingState {
  phase: "starting" | "running" | "scoring" | "done";
  settings: TrainingSettings;
  part?: Part;
  secondsLeft: number;
  colour?: ReturnType<typeof barColour>;
  score?: AttentionScore;
  failure?: string;
}

export interface ExportState {
  path: string;
  fractionDone: number;
  result?: { paths: string[]; warnings: string[] };
  failure?: string;
}

/** A recording's quality report, without its plots. */
export interface Review extends Pick<
  QualityReport,
  "assessment" | "summary" | "findings" | "durationSeconds" | "description"
> {
  /** The table of streams, under its heading. */
  rows: string[][];
  isEmulated: boolean;
  /** The whole report, as a page. */
  report: string;
}

export interface StudyEntry extends FileEntry {
  /** Neither is there until it has been checked. */
  review?: Review;
  failure?: string;
}

export interface BidsState {
  fractionDone: number;
  isRunning: boolean;
  /** From the data folder. */
  root: string;
  added: Pick<AddedRun, "input" | "name" | "notes" | "warnings">[];
  refused: { input: string; error: string }[];
  failure?: string;
}

export interface FileEntry {
  path: string;
  bytes: number;
  modifiedMs: number;
  /** Whether driftlock can read it. */
  isRecording: boolean;
}

export interface DashboardState {
  about: { version: string; isEmulated: boolean; folder: string };
  /** Where the stimulus computer can reach it, as `host:port`. */
  control: { remote?: string; markers?: string };
  /** Counts changes to the forms. `tab` made the last one, unless the dashboard itself did. */
  forms: { revision: number; tab?: string };
  freeBytes: number | null;
  rigs: Partial<Record<RigSlot, { source: string; phase: "starting" | "running" | "stopping" }>>;
  devices: DeviceState[];
  streams: StreamState[];
  sensors: SensorState[];
  takes: Partial<Record<TakeSlot, TakeState>>;
  markers: SessionMarkers;
  sync: SyncState | null;
  level: LevelState | null;
  training: TrainingState | null;
  exporting: ExportState | null;
  /** `revision` counts finished checks. */
  reviewing: { revision: number; path?: string; fractionDone: number };
  bids: BidsState | null;
  notices: (Notice & { id: number; unixMs: number })[];
}

export interface PlotMarker {
  hostSeconds: number;
  text: string;
}

/** A binary message holds a plot's columns: see `thin`. */
export type ServerMessage =
  | { kind: "state"; changes: Partial<DashboardState>; hostSeconds: number }
  | { kind: "markers"; markers: PlotMarker[] };
