import { hostname } from "node:os";
import { Option, type Command } from "commander";
import { DEVICES, loadBridge } from "../../../bridges/devices/table.js";
import type { BridgeDefinition } from "../../../bridges/runtime/device.js";
import { commonSettings, type BridgeOptions } from "../../../bridges/runtime/options.js";
import {
  startBridge,
  type BridgeStatus,
  type RunningBridge,
} from "../../../bridges/runtime/run-bridge.js";
import {
  parseSettings,
  settingFields,
  type RawSettings,
} from "../../../bridges/runtime/settings.js";
import { every, sleep, untilAborted, type Cancel, type Clock } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { figure } from "../../../core/wording.js";
import { deviceTable } from "../device-table.js";
import { LiveDisplay } from "../live-display.js";
import { asTyped } from "../flag-names.js";
import { addExamples, jsonOption, lslOption, positiveNumber } from "../options.js";
import { print, printJson } from "../output.js";
import { addSettingOptions } from "../setting-options.js";
import { exitSoonAfter, stopSignal } from "../stopping.js";

interface Flags {
  capture?: string;
  duration?: number;
  timeout?: number;
  port?: string;
  emulated?: boolean;
  kitId?: string;
  lsl: LslBackend;
  json?: boolean;
}

const STATUS_EVERY_SECONDS = 0.25;
const LOG_EVERY_SECONDS = 5;
const DEFAULT_WAIT_SECONDS = 45;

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

/** Resolves when it is time to stop: with an error, if the device never began to stream. */
async function runItsTime(
  bridge: RunningBridge,
  clock: Clock,
  flags: Flags,
  signal: AbortSignal,
): Promise<UserError | undefined> {
  // A script that asks for a duration expects an end.
  const waitSeconds = flags.timeout ?? (flags.duration && DEFAULT_WAIT_SECONDS);
  const waiting = waitSeconds ? sleep(clock, waitSeconds, signal) : untilAborted(signal);
  const hasBegun = await Promise.race([bridge.began.then(() => true), waiting]);
  if (!hasBegun && !signal.aborted) {
    const { device, problem = "Check that it is on." } = bridge.status();
    return new UserError(`The ${device} bridge got no samples within ${waitSeconds} s. ${problem}`);
  }
  await (flags.duration ? sleep(clock, flags.duration, signal) : untilAborted(signal));
  return undefined;
}

async function run(
  definition: BridgeDefinition,
  options: BridgeOptions,
  flags: Flags,
): Promise<void> {
  const signal = stopSignal();
  exitSoonAfter(signal);
  const display = new LiveDisplay(1);
  const transport = await openTransport({ backend: flags.lsl });
  const finished = new AbortController();
  void untilAborted(signal).then(() => finished.abort());
  let stopReporting: Cancel | undefined;
  try {
    const bridge = startBridge(definition, options, {
      transport,
      capturePath: flags.capture,
      onNotice: (message) => display.note(message),
    });
    const everySeconds = process.stderr.isTTY ? STATUS_EVERY_SECONDS : LOG_EVERY_SECONDS;
    stopReporting = every(transport.clock, everySeconds, () =>
      display.show(statusTable(bridge.status())),
    );
    const timeout = await Promise.race([
      bridge.ended,
      runItsTime(bridge, transport.clock, flags, finished.signal),
    ]);
    await bridge.stop();
    if (timeout) throw timeout;
    display.clear();
    if (flags.json) printJson(bridge.status());
    else printSummary(bridge.status());
  } finally {
    finished.abort();
    stopReporting?.();
    display.clear();
    await transport.close();
  }
}

/** `--port` for a device that is on no serial link takes the address that its emulator prints. */
function settingsOfPort(device: string, definition: BridgeDefinition, port: string): RawSettings {
  const settings = URL.canParse(port) ? definition.settingsOfAddress?.(new URL(port)) : undefined;
  if (settings) return settings;
  throw new UserError(
    `--port ${port} cannot be used with ${device}, which has no serial connection. ` +
      `Try, for example: driftlock bridge ${device} ${asTyped(definition.example)}`,
  );
}

function defineDevice(command: Command, device: string, definition: BridgeDefinition): void {
  const keys = settingFields(definition.settings).map(({ key }) => key);
  if (keys.includes("file")) command.argument("[file]", "the same as --file");
  if (!keys.includes("port")) command.addOption(new Option("--port <address>").hideHelp());
  const readOwn = addSettingOptions(command, definition.settings);
  const readCommon = addSettingOptions(command, commonSettings);
  addExamples(command, `bridge ${device} ${asTyped(definition.example)}`)
    .option("--capture <file>", "save what the device sends, with arrival times")
    .option("--duration <seconds>", "stop after streaming for this long", positiveNumber)
    .option(
      "--timeout <seconds>",
      `give up if no sample has arrived by then (default: never; ${DEFAULT_WAIT_SECONDS} with --duration)`,
      positiveNumber,
    )
    .option("--emulated", "mark the streams as coming from an emulator")
    .addOption(new Option("--kit-id <id>").hideHelp())
    .addOption(lslOption())
    .addOption(jsonOption())
    .action(() => {
      const flags = command.opts<Flags>();
      const [file] = command.args;
      const isAddress = flags.port !== undefined && !keys.includes("port");
      const settings = {
        ...(isAddress && settingsOfPort(device, definition, flags.port!)),
        ...readOwn(),
        ...(file !== undefined && { file }),
      };
      const common = parseSettings(commonSettings, readCommon());
      const { kitId, emulated } = flags;
      return run(
        definition,
        { device, settings, kitId, emulated, computer: hostname(), ...common },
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
