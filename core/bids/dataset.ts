// The files that all runs share. Nothing here waits, so that a run goes in within a few milliseconds.
import { existsSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { UserError, codeOf } from "../errors.js";
import { explainFileError } from "../files.js";
import { setting } from "../setting-names.js";
import { checkRewritable, decodeText } from "../text/decode.js";
import { VERSION } from "../version.js";
import { runName, sessionFolder, type RunLabels } from "./labels.js";
import type { StudySettings } from "./options.js";
import { filesOfRun, namesIn } from "./run-files.js";
import { checkSiblings, type Renaming } from "./siblings.js";
import { KeyedTable } from "./tables.js";

const BIDS_VERSION = "1.11.1";
export const DESCRIPTION = "dataset_description.json";

/** What a run adds to the shared files. */
export interface RunEntry {
  labels: RunLabels;
  /** The main data file, from the session's folder. */
  scan: string;
  acquisitionTime: string;
  description: object;
  /** Whether the recordings lie in the dataset's own folders, where BIDS allows no XDF. */
  ignoresXdf: boolean;
}

export const renderJson = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

function textOf(path: string): string | undefined {
  try {
    const bytes = readFileSync(path);
    checkRewritable(path, bytes);
    return decodeText(bytes);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw explainFileError(error, "read", path);
  }
}

const scansPath = (labels: RunLabels) =>
  `${sessionFolder(labels)}/${sessionFolder(labels).replace("/", "_")}_scans.tsv`;

function tablesOf(root: string, labels: RunLabels) {
  const table = (path: string, key: string, more = "") =>
    new KeyedTable(join(root, path), textOf(join(root, path)) ?? key + more, key);
  return {
    participants: table("participants.tsv", "participant_id"),
    scans: table(scansPath(labels), "filename", "\tacq_time"),
  };
}

/** Refuses a run that cannot be added. Call it before the long work, and again after it. */
export function checkAddable(root: string, labels: RunLabels, overwrite = false): void {
  let folder = root;
  for (const name of sessionFolder(labels).split("/")) {
    const twin = namesIn(folder).find(
      (it) => it !== name && it.toLowerCase() === name.toLowerCase(),
    );
    if (twin) {
      throw new UserError(
        `${folder} has ${twin}, which Windows cannot distinguish from ${name}. Use that spelling, or another label.`,
      );
    }
    folder = join(folder, name);
  }
  tablesOf(root, labels);
  if (filesOfRun(root, labels).length === 0) return checkSiblings(root, labels);
  if (overwrite) return;
  throw new UserError(
    `${root} already has ${runName(labels)}. Give another ${setting("run")}, or use ${setting("overwrite")} to replace it.`,
  );
}

export function describeDataset(folderName: string, settings: StudySettings): object {
  return {
    Name: settings.datasetName ?? (folderName || "Untitled"),
    BIDSVersion: BIDS_VERSION,
    DatasetType: "raw",
    Authors: settings.authors,
    License: settings.license,
    GeneratedBy: [{ Name: "driftlock", Version: VERSION }],
  };
}

const README = `This dataset was converted from Lab Streaming Layer recordings with driftlock.

In each run, time counts from the first EEG sample, or without EEG from the first sample of any signal.
The entry "Timing" in each signal's JSON file says how its time stamps were corrected, and how well.
Events named BAD_gap cover EEG samples that were lost and filled in. Leave those out of any analysis.

Replace this text with a description of your study. driftlock never changes this file.
`;

/** The new text of each shared file that has to change. `removed` are the files of the run it replaces. */
export function sharedFiles(
  root: string,
  entry: RunEntry,
  removed: readonly string[],
  moves: Renaming["moves"],
): Map<string, string> {
  const { labels, scan, acquisitionTime } = entry;
  const texts = new Map<string, string>();
  if (!existsSync(join(root, DESCRIPTION))) texts.set(DESCRIPTION, renderJson(entry.description));
  const names = namesIn(root);
  if (!names.some((name) => /^README(\.|$)/i.test(name))) texts.set("README", README);
  const ignored = textOf(join(root, ".bidsignore")) ?? "";
  if (entry.ignoresXdf && !/^\*\.xdf\*\r?$/m.test(ignored))
    texts.set(".bidsignore", `${ignored.replace(/(?<=[^\n])$/, "\n")}*.xdf*\n`);
  const { participants, scans } = tablesOf(root, labels);
  // The table must list every participant's folder, also those that others made.
  for (const name of [...names, `sub-${labels.participant}`].sort())
    if (/^sub-[a-zA-Z\d+]+$/.test(name)) participants.set(name);
  if (participants.isChanged) texts.set("participants.tsv", participants.render());
  const inSession = (path: string) => posix.relative(sessionFolder(labels), path);
  scans.remove(removed.map(inSession).filter((path) => path !== scan));
  for (const [from, to] of moves) scans.rename(inSession(from), inSession(to));
  scans.set(scan, { acq_time: acquisitionTime });
  if (scans.isChanged) texts.set(scansPath(labels), scans.render());
  return texts;
}
