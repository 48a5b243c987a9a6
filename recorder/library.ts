// The recorder as the library offers it: a small part of its options and figures, which will last.
import { UserError } from "../core/errors.js";
import type { Transport } from "../core/lsl/transport.js";
import { isComplete } from "./outcome.js";
import { startRecorder } from "./recorder.js";
import type { RecordingSummary } from "./types.js";

export interface RecordOptions {
  transport: Transport;
  /** Never overwritten. The extension picks the format. */
  path: string;
  /** Streams by name, streams that match an XPath predicate, or all. They add up. */
  selection: { names?: readonly string[]; queries?: readonly string[]; all?: boolean };
  /** Counts from when every chosen stream is connected. Default: until it is stopped. */
  durationSeconds?: number;
  /** How long a chosen stream may take to appear. Default 15. */
  waitSeconds?: number;
  description?: string;
  /** Stops the recording, as `stop` does. */
  signal?: AbortSignal;
  onNotice?: (notice: { level: "info" | "warning" | "error"; text: string }) => void;
}

export interface RecordResult {
  /** The files that hold the recording. Each was checked at the end. */
  paths: string[];
  /** Whether they hold all that was asked for. If not, `problems` says why. */
  isComplete: boolean;
  problems: string[];
  warnings: string[];
  durationSeconds: number;
  streams: { id: number; name: string; samples: number; gaps: number }[];
}

export interface RunningRecording {
  /** True once every chosen stream is connected, or false if the recording ends before that. */
  readonly ready: Promise<boolean>;
  /** Once the files are closed, however the recording ended. */
  readonly finished: Promise<RecordResult>;
  /** `seconds` is on the transport's clock; default: now. Throws if the marker is not recorded. */
  mark(text: string, seconds?: number): void;
  /** Gives `finished`. Stopping twice is harmless. */
  stop(): Promise<RecordResult>;
}

function resultOf(summary: RecordingSummary): RecordResult {
  const { paths, failure, problems, missing, warnings, durationSeconds, streams } = summary;
  return {
    paths,
    isComplete: isComplete(summary),
    problems: [
      ...(failure ? [failure] : []),
      ...problems,
      ...missing.map((label) => `"${label}" never connected.`),
      ...streams
        .filter(({ overflowSamples }) => overflowSamples > 0)
        .map(({ name, overflowSamples }) => `Stream "${name}" lost ${overflowSamples} samples.`),
    ],
    warnings,
    durationSeconds,
    streams: streams.map(({ id, name, samples, gaps }) => ({ id, name, samples, gaps })),
  };
}

/** Records LSL streams to a file. A path or selection that cannot work is refused at once. */
export async function startRecording(options: RecordOptions): Promise<RunningRecording> {
  const recorder = await startRecorder(options);
  const finished = recorder.finished.then(resultOf);
  return {
    ready: recorder.ready,
    finished,
    mark(text, seconds) {
      const refusal = recorder.mark(text, seconds);
      if (refusal) throw new UserError(refusal);
    },
    stop: () => recorder.stop().then(() => finished),
  };
}
