import { Option, type Command } from "commander";
import { parseSettings } from "../../../bridges/runtime/settings.js";
import { cleanRecording } from "../../../analysis/clean/clean-recording.js";
import { checkSaveable } from "../../../core/formats/save.js";
import {
  processingSettings,
  type ProcessingSettings,
} from "../../../analysis/processing/settings.js";
import {
  addTableOptions,
  passwordForOutput,
  tableOptionsOf,
  withRecording,
  type TableFlags,
} from "../input.js";
import { withProgress } from "../live-display.js";
import { addExamples, forceOption, jsonOption } from "../options.js";
import { print, printJson, warn } from "../output.js";
import { derivationsText } from "../processing-display.js";
import { addSettingOptions } from "../setting-options.js";
import { discardOutputOnInterrupt } from "../stopping.js";

interface Flags extends TableFlags {
  stream?: string[];
  stamps: "synced" | "smoothed";
  raw?: boolean;
  encrypt?: boolean;
  force?: boolean;
  json?: boolean;
}

async function clean(
  input: string,
  output: string,
  settings: ProcessingSettings,
  flags: Flags,
): Promise<void> {
  const { stream: streams, inputRate: rateHz, raw } = flags;
  const password = await passwordForOutput(output, flags.encrypt);
  const saving = { inputs: [input], overwrite: flags.force, password };
  await checkSaveable(output, saving);
  discardOutputOnInterrupt();
  const options = { ...saving, streams, rateHz, raw, smoothed: flags.stamps === "smoothed" };
  await withRecording(
    input,
    async (recording) => {
      const result = await withProgress(`Cleaning ${input}`, (onProgress) =>
        cleanRecording(recording, output, settings, { ...options, onProgress }),
      );
      result.warnings.forEach((warning) => warn(warning));
      if (flags.json)
        return printJson({ ...result, warnings: [...recording.warnings, ...result.warnings] });
      print(derivationsText(result.derived));
      const rawPlace = result.holdsRaw
        ? "with the raw streams"
        : `the raw streams stay in ${input}`;
      print(`Wrote ${result.paths.join(", ")} (${rawPlace}).`);
    },
    tableOptionsOf(flags),
  );
}

export function define(command: Command): void {
  command
    .argument(
      "<in>",
      "a recording. If you choose no processing steps, suitable ones are chosen for each stream",
    )
    .argument("<out>", "the file to write; its extension sets the format, as for convert")
    .option(
      "--stream <stream>",
      "work on this stream, by name or #id; may be repeated",
      (value: string, earlier: string[] = []) => [...earlier, value],
    );
  const readSteps = addSettingOptions(command, processingSettings);
  command
    .option("--raw", "copy the raw streams too, as is usual for XDF, HDF5 and MAT")
    .option("--no-raw", "write only the derived streams")
    .addOption(
      new Option(
        "--stamps <kind>",
        "use the time stamps as recorded (synced), or with jitter removed (smoothed)",
      )
        .choices(["synced", "smoothed"])
        .default("synced"),
    );
  addTableOptions(command, "the sampling rate, if the input has none or a wrong one")
    .option(
      "--encrypt",
      "protect a CLIS file with a password, from DRIFTLOCK_PASSWORD or a prompt (weak encryption)",
    )
    .addOption(forceOption())
    .addOption(jsonOption())
    .action((input: string, output: string, flags: Flags) =>
      clean(input, output, parseSettings(processingSettings, readSteps()), flags),
    );
  addExamples(
    command,
    "clean session.xdf cleaned.xdf",
    "clean session.xdf eeg.edf --notch 50 --high-pass-hz 1 --low-pass-hz 40 --eeg wavelet",
    "clean session.xdf body.csv --stream Shimmer --heart --gsr",
    "clean session.xdf pulse.csv --stream Shimmer --channel PPG --high-pass-hz 0.5",
  );
}
