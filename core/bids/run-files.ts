// Which files in a dataset belong to which run.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../errors.js";
import { explainFileError } from "../files.js";
import { runKey, runName, sessionFolder, type RunLabels } from "./labels.js";

/** A run's name, and what follows it in the files that are that run's alone. XDF is not among them. */
const RUN_FILE =
  /^(.+?)_(?:eeg|beh|channels|events|(?:recording-[^_]+_)?physio(?:events)?)\.(?:json|tsv|tsv\.gz|vhdr|vmrk|eeg|edf|bdf|set|fdt)$/;

/** Empty if there is no such folder. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw explainFileError(error, "read", folder);
  }
}

function filesInSession(root: string, labels: RunLabels): { run: string; path: string }[] {
  return ["eeg", "beh"].flatMap((kind) => {
    const folder = `${sessionFolder(labels)}/${kind}`;
    return namesIn(join(root, folder)).flatMap((name) => {
      const run = RUN_FILE.exec(name)?.[1];
      return run ? { run, path: `${folder}/${name}` } : [];
    });
  });
}

/** The files of the run with these labels, from the root. */
export function filesOfRun(root: string, labels: RunLabels): string[] {
  const key = runKey(runName(labels));
  return filesInSession(root, labels).flatMap(({ run, path }) => (runKey(run) === key ? path : []));
}

/** The names of the runs with data in the same session. A sidecar alone may be meant for several. */
export function runsBeside(root: string, labels: RunLabels): string[] {
  const data = filesInSession(root, labels).filter(({ path }) => !/\.(json|tsv)$/.test(path));
  return [...new Set(data.map(({ run }) => run))];
}
