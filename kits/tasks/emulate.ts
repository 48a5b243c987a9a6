import { loadEmulator } from "../../bridges/devices/table.js";
import type { RunningEmulator } from "../../bridges/emulation/emulator.js";
import { parseSettings, type RawSettings } from "../../bridges/runtime/settings.js";
import { sleep } from "../../core/clock.js";
import { confineToLoopback } from "../../core/lsl/loopback.js";
import { openTransport } from "../../core/lsl/open.js";
import type { TaskContext } from "../protocol.js";

export type Listening = Omit<RunningEmulator, "setPlugged" | "close">;

/** Its one update says where it listens. Its command is whether the device is plugged in. */
export async function emulateTask(
  input: { device: string; settings: RawSettings; durationSeconds?: number },
  { signal, update, onCommand }: Omit<TaskContext<Listening>, "notify">,
): Promise<void> {
  const definition = await loadEmulator(input.device);
  const settings = parseSettings(definition.settings, input.settings);
  const loopback = confineToLoopback({});
  const transport = await openTransport({ configPath: loopback.configPath }).finally(() =>
    loopback.dispose(),
  );
  try {
    const running = await definition.start(settings, { clock: transport.clock, transport });
    onCommand((plugged) => running.setPlugged(plugged === true));
    const { address, bridgeSettings, latencyMs, env } = running;
    update({ address, bridgeSettings, latencyMs, env });
    await sleep(transport.clock, input.durationSeconds ?? Infinity, signal);
    await running.close();
  } finally {
    await transport.close();
  }
}
