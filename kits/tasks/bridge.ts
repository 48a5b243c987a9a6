import { hostname } from "node:os";
import { loadBridge } from "../../bridges/devices/table.js";
import type { BridgeOptions } from "../../bridges/runtime/options.js";
import { startBridge, type BridgeStatus } from "../../bridges/runtime/run-bridge.js";
import { untilAborted } from "../../core/clock.js";
import { openTransport } from "../../core/lsl/open.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import type { TaskContext } from "../protocol.js";
import { reportWhile } from "./reporting.js";

/** Unless it is stopped, it resolves only when the device's source has ended for good. */
export async function bridgeTask(
  input: { options: BridgeOptions; backend: LslBackend; capturePath?: string },
  { signal, update, notify, onCommand }: TaskContext<BridgeStatus>,
): Promise<void> {
  const { backend, capturePath } = input;
  const options = { ...input.options, computer: hostname() };
  const definition = await loadBridge(options.device);
  const transport = await openTransport({ backend });
  try {
    const bridge = startBridge(definition, options, { transport, capturePath, onNotice: notify });
    onCommand((command) => bridge.command(command));
    const running = Promise.race([bridge.ended, untilAborted(signal)]);
    await reportWhile(running, transport, () => update(bridge.status()));
    await bridge.stop();
  } finally {
    await transport.close();
  }
}
