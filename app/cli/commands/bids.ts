import type { Command } from "commander";
import type { AddedRun, BidsOptions, FileOutcome } from "../../../core/bids/options.js";
import { counted } from "../../../core/wording.js";
import { readStudySettings, studyOptions } from "../bids-settings.js";
import { addTableOptions, passwordForInput, tableOptionsOf, type TableFlags } from "../input.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption } from "../options.js";
import { EXIT_BAD_INPUT, note, print, printJson, warn } from "../output.js";
import { exitAtOnce, stopSignal } from "../stopping.js";

interface BidsFlags extends BidsOptions, TableFlags {
  settings?: string;
  force?: boolean;
  json?: boolean;
}

function summaryOf({ input, name, eeg, physio, events }: AddedRun): string {
  const parts = [
    eeg && `${counted(eeg.channels, "EEG channel")} for ${eeg.seconds.toFixed(1)} s`,
    physio.length > 0 && `physio (${physio.join(", ")})`,
    counted(events, "marker"),
  ];
  return `Added ${input} as ${name}: ${parts.filter(Boolean).join(", ")}.`;
}

async function bids(files: string[], flags: BidsFlags): Promise<void> {
  const { addToBids } = await import("../../bids.js");
  const study = flags.settings === undefined ? {} : await readStudySettings(flags.settings);
  const display = new LiveDisplay(1);
  // A study's files share most notes, and each is worth reading once.
  const said = new Set<string>();
  const noteOnce = (text: string) => said.size < said.add(text).size && note(`note: ${text}`);
  const onFile = (outcome: FileOutcome) => {
    display.clear();
    if (!outcome.added) {
      process.exitCode = EXIT_BAD_INPUT;
      return note(`error: ${outcome.input} was not added. ${outcome.error}`);
    }
    if (!flags.json) print(summaryOf(outcome));
    outcome.warnings.forEach((text) => warn(text));
    outcome.notes.forEach(noteOnce);
  };
  const signal = stopSignal();
  try {
    const result = await addToBids(files, {
      ...study,
      ...flags,
      overwrite: flags.force,
      open: { ...tableOptionsOf(flags), password: passwordForInput("the recording") },
      onProgress: (done) => display.show(`Adding to ${flags.root}: ${Math.floor(100 * done)} %`),
      onFile,
      signal,
    });
    result.notes.forEach(noteOnce);
    if (flags.json) printJson(result);
  } catch (error) {
    if (signal.aborted) exitAtOnce();
    throw error;
  } finally {
    display.clear();
  }
}

export function define(command: Command): void {
  command
    .argument("<files...>", "recordings, or folders of XDF files; labels are read from their names")
    .requiredOption("--root <dir>", "the dataset's folder, which is created if it does not exist")
    .option("--participant <label>", "the participant's label, such as 01")
    .option("--task <name>", "the task's name, such as oddball")
    .option("--session <label>", "the session's label, such as pre")
    .option("--run <number>", "the run's number, for a task that was repeated")
    .option("--acquisition <label>", "a label that distinguishes two set-ups of the same run")
    .option("--eeg <stream[:channels]>", "which stream is the EEG, and which of its channels")
    .option("--no-retime", "do not correct the time stamps by a clock fit")
    .option("--no-dates", "leave out dates, and sourcedata/, which contains dates")
    .option("--no-sourcedata", "leave out the copy of the recording and its quality report")
    .option("--settings <file>", "a YAML or JSON file with any of the following options");
  studyOptions().forEach((option) => command.addOption(option));
  addTableOptions(command)
    .option("--force", "replace a run that has the same labels")
    .addOption(jsonOption())
    .action(bids);
  addExamples(
    command,
    "bids p01.xdf --root dataset --participant 01 --task oddball",
    "bids CurrentStudy --root dataset --settings study.yaml",
  );
}
