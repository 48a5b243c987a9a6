import { dirname } from "node:path";
import { Option, type Command } from "commander";
import { UserError } from "../../../core/errors.js";
import { listExtensions } from "../../../core/formats/formats.js";
import { chooseChannels } from "../../../core/formats/export/choose.js";
import { COMPRESSIONS, type Compression } from "../../../core/formats/export/job.js";
import type { StampKind } from "../../../core/formats/recording.js";
import { checkSettings, saveRecording, type SaveOptions } from "../../../core/formats/save.js";
import { findParts } from "../../../core/formats/xdf/parts.js";
import {
  addTableOptions,
  passwordForOutput,
  tableOptionsOf,
  withRecording,
  type TableFlags,
} from "../input.js";
import { withProgress } from "../live-display.js";
import {
  addExamples,
  addJoinOptions,
  anyNumber,
  forceOption,
  jsonOption,
  positiveNumber,
  stampsOption,
} from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, warn } from "../output.js";
import { discardOutputOnInterrupt } from "../stopping.js";

interface ConvertFlags extends TableFlags {
  stream?: string[];
  channel?: string[];
  signals?: boolean;
  details?: boolean;
  stamps: StampKind;
  from?: number;
  to?: number;
  merge?: boolean;
  rate?: number;
  markerColumn?: boolean;
  compression?: Compression;
  encrypt?: boolean;
  verify?: boolean;
  join?: boolean;
  force?: boolean;
  json?: boolean;
}

const repeated = (value: string, earlier: string[] = []) => [...earlier, value];

async function saveOptionsOf(
  input: string,
  output: string,
  flags: ConvertFlags,
): Promise<SaveOptions> {
  if (flags.merge && flags.rate === undefined) {
    throw new UserError("--merge needs the rate of the common time base. Add --rate HZ.");
  }
  if (!flags.merge && flags.rate !== undefined) {
    throw new UserError(
      "--rate works only with --merge. For a table that has no times, give --input-rate.",
    );
  }
  const options: SaveOptions = {
    inputs: [input],
    overwrite: flags.force,
    signals: flags.signals,
    stamps: flags.stamps,
    fromSeconds: flags.from,
    toSeconds: flags.to,
    mergeRateHz: flags.rate,
    markerColumn: flags.markerColumn,
    compression: flags.compression,
    verify: flags.verify,
    password: await passwordForOutput(output, flags.encrypt),
  };
  await checkSettings(output, options);
  return options;
}

function save(input: string, output: string, options: SaveOptions, flags: ConvertFlags) {
  return withRecording(
    input,
    (recording) => {
      const choice = chooseChannels(recording.streams, flags.stream, flags.channel);
      return withProgress(`Writing ${output}`, async (onProgress) => {
        const saved = await saveRecording(recording, output, { ...options, ...choice, onProgress });
        return { ...saved, inputWarnings: recording.warnings };
      });
    },
    tableOptionsOf(flags),
  );
}

async function saveParts(input: string, output: string, options: SaveOptions, flags: ConvertFlags) {
  const { paths: inputs, notes } = await findParts(input, flags.join);
  notes.forEach((text) => warn(text));
  const { withJoined } = await import("../../../core/formats/xdf/repair.js");
  return withJoined(inputs, dirname(output), async (path, damage) => {
    damage.forEach((text) => warn(text));
    const saved = await save(path, output, { ...options, inputs }, flags);
    return {
      ...saved,
      inputWarnings: [...notes, ...damage, ...saved.inputWarnings],
      // Whatever could not be read is only in the parts.
      losses: [...damage, ...saved.losses],
      verified: saved.verified && damage.length === 0,
    };
  });
}

async function convert(input: string, output: string, flags: ConvertFlags): Promise<void> {
  const options = await saveOptionsOf(input, output, flags);
  discardOutputOnInterrupt();
  const result = await saveParts(input, output, options, flags);
  const { paths, warnings, details, inputWarnings, losses, verified } = result;
  const replaced = (flags.details && result.summaryWarnings) || [];
  warnings.filter((warning) => !replaced.includes(warning)).forEach((warning) => warn(warning));
  if (replaced.length > 0) warn("The data had to be changed to fit the format:");
  if (flags.details) details?.forEach((text) => note(text));
  if (flags.json)
    printJson({ paths, warnings: [...inputWarnings, ...warnings], details, losses, verified });
  else paths.forEach((path) => print(`Wrote ${path}`));
  if (!flags.verify) return;
  note(
    verified
      ? "Verified: every value and time stamp was read back correctly."
      : `Keep ${input}. ${losses.join(" ")}`,
  );
  if (!verified) process.exitCode = EXIT_CHECK_FAILED;
}

export function define(command: Command): void {
  command
    .argument("<in>", `a recording: ${listExtensions(({ open }) => open)}`)
    .argument(
      "<out>",
      `the file to write: one of those formats, or ${listExtensions(({ open }) => !open)}`,
    )
    .option("--stream <stream>", "keep this stream, by name or #id; may be repeated", repeated)
    .option(
      "--channel <[stream:]channels>",
      "keep these channels, as comma-separated labels or indices; may be repeated",
      repeated,
    )
    .option("--signals", "leave out counters, flags, quality values and timing streams")
    .addOption(stampsOption())
    .option("--from <seconds>", "begin this long after the start of the recording", anyNumber)
    .option("--to <seconds>", "end this long after the start of the recording", positiveNumber)
    .option("--merge", "put all streams and markers on one time base, in one table")
    .option("--rate <hz>", "the rate of that time base", positiveNumber)
    .option("--marker-column", "add LSLRec's column of marker flags, which CLIS always has")
    .addOption(
      new Option("--compression <kind>", "the compression of a CLIS file (default: gzip)").choices(
        COMPRESSIONS,
      ),
    )
    .option(
      "--encrypt",
      "protect a CLIS file with a password, from DRIFTLOCK_PASSWORD or a prompt (weak encryption)",
    );
  addTableOptions(command)
    .option("--details", "list what --signals left out, and each change that EDF or BDF needed")
    .option("--verify", "read the result back, and exit with status 1 if anything is missing")
    .addOption(forceOption())
    .addOption(jsonOption())
    .action(convert);
  addJoinOptions(command);
  addExamples(
    command,
    "convert session.xdf session.mat",
    "convert session.xdf session.edf --signals",
    "convert session.xdf eeg.edf --stream EEG --channel Fz,Cz --from 60 --to 120",
    "convert session.xdf all.csv --merge --rate 128",
  );
}
