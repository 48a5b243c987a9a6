// A recording goes on in a new file when it is split on a timer, or when its recorder is restarted.
import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { UserError } from "../../errors.js";
import { readEnd, splitExtension } from "../../files.js";
import { setting } from "../../setting-names.js";
import { fileFactsOf, type WallClock } from "./file-header.js";
import { openSourceFile } from "./source.js";
import { visitInSteps } from "./visit.js";

/** More than the longest footer that the recorder writes. */
const FOOTER_BYTES = 256 * 1024;

/** The second and later files of a recording. BIDS wants its suffix, such as `_eeg`, last. */
export function partPath(path: string, part: number): string {
  const [stem, extension] = splitExtension(path);
  const suffix = /(?<=[\\/]|^)sub-[^\\/]*(_[a-z]+)$/.exec(stem)?.[1] ?? "";
  const number = String(part).padStart(3, "0");
  return `${stem.slice(0, stem.length - suffix.length)}_split-${number}${suffix}${extension}`;
}

/** The files that are named as later parts of `first`, in order. */
export async function namedParts(first: string): Promise<{ path: string; number: number }[]> {
  const names = await readdir(dirname(first)).catch(() => []);
  return names
    .map((name) => ({ name, number: Number(/.*_split-(\d+)/.exec(name)?.[1]) }))
    .filter(({ name, number }) => number > 1 && name === basename(partPath(first, number)))
    .sort((a, b) => a.number - b.number)
    .map(({ name, number }) => ({ path: join(dirname(first), name), number }));
}

/** Whether the file ends with a footer, as it does unless its recorder was killed. */
export async function wasClosed(path: string): Promise<boolean> {
  const end = (await readEnd(path, FOOTER_BYTES)).toString("latin1");
  return end.includes("<sample_count>") && end.trimEnd().endsWith("</info>");
}

/** Undefined for a file that our recorder did not write. */
async function startOf(path: string): Promise<WallClock | undefined> {
  let xml: string | undefined;
  try {
    const file = await openSourceFile(path);
    const steps = visitInSteps(file, { onFileHeader: (text) => void (xml ??= text) });
    await steps
      .next()
      .then(() => steps.return(undefined))
      .finally(() => file.close());
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  return fileFactsOf(xml).wallClock;
}

export interface Parts {
  /** The files to read as one recording, in order. */
  paths: string[];
  /** Which files were joined or left out, each a sentence. */
  notes: string[];
}

/**
 * The parts of the recording that begins with `first`. Unless `shouldJoin` decides, they are joined
 * if the recorder was restarted, and stay apart if they were split on purpose.
 */
export async function findParts(first: string, shouldJoin?: boolean): Promise<Parts> {
  const later = shouldJoin === false ? [] : await namedParts(first);
  const paths = [first];
  const notes: string[] = [];
  let before = later.length > 0 ? await startOf(first) : undefined;
  if (!before && !shouldJoin) return { paths, notes };
  for (const [index, { path, number }] of later.entries()) {
    const start = await startOf(path);
    const follows =
      before &&
      start &&
      start.lslSeconds > before.lslSeconds &&
      Date.parse(start.localTime) >= Date.parse(before.localTime);
    if (!follows) {
      notes.push(
        `${path} is left out: it is empty, belongs to another recording, or was made after the computer restarted.`,
      );
      continue;
    }
    if (number > (later[index - 1]?.number ?? 1) + 1)
      notes.push(`${partPath(first, number - 1)} is missing, and so is any data in it.`);
    paths.push(path);
    before = start;
  }
  if (paths.length === 1) return { paths, notes };
  shouldJoin ??= (await Promise.all(paths.slice(0, -1).map(wasClosed))).includes(false);
  if (shouldJoin)
    return { paths, notes: [`Joined ${paths.length} parts: ${paths.join(", ")}.`, ...notes] };
  const note = `The recording continues in ${paths[1]}. To include all its parts, use ${setting("join")}.`;
  return { paths: [first], notes: [note] };
}
