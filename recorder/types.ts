import type { WallClock } from "../core/formats/xdf/file-header.js";
import type { ReceivedSamples, Transport } from "../core/lsl/transport.js";
import type { OnProgress } from "../core/progress.js";
import type { StreamHeader } from "../core/stream/header.js";
import type { Disk } from "./storage/disk.js";

/** Every stream that matches any part is recorded, also one that appears later. */
export interface StreamSelection {
  /** A name, or `name (host)` as LabRecorder writes it. */
  names?: readonly string[];
  /** XPath predicates. */
  queries?: readonly string[];
  uids?: readonly string[];
  /** XPath predicates for streams that are never waited for, and may end at any time. */
  optionalQueries?: readonly string[];
  all?: boolean;
}

export interface MarkerOptions {
  /** Where to listen for marker text, on TCP and UDP alike. Port 0 takes a free one. */
  listen?: { port: number; host?: string };
  /** LSL streams whose samples count as markers. They are recorded as they are, too. */
  streams?: readonly string[];
  /** Messages that get the flags 4, 8, 16… in this order. */
  registered?: readonly string[];
  /** Wait for `__start`, and end at `__stop`. */
  control?: boolean;
}

export interface Notice {
  level: "info" | "warning" | "error";
  text: string;
}

export interface RecorderOptions {
  transport: Transport;
  /** Never overwritten. Any format but XDF is made at the end, from an XDF file beside it. */
  path: string;
  /** Continues the recording at `path` in a new part, as after a crash. With none there, starts it. */
  resume?: boolean;
  selection: StreamSelection;
  /** Counts from when every chosen stream is connected. */
  durationSeconds?: number;
  /**
   * How long a chosen stream may take to appear. Then a recording with a duration, or with no
   * stream at all, ends; any other raises an error notice and goes on.
   */
  waitSeconds?: number;
  /** Go on past that time even with no stream at all, unless there is a duration. */
  keepsWaiting?: boolean;
  /** Start a new file this often. */
  splitSeconds?: number;
  /** LSLRec's T: stop when a signal stream is lost, or silent for max(3, T / rate) seconds. */
  watchdog?: number;
  markers?: MarkerOptions;
  description?: string;
  /** By stream name. */
  notes?: ReadonlyMap<string, string>;
  /** By stream name: the size of chunks that its sender fills channel after channel. */
  byChannel?: ReadonlyMap<string, number>;
  /** For a CLIS file. */
  password?: string;
  /** Stops the recording, as `stop` does. */
  signal?: AbortSignal;
  onNotice?: (notice: Notice) => void;
  /** Sees what is received, without marks made here. Add the offset to get this host's time. */
  onSamples?: (stream: TappedStream, samples: ReceivedSamples) => void;
  /** Told of each marker that was made here or came through a port, once it is accepted. */
  onMarker?: (text: string, hostSeconds: number) => void;
  /** Of the conversion at the end. */
  onProgress?: OnProgress;
  disk?: Disk;
  /** Does not ask the system to stay awake, as for a recording on a simulated clock. */
  allowsSleep?: boolean;
}

export interface TappedStream {
  id: number;
  header: StreamHeader;
  /** Null until the clock has been measured. */
  offsetSeconds: number | null;
}

export interface StreamStatus {
  /** As in the file. */
  id: number;
  name: string;
  type: string;
  host: string;
  uid: string;
  channels: number;
  state: "connecting" | "recording" | "silent" | "lost";
  holdsMarkers: boolean;
  /** A marker stream that is `lost` because its sender closed it, which is no fault. */
  hasEnded?: boolean;
  samples: number;
  nominalRateHz: number;
  /** Over the last few seconds. */
  recentRateHz: number | null;
  /** Over the whole recording, outages left out. */
  effectiveRateHz: number | null;
  /** As in `Sampling`. */
  rateDoubtHz?: number;
  gaps: number;
  gapSeconds: number;
  /** What is wrong with its time stamps. Each text continues a sentence about the stream. */
  stampFaults: string[];
  /** Dropped because this computer did not keep up. */
  overflowSamples: number;
  reconnections: number;
  /** `foreign`: the sender does not stamp with its LSL clock. */
  clock: "measuring" | "synchronized" | "unsynchronized" | "foreign";
  offsetSeconds: number | null;
  /** Half the typical round trip, which bounds the error of an offset. */
  clockErrorMs: number | null;
}

export interface RecorderStatus {
  /** Samples are kept while `waiting` for some streams, but not while `armed` for `__start`. */
  phase: "waiting" | "armed" | "recording" | "stopping" | "converting" | "done";
  /** The file that is being written. */
  path: string;
  /** Since every chosen stream was connected. */
  elapsedSeconds: number;
  streams: StreamStatus[];
  /** Chosen streams that have not connected yet. */
  missing: string[];
  markers: number;
  writtenBytes: number;
  /** Received, and not yet on disk. */
  backlogBytes: number;
  /** Until the disk is full, at the present rate. */
  diskSecondsLeft: number | null;
}

export type StopReason = "requested" | "duration" | "marker" | "watchdog" | "missing" | "disk";

export interface RecordingSummary {
  /** The files that hold the recording, each checked at the end. None if no stream ever connected. */
  paths: string[];
  /** Of a resumed recording: the parts from before, which the other figures leave out. */
  earlierPaths: string[];
  reason: StopReason;
  /** Why the recording is not what was asked for, with the remedy. */
  failure?: string;
  /** What the files lack though the recording went on, such as a signal that stopped for good. */
  problems: string[];
  /** From when every chosen stream was connected until the stop. */
  durationSeconds: number;
  /** From the first sample in `paths` to the last. Absent if some did not reach the disk. */
  savedSeconds?: number;
  started: WallClock;
  streams: StreamStatus[];
  missing: string[];
  markers: number;
  writtenBytes: number;
  /** The first hundred warnings and errors. */
  warnings: string[];
}

export interface Recorder {
  /** The port that takes markers, if one was asked for. */
  readonly markerPort: number | undefined;
  /** True once every chosen stream is connected, or false if the recording ends before that. */
  readonly ready: Promise<boolean>;
  /** Once the files are closed, however the recording ended. A disk fault is its `failure`. */
  readonly finished: Promise<RecordingSummary>;
  status(): RecorderStatus;
  /** `hostSeconds` is on the transport's clock. Default: now. Returns why it was refused, if it was. */
  mark(text: string, hostSeconds?: number): string | undefined;
  /** Gives `finished`. Stopping twice is harmless. */
  stop(): Promise<RecordingSummary>;
}
