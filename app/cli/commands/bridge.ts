import { Option, type Command } from "commander";
import { DEVICES, loadBridge } from "../../../bridges/devices.js";
import type { BridgeDefinition } from "../../../bridges/shared/device.js";
import { commonSettings, type BridgeOptions } from "../../../bridges/shared/options.js";
import { startBridge, type BridgeStatus } from "../../../bridges/shared/run-bridge.js";
import { parseSettings, settingFields } from "../../../bridges/shared/settings.js";
import { every, type Cancel } from "../../../core/clock.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { deviceTable } from "../device-table.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption, lslOption, positiveNumber } from "../options.js";
import { figure, print, printJson } from "../output.js";
import { addSettingOptions } from "../setting-options.js";
import { stopSignal } from "../stopping.js";
import { exitSoonAfter, obeySupervisor, tellSupervisor } from "../supervised.js";

interface Flags {
  capture?: string;
  duration?: number;
  kitId?: string;
  lsl: LslBackend;
  json?: boolean;
}

const STATUS_EVERY_SECONDS = 0.25;

function statusTable(status: BridgeStatus): string {
  return deviceTable([
    { label: status.streams[0]?.name ?? status.device, state: status.state, bridge: status },
  ]);
}

function printSummary(status: BridgeStatus): void {
  print(statusTable(status));
  if (!status.timing) return;
  const { recordedRateHz, qualityPercent, arrivalErrorMs, stampErrorMs } = status.timing;
  print(
    `Recorded rate ${figure(recordedRateHz, 3)} Hz, quality ${figure(qualityPercent, 1)} %. ` +
      `Mean absolute timing error: ${figure(arrivalErrorMs, 3)} ms on arrival, ${figure(stampErrorMs, 3)} ms fitted.`,
  );
}

async function run(
  definition: BridgeDefinition,
  options: BridgeOptions,
  flags: Flags,
): Promise<void> {
  const signal = stopSignal();
  const isSupervised = process.send !== undefined;
  const display = new LiveDisplay(1);
  const transport = await openTransport({ backend: flags.lsl });
  let stopReporting: Cancel | undefined;
  let cancelDuration: Cancel | undefined;
  try {
    const bridge = startBridge(definition, options, {
      transport,
      capturePath: flags.capture,
      onNotice: (message) => display.note(message),
    });
    // `ended`, awaited below, reports any failure.
    const stop = (): void => void bridge.stop().catch(() => undefined);
    signal.addEventListener("abort", stop);
    if (signal.aborted) stop();
    exitSoonAfter(signal);
    obeySupervisor((command) => bridge.command(command));
    stopReporting = every(transport.clock, STATUS_EVERY_SECONDS, () => {
      const status = bridge.status();
      if (flags.duration && status.state === "streaming")
        cancelDuration ??= transport.clock.after(flags.duration, stop);
      if (isSupervised) tellSupervisor({ kind: "status", status });
      else display.show(statusTable(status));
    });
    await bridge.ended;
    if (!signal.aborted) tellSupervisor({ kind: "finished" });
    display.clear();
    if (flags.json) printJson(bridge.status());
    else printSummary(bridge.status());
  } finally {
    stopReporting?.();
    cancelDuration?.();
    await transport.close();
  }
}

function defineDevice(command: Command, device: string, definition: BridgeDefinition): void {
  if (settingFields(definition.settings).some(({ key }) => key === "file"))
    command.argument("[file]", "the same as --file");
  const readOwn = addSettingOptions(command, definition.settings);
  const readCommon = addSettingOptions(command, commonSettings);
  addExamples(command, `bridge ${device} ${definition.example}`)
    .option("--capture <file>", "save what the device sends, with arrival times")
    .option("--duration <seconds>", "stop after streaming for this long", positiveNumber)
    .addOption(new Option("--kit-id <id>").hideHelp())
    .addOption(lslOption())
    .addOption(jsonOption())
    .action(() => {
      const flags = command.opts<Flags>();
      const [file] = command.args;
      const settings = file === undefined ? readOwn() : { ...readOwn(), file };
      return run(
        definition,
        { device, settings, kitId: flags.kitId, ...parseSettings(commonSettings, readCommon()) },
        flags,
      );
    });
}

export async function define(command: Command, [chosen]: string[]): Promise<void> {
  addExamples(command, "bridge shimmer --port COM5", "bridge emotiv --help").helpCommand(false);
  const definition = chosen && !chosen.startsWith("-") ? await loadBridge(chosen) : undefined;
  for (const [device, { summary }] of Object.entries(DEVICES)) {
    const deviceCommand = command.command(device).description(summary);
    if (device === chosen && definition) defineDevice(deviceCommand, device, definition);
  }
}
