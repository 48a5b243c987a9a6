import { Option, type Command } from "commander";
import {
  LiveProcess,
  type ProcessOptions,
  type ProcessStatus,
} from "../../../analysis/live/run-process.js";
import { sourceSettings } from "../../../analysis/live/settings.js";
import { parseSettings } from "../../../bridges/runtime/settings.js";
import { every, type Cancel } from "../../../core/clock.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { processingSettings } from "../../../analysis/processing/settings.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption, lslOption, positiveNumber } from "../options.js";
import { EXIT_CHECK_FAILED, print, printJson, printable, warn } from "../output.js";
import { derivationsText } from "../processing-display.js";
import { addSettingOptions } from "../setting-options.js";
import { exitSoonAfter, stopSignal } from "../stopping.js";

interface Flags {
  duration?: number;
  timeout: number;
  kitId?: string;
  lsl: LslBackend;
  json?: boolean;
}

const STATUS_EVERY_SECONDS = 0.25;
const DEFAULT_TIMEOUT_SECONDS = 30;

function statusLine(stream: string, { state, derived }: ProcessStatus): string {
  const counts = derived
    .flatMap(({ streams }) => streams)
    .map(({ name, sampleCount }) => `${sampleCount} samples of "${name}"`);
  return printable([`${stream}: ${state}`, ...counts].join(", "));
}

function printSummary(status: ProcessStatus, flags: Flags): void {
  if (flags.json) printJson(status);
  else print(derivationsText(status.derived) || "Nothing was derived.");
  if (status.overflowSamples === 0) return;
  warn(
    `${status.overflowSamples} samples were dropped, because this process or a receiving program was too slow.`,
  );
  process.exitCode = EXIT_CHECK_FAILED;
}

async function run(options: ProcessOptions, flags: Flags): Promise<void> {
  const timeUp = new AbortController();
  const signal = AbortSignal.any([stopSignal(), timeUp.signal]);
  exitSoonAfter(signal);
  const display = new LiveDisplay(1);
  const transport = await openTransport({ backend: flags.lsl });
  const live = new LiveProcess(options, {
    transport,
    signal,
    onNotice: (text) => display.note(text),
  });
  let cancelDuration: Cancel | undefined;
  const stopReporting = every(transport.clock, STATUS_EVERY_SECONDS, () => {
    const status = live.status();
    if (flags.duration && status.state === "streaming") {
      cancelDuration ??= transport.clock.after(flags.duration, () => timeUp.abort());
    }
    display.show(statusLine(options.stream, status));
  });
  try {
    await live.ended;
  } finally {
    stopReporting();
    cancelDuration?.();
    display.clear();
    await transport.close();
  }
  printSummary(live.status(), flags);
}

export function define(command: Command): void {
  command.argument(
    "<stream>",
    "the name of a live stream. If you choose no processing steps, suitable ones are chosen",
  );
  const readSteps = addSettingOptions(command, processingSettings);
  const readSource = addSettingOptions(command, sourceSettings);
  command
    .option("--duration <seconds>", "stop this long after the stream is connected", positiveNumber)
    .option(
      "--timeout <seconds>",
      "give up if the stream has not appeared by then",
      positiveNumber,
      DEFAULT_TIMEOUT_SECONDS,
    )
    .addOption(new Option("--kit-id <id>").hideHelp())
    .addOption(lslOption())
    .addOption(jsonOption())
    .action((stream: string, flags: Flags) => {
      const settings = parseSettings(processingSettings, readSteps());
      const source = parseSettings(sourceSettings, readSource());
      return run(
        { ...source, stream, settings, kitId: flags.kitId, timeoutSeconds: flags.timeout },
        flags,
      );
    });
  addExamples(command, "process EPOC --notch 50 --eeg wavelet", "process Shimmer --gsr");
}
