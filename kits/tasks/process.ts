import {
  LiveProcess,
  type ProcessOptions,
  type ProcessStatus,
} from "../../analysis/live/run-process.js";
import { openTransport } from "../../core/lsl/open.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import type { TaskContext } from "../protocol.js";
import { reportWhile } from "./reporting.js";

export async function processTask(
  { options, backend }: { options: ProcessOptions; backend: LslBackend },
  { signal, update, notify }: TaskContext<ProcessStatus>,
): Promise<void> {
  const transport = await openTransport({ backend });
  try {
    const live = new LiveProcess(options, { transport, signal, onNotice: notify });
    await reportWhile(live.ended, transport, () => update(live.status()));
  } finally {
    await transport.close();
  }
}
