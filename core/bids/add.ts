import { existsSync } from "node:fs";
import { rmdir, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { UserError } from "../errors.js";
import { explainFileError, makeFolder } from "../files.js";
import { openRecording } from "../formats/open.js";
import type { Recording } from "../formats/recording.js";
import { withJoined } from "../formats/xdf/repair.js";
import type { OnProgress } from "../progress.js";
import { retimeRecording } from "../retime/retime-recording.js";
import { setting } from "../setting-names.js";
import { select } from "../stream/select-stream.js";
import { isTimingStream } from "../stream/stream-kinds.js";
import { DESCRIPTION, checkAddable, describeDataset, sharedFiles } from "./dataset.js";
import { runName, sourceStem } from "./labels.js";
import type { AddedRun, BidsOptions, BidsResult, FileOutcome } from "./options.js";
import { planRuns, type PlannedRun } from "./plan.js";
import type { Run } from "./run.js";
import { filesOfRun } from "./run-files.js";
import { numberSiblings } from "./siblings.js";
import { copySources, liesInDataset } from "./sources.js";
import { Staging, settle } from "./staging.js";
import { writeRun } from "./write-run.js";

/** Where in a run's progress each step begins and ends. */
const STEPS = { open: [0, 0.1], retime: [0.1, 0.3], assess: [0.3, 0.7], write: [0.7, 1] } as const;

type Context = Pick<Run, "labels" | "options" | "note" | "warn"> & {
  staging: Staging;
  progressOf: (step: keyof typeof STEPS) => OnProgress;
};

/** The recording and its report both hold the date. */
const keepsSources = ({ sourcedata, dates }: BidsOptions) =>
  sourcedata !== false && dates !== false;

async function convert(recording: Recording, context: Context) {
  const { labels, options, staging, progressOf, warn } = context;
  recording.warnings.forEach(warn);
  // A mistyped name is refused before the long work.
  if (options.eeg) select(recording.streams, options.eeg);
  // Retiming needs the most memory, so it comes first.
  const retimed =
    options.retime === false
      ? undefined
      : await retimeRecording(recording, { onProgress: progressOf("retime"), omitsRemedies: true });
  // The report also sums up the bridges' timing streams for the sidecars.
  const page =
    keepsSources(options) || recording.streams.some(({ header }) => isTimingStream(header))
      ? await options.assess?.(recording, runName(labels), progressOf("assess"))
      : undefined;
  if (page && keepsSources(options))
    await writeFile(staging.place(`${sourceStem(labels)}_report.html`), page.html);
  const run = { ...context, retimed: retimed?.streams ?? [], quality: page?.streams ?? [] };
  return writeRun(retimed?.recording ?? recording, run, staging, progressOf("write"));
}

function writeStaged(inputs: readonly string[], context: Context) {
  const { options, staging, progressOf, warn } = context;
  return withJoined(inputs, staging.folder, async (path, losses) => {
    losses.forEach(warn);
    const recording = await openRecording(path, {
      ...options.open,
      onProgress: progressOf("open"),
    });
    try {
      return await convert(recording, context);
    } finally {
      await recording.close();
    }
  });
}

async function addRun(
  plan: PlannedRun,
  options: BidsOptions,
  onProgress: OnProgress,
): Promise<AddedRun> {
  const { inputs, labels } = plan;
  const { root, overwrite } = options;
  const ignoresXdf = await liesInDataset(inputs[0]!, root);
  checkAddable(root, labels, overwrite);
  const [notes, warnings] = [new Set<string>(), new Set(plan.warnings)];
  const staging = new Staging(root);
  try {
    const context: Context = {
      labels,
      options,
      staging,
      note: (text) => void notes.add(text),
      warn: (text) => void warnings.add(text),
      progressOf: (step) => (done) =>
        onProgress(STEPS[step][0] * (1 - done) + STEPS[step][1] * done),
    };
    const { scan, acquisitionTime, ...written } = await writeStaged(inputs, context);
    if (keepsSources(options)) await copySources(inputs, labels, staging, options);
    else if (options.sourcedata !== false)
      notes.add(
        "The recording and its report contain the date, so they were not put in sourcedata/.",
      );
    if (options.dates === false && existsSync(join(root, `${sourceStem(labels)}_report.html`)))
      warnings.add(
        "sourcedata/ still has this run's recording and report, with the date. Remove it before sharing.",
      );
    onProgress(1);
    const description = describeDataset(basename(resolve(root)), options);
    const entry = { labels, scan, acquisitionTime, description, ignoresXdf };
    await staging.commit(() => {
      checkAddable(root, labels, overwrite);
      const removals = filesOfRun(root, labels);
      const renamings = written.physio.length > 0 ? numberSiblings(root, labels) : [];
      for (const { from, to } of renamings)
        warnings.add(
          `${from} was renamed to ${to}, as BIDS needs the same kinds of labels on both runs.`,
        );
      const moves = renamings.flatMap((each) => each.moves);
      const texts = [
        ...sharedFiles(root, entry, removals, moves),
        ...renamings.flatMap((each) => [...each.texts]),
      ];
      return { removals, moves, texts };
    });
    const names = { input: inputs[0]!, name: runName(labels), paths: staging.paths };
    return { ...names, added: true, ...written, notes: [...notes], warnings: [...warnings] };
  } finally {
    staging.discard();
  }
}

function descriptionNote({ root, datasetName, authors, license }: BidsOptions): string[] {
  const path = join(root, DESCRIPTION);
  const isGiven = (datasetName ?? authors ?? license) !== undefined;
  if (existsSync(path))
    return isGiven
      ? [`${path} is kept as it is. To change the name, authors or license, edit it.`]
      : [];
  const keys = `${setting("authors")} and ${setting("license")}`;
  return authors && license
    ? []
    : [
        `Before sharing, add Authors and License to ${path}. A new dataset takes them from ${keys}.`,
      ];
}

/**
 * Adds recordings to a BIDS dataset, each whole or not at all. It throws if the list of files or
 * their labels are wrong. A file that cannot be added has an `error`, and does not stop the others.
 */
export async function addRecordings(
  files: readonly string[],
  options: BidsOptions,
): Promise<BidsResult> {
  const { root, signal } = options;
  const explain = (error: unknown) => explainFileError(error, "write", root);
  const notes = new Set<string>();
  const runs = await planRuns(files, options, (text) => notes.add(text));
  const isNew = !existsSync(root);
  const aboutDescription = descriptionNote(options);
  const outcomes: FileOutcome[] = [];
  try {
    if (isNew) await makeFolder(root);
    await settle(root);
    for (const [index, run] of runs.entries()) {
      const onProgress = (done: number) => {
        signal?.throwIfAborted();
        options.onProgress?.((index + done) / runs.length);
      };
      const outcome = await addRun(run, options, onProgress).catch((thrown: unknown) => {
        const error = explain(thrown);
        if (!(error instanceof UserError)) throw error;
        return { input: run.inputs[0]!, added: false as const, error: error.message };
      });
      outcomes.push(outcome);
      options.onFile?.(outcome);
    }
  } catch (error) {
    throw explain(error);
  } finally {
    // This fails unless nothing was added.
    if (isNew) await rmdir(root).catch(() => undefined);
  }
  const isAnyAdded = outcomes.some(({ added }) => added);
  return { root, files: outcomes, notes: isAnyAdded ? [...notes, ...aboutDescription] : [] };
}
