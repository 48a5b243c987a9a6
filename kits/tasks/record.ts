import { UserError } from "../../core/errors.js";
import { openTransport } from "../../core/lsl/open.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import { startRecorder } from "../../recorder/recorder.js";
import type { RecorderOptions, RecorderStatus, RecordingSummary } from "../../recorder/types.js";
import type { TaskContext } from "../protocol.js";
import { reportWhile } from "./reporting.js";

export type RecordSettings = Pick<
  RecorderOptions,
  | "path"
  | "resume"
  | "selection"
  | "durationSeconds"
  | "waitSeconds"
  | "keepsWaiting"
  | "description"
  | "markers"
> & { backend?: LslBackend };

export interface TimedMarker {
  text: string;
  hostSeconds: number;
}

export interface RecordUpdate {
  status: RecorderStatus;
  /** Those that the recorder itself has taken since the last update. */
  markers: TimedMarker[];
}

export async function recordTask(
  { backend, ...settings }: RecordSettings,
  { signal, update, notify, onCommand }: TaskContext<RecordUpdate>,
): Promise<RecordingSummary> {
  const transport = await openTransport({ backend });
  const markers: TimedMarker[] = [];
  try {
    const recorder = await startRecorder({
      ...settings,
      transport,
      signal,
      onNotice: ({ text, level }) => notify(text, level),
      onMarker: (text, hostSeconds) => markers.push({ text, hostSeconds }),
    });
    onCommand((command) => {
      const { text, hostSeconds } = command as TimedMarker;
      const refusal = recorder.mark(text, hostSeconds);
      if (refusal) throw new UserError(refusal);
    });
    const report = () => update({ status: recorder.status(), markers: markers.splice(0) });
    report();
    return await reportWhile(recorder.finished, transport, report);
  } finally {
    await transport.close();
  }
}
