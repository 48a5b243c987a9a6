// The recorder as the library offers it: a small part of its options and figures, which will last.
import { UserError } from "../core/errors.js";
import type { Transport } from "../core/lsl/transport.js";
import { isComplete } from "./outcome.js";
import { startRecorder } from "./recorder.js";
import type { RecordingSummary } from "./types.js";

export interface RecordOptions {
  transport: Transport;
  /** The file to create. Its extension sets the format. An existing file is never overwritten. */
  path: string;
  /**
   * Selects streams by name, by XPath predicate, or all of them. A stream is recorded if it
   * matches any of these.
   */
  selection: { names?: readonly string[]; queries?: readonly string[]; all?: boolean };
  /**
   * How long to record after all selected streams have connected. By default, the recording runs
   * until it is stopped.
   */
  durationSeconds?: number;
  /** How long to wait for a selected stream to appear. The default is 15 s. */
  waitSeconds?: number;
  description?: string;
  /** Stops the recording, as `stop` does. */
  signal?: AbortSignal;
  onNotice?: (notice: { level: "info" | "warning" | "error"; text: string }) => void;
}

export interface RecordResult {
  /** The files that contain the recording. Each was checked when the recording ended. */
  paths: string[];
  /**
   * True if the files contain everything that was requested. Otherwise, `problems` explains why
   * not.
   */
  isComplete: boolean;
  problems: string[];
  warnings: string[];
  durationSeconds: number;
  streams: { id: number; name: string; samples: number; gaps: number }[];
}

export interface RunningRecording {
  /**
   * Resolves to true when all selected streams have connected, or to false if the recording ends
   * first.
   */
  readonly ready: Promise<boolean>;
  /** Resolves when the files are closed, regardless of how the recording ended. */
  readonly finished: Promise<RecordResult>;
  /**
   * Adds a marker. `seconds` is a time on the transport's clock, and defaults to now. Throws if
   * the marker is not recorded.
   */
  mark(text: string, seconds?: number): void;
  /** Stops the recording and returns `finished`. It is safe to call more than once. */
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

/**
 * Starts recording LSL streams to a file. Rejects immediately if the path or the selection is
 * invalid.
 */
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
