import { openTransport } from "../../core/lsl/open.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import { startRecorder } from "../../recorder/recorder.js";
import type { RecorderOptions, RecorderStatus, RecordingSummary } from "../../recorder/types.js";
import type { TaskContext } from "../protocol.js";
import { reportWhile } from "./reporting.js";

export type RecordSettings = Pick<
  RecorderOptions,
  "path" | "resume" | "selection" | "durationSeconds" | "waitSeconds" | "description"
> & { backend?: LslBackend };

export async function recordTask(
  { backend, ...settings }: RecordSettings,
  { signal, update, notify }: TaskContext<RecorderStatus>,
): Promise<RecordingSummary> {
  const transport = await openTransport({ backend });
  try {
    const recorder = await startRecorder({
      ...settings,
      transport,
      signal,
      onNotice: ({ text, level }) => notify(text, level),
    });
    update(recorder.status());
    return await reportWhile(recorder.finished, transport, () => update(recorder.status()));
  } finally {
    await transport.close();
  }
}
