// Which runs a list of files makes. All of it is decided before anything is written.
import { readdir, stat } from "node:fs/promises";
import { basename, join, resolve, sep } from "node:path";
import { UserError } from "../errors.js";
import { explainFileError, readStart } from "../files.js";
import { inputFormatOf } from "../formats/formats.js";
import { XDF } from "../formats/xdf/format.js";
import { findParts } from "../formats/xdf/parts.js";
import { setting } from "../setting-names.js";
import { labelsOf, runKey, runName, type RunLabels } from "./labels.js";
import type { Labels } from "./options.js";
import { realPathOf } from "./sources.js";

export interface PlannedRun {
  /** The parts of one recording, in order. */
  inputs: string[];
  labels: RunLabels;
  warnings: string[];
}

/** LabRecorder, and our recorder, rename an earlier attempt so when a run is repeated. */
const EARLIER_ATTEMPT = /_old\d+(?=\.xdf$)/i;

/** A folder stands for the XDF files in it, since Windows' shells do not expand `*.xdf`. */
async function filesAt(path: string, root: string): Promise<string[]> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return [path];
  const copies = resolve(root, "sourcedata") + sep;
  const isCopy = (file: string) =>
    resolve(file).startsWith(copies) && !(resolve(path) + sep).startsWith(copies);
  const names = await readdir(path, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  const files = names
    .filter((name) => inputFormatOf(name) === XDF && !/(^|[\\/])\./.test(name))
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((name) => join(path, name))
    .filter((file) => !isCopy(file));
  if (files.length > 0) return files;
  throw new UserError(
    `The folder ${path} contains no XDF files. Choose another folder, or name the files.`,
  );
}

async function recordingsIn(files: readonly string[], note: (text: string) => void) {
  const given = new Map<string, string>();
  for (const file of files) {
    await readStart(file, 1);
    given.set(await realPathOf(file), file);
  }
  const recordings = new Map<string, Pick<PlannedRun, "inputs" | "warnings">>();
  for (const [path, file] of given) {
    if (EARLIER_ATTEMPT.test(path) && given.has(path.replace(EARLIER_ATTEMPT, ""))) {
      note(`${basename(file)} is an earlier attempt at a run that was repeated, and was left out.`);
      continue;
    }
    const { paths, notes } = await findParts(file, true);
    recordings.set(path, { inputs: paths, warnings: notes });
  }
  for (const { inputs } of [...recordings.values()])
    for (const part of inputs.slice(1)) recordings.delete(await realPathOf(part));
  return [...recordings.values()];
}

/** Files that differ in no label and have no run are numbered in the order given. */
export async function planRuns(
  paths: readonly string[],
  given: Labels & { root: string },
  note: (text: string) => void,
): Promise<PlannedRun[]> {
  const files = (await Promise.all(paths.map((path) => filesAt(path, given.root)))).flat();
  const runs = (await recordingsIn(files, note)).map((recording) => ({
    ...recording,
    labels: labelsOf(recording.inputs[0]!, given, note),
  }));
  const keyOf = ({ labels }: PlannedRun) => runKey(runName(labels));
  const alike = (run: PlannedRun) => runs.filter((other) => keyOf(other) === keyOf(run));
  for (const run of runs) {
    const group = alike(run);
    if (group.length === 1 || run.labels.run) continue;
    note(
      `${group.length} files are ${runName(run.labels)}, so they became runs 1 to ${group.length}, in the order given.`,
    );
    group.forEach(({ labels }, at) => (labels.run = `${at + 1}`));
  }
  const clash = runs.map(alike).find((group) => group.length > 1);
  if (!clash) return runs;
  throw new UserError(
    `${clash[0]!.inputs[0]} and ${clash[1]!.inputs[0]} would both be ${runName(clash[0]!.labels)}. Add them one at a time, each with its own ${setting("run")}.`,
  );
}
