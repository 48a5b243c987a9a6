import type { Command } from "commander";
import { stringify } from "yaml";
import { DEVICES, loadEmulator } from "../../../bridges/devices/table.js";
import type { RawSettings } from "../../../bridges/runtime/settings.js";
import { emulateTask, type Listening } from "../../../kits/tasks/emulate.js";
import { asTyped } from "../flag-names.js";
import { addExamples, jsonOption, positiveNumber } from "../options.js";
import { print, printJson } from "../output.js";
import { addSettingOptions } from "../setting-options.js";
import { exitSoonAfter, stopSignal } from "../stopping.js";

interface Flags {
  duration?: number;
  json?: boolean;
}

function announce(device: string, listening: Listening, flags: Flags): void {
  const { address, bridgeSettings, latencyMs, env } = listening;
  if (flags.json) return printJson({ device, ...listening });
  const variables = Object.entries(env ?? {}).map(([name, value]) => `${name}=${value}`);
  const settings = asTyped({ ...bridgeSettings, latencyMs, emulated: true });
  print(`Listening on ${address}`);
  // Windows' shells cannot set a variable in front of a command.
  if (process.platform === "win32" && variables.length > 0)
    print(`First set these environment variables: ${variables.splice(0).join(", ")}`);
  print(`Connect with: ${[...variables, "driftlock bridge", device, settings].join(" ")}`);
  // Without the latency, which the kit's user is meant to measure.
  const entry = stringify([{ device, ...bridgeSettings, emulated: true }], { lineWidth: 0 });
  print(`Or, under "devices:" in a kit file:\n${entry.trimEnd().replace(/^/gm, "  ")}`);
}

function run(device: string, settings: RawSettings, flags: Flags): Promise<void> {
  const signal = stopSignal();
  exitSoonAfter(signal);
  return emulateTask(
    { device, settings, durationSeconds: flags.duration },
    { signal, update: (listening) => announce(device, listening, flags), onCommand() {} },
  );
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
      .action((flags: Flags) => run(device, readSettings(), flags));
  }
}
