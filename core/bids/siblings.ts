// In BIDS, the events of `sub-01_task-a` also apply to `sub-01_task-a_run-2`, and the validator rejects
// a physio file to which two event files apply. So if one run of a task has a number, all need one.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../errors.js";
import { setting } from "../setting-names.js";
import { labelsOf, runKey, runName, sourceStem, type RunLabels } from "./labels.js";
import { filesOfRun, namesIn, runsBeside } from "./run-files.js";

const OPTIONAL_LABELS = ["acquisition", "run"] as const;

/** The labels that `short` lacks, if it otherwise has the same as `long`. */
function lackedLabels(short: RunLabels, long: RunLabels) {
  const lacked = OPTIONAL_LABELS.filter((key) => long[key] && !short[key]);
  const filled = { ...short, ...Object.fromEntries(lacked.map((key) => [key, long[key]])) };
  return runKey(runName(filled)) === runKey(runName(long)) ? lacked : [];
}

function siblingsOf(root: string, labels: RunLabels): RunLabels[] {
  return runsBeside(root, labels).flatMap((name) => {
    try {
      return labelsOf(`${name}_eeg.json`, {}, () => undefined);
    } catch (error) {
      // Another program's name, such as one without a task.
      if (error instanceof UserError) return [];
      throw error;
    }
  });
}

/** Refuses a new run that lacks a label which its siblings have. */
export function checkSiblings(root: string, labels: RunLabels): void {
  for (const sibling of siblingsOf(root, labels)) {
    const [key] = lackedLabels(labels, sibling);
    if (!key) continue;
    throw new UserError(
      `${root} already has ${runName(sibling)}, so this recording needs a label of that kind too. Give ${setting(key)}.`,
    );
  }
}

export interface Renaming {
  from: string;
  to: string;
  /** Paths from the root. */
  moves: [from: string, to: string][];
  /** By their new path, the files that name others. */
  texts: Map<string, Buffer>;
}

function renaming(root: string, old: RunLabels, labels: RunLabels): Renaming {
  const [from, to] = [runName(old), runName(labels)];
  const sources = sourceStem(old).slice(0, -from.length);
  const isSource = (name: string) =>
    /^_(split-\d+_)?(source|report)\b/.test(name.replace(from, ""));
  const paths = [
    ...filesOfRun(root, old),
    ...namesIn(join(root, sources))
      .filter(isSource)
      .map((name) => sources + name),
  ];
  if (paths.some((path) => path.endsWith(".fdt")))
    throw new UserError(
      `${from} must first be saved as ${to}, so that the two runs can be distinguished.`,
    );
  const moves = paths.map((path): [string, string] => [path, path.replace(from, to)]);
  const renamed = (path: string) =>
    Buffer.from(
      readFileSync(join(root, path), "latin1").replaceAll(`=${from}_`, `=${to}_`),
      "latin1",
    );
  const naming = moves.filter(([path]) => /\.v(hdr|mrk)$/.test(path));
  return {
    from,
    to,
    moves,
    texts: new Map(naming.map(([path, target]) => [target, renamed(path)])),
  };
}

/** Gives each sibling that lacks one of the new run's labels the lowest number that is free. */
export function numberSiblings(root: string, labels: RunLabels): Renaming[] {
  const siblings = siblingsOf(root, labels);
  const taken = new Set([labels, ...siblings].map((each) => runKey(runName(each))));
  return siblings.flatMap((sibling) => {
    const lacked = lackedLabels(sibling, labels);
    for (let number = 1; lacked.length > 0; number++) {
      const numbered = {
        ...sibling,
        ...Object.fromEntries(lacked.map((key) => [key, `${number}`])),
      };
      if (taken.has(runKey(runName(numbered)))) continue;
      taken.add(runKey(runName(numbered)));
      return renaming(root, sibling, numbered);
    }
    return [];
  });
}
