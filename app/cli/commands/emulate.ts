import type { Command } from "commander";
import { DEVICES, loadEmulator } from "../../../bridges/devices/table.js";
import type { EmulatorDefinition, RunningEmulator } from "../../../bridges/emulation/emulator.js";
import {
  parseSettings,
  settingsAsFlags,
  type RawSettings,
} from "../../../bridges/runtime/settings.js";
import { sleep } from "../../../core/clock.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { openTransport } from "../../../core/lsl/open.js";
import { asTyped } from "../flag-names.js";
import { addExamples, jsonOption, positiveNumber } from "../options.js";
import { print, printJson } from "../output.js";
import { addSettingOptions } from "../setting-options.js";
import { stopSignal } from "../stopping.js";
import { exitSoonAfter, obeySupervisor, tellSupervisor } from "../supervised.js";

interface Flags {
  duration?: number;
  json?: boolean;
}

function announce(device: string, running: RunningEmulator, flags: Flags): void {
  const { address, bridgeSettings, latencyMs, env } = running;
  tellSupervisor({ kind: "listening", address, bridgeSettings, latencyMs, env });
  if (flags.json) return printJson({ device, address, bridgeSettings, latencyMs, env });
  const variables = Object.entries(env ?? {}).map(([name, value]) => `${name}=${value}`);
  const words = settingsAsFlags({ ...bridgeSettings, latencyMs }).map((word) =>
    /\s/.test(word) ? `"${word}"` : word,
  );
  print(`Listening on ${address}`);
  print(`Connect with: ${[...variables, "driftlock bridge", device, ...words].join(" ")}`);
}

async function run(
  device: string,
  definition: EmulatorDefinition,
  raw: RawSettings,
  flags: Flags,
): Promise<void> {
  const settings = parseSettings(definition.settings, raw);
  const signal = stopSignal();
  exitSoonAfter(signal);
  const loopback = confineToLoopback({});
  const transport = await openTransport({ configPath: loopback.configPath }).finally(() =>
    loopback.dispose(),
  );
  try {
    const running = await definition.start(settings, { clock: transport.clock, transport });
    obeySupervisor((plugged) => running.setPlugged(plugged === true));
    announce(device, running, flags);
    await sleep(transport.clock, flags.duration ?? Infinity, signal);
    await running.close();
  } finally {
    await transport.close();
  }
}

export async function define(command: Command, [chosen]: string[]): Promise<void> {
  addExamples(command, "emulate shimmer --drift-ppm 40", "emulate emotiv --help").helpCommand(
    false,
  );
  const definition = chosen && !chosen.startsWith("-") ? await loadEmulator(chosen) : undefined;
  for (const [device, entry] of Object.entries(DEVICES)) {
    if (!entry.emulator) continue;
    const deviceCommand = command.command(device).description(entry.summary);
    if (device !== chosen || !definition) continue;
    const readSettings = addSettingOptions(deviceCommand, definition.settings);
    addExamples(deviceCommand, `emulate ${device} ${asTyped(definition.example)}`)
      .option("--duration <seconds>", "stop after this long", positiveNumber)
      .addOption(jsonOption())
      .action((flags: Flags) => run(device, definition, readSettings(), flags));
  }
}
