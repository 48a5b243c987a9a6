import { realpath, rename, stat } from "node:fs/promises";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { UserError } from "../../core/errors.js";
import { exists, splitExtension, makeFolder } from "../../core/files.js";
import { namedParts, partPath } from "../../core/formats/xdf/parts.js";
import { writeError } from "../storage/disk.js";

export const LABEL_NAMES = [
  "participant",
  "session",
  "task",
  "acquisition",
  "modality",
  "run",
] as const;
export type Labels = Partial<Record<(typeof LABEL_NAMES)[number], string>>;

/** How files are named: LabRecorder's study root, template and labels. */
export interface Naming extends Labels {
  /** Default: the working folder. */
  root?: string;
  /** Default: BIDS. */
  template?: string;
  /** A name that is taken as it is, instead of a template. */
  literalPath?: string;
}

const DEFAULTS = {
  participant: "P001",
  session: "S001",
  task: "Default",
  modality: "eeg",
};
const MAX_LABEL_CHARACTERS = 100;
const NOT_IN_NAMES = /[\\/:*?"<>|\p{Cc}]|^\.|\.$/u;

export function checkLabels(labels: Labels): void {
  for (const name of LABEL_NAMES) {
    const label = labels[name];
    if (!label) continue;
    if (name === "run" && !/^\d{1,9}$/.test(label)) {
      throw new UserError(`The run "${label}" is not a whole number. Give one, such as 2.`);
    }
    if (NOT_IN_NAMES.test(label) || label.length > MAX_LABEL_CHARACTERS) {
      throw new UserError(
        `The ${name} "${label.slice(0, 40)}" cannot be part of a file name. Use letters and digits, ${MAX_LABEL_CHARACTERS} at most.`,
      );
    }
  }
}

/** LabRecorder takes such labels and scripts use them, so they only draw a warning. */
export function bidsWarnings(naming: Naming): string[] {
  if (naming.template ?? naming.literalPath) return [];
  return LABEL_NAMES.filter((name) => /[^a-z\d]/i.test(naming[name] ?? "")).map(
    (name) =>
      `BIDS allows only letters and digits in a label, and the ${name} is "${naming[name]}".`,
  );
}

function bidsTemplate({ acquisition }: Labels): string {
  return `sub-%p/ses-%s/%m/sub-%p_ses-%s_task-%b${acquisition ? "_acq-%a" : ""}_run-%r_%m.xdf`;
}

function fillTemplate(template: string, labels: Labels, run: number): string {
  const number = String(run).padStart(3, "0");
  const values: Record<string, string> = {
    p: labels.participant || DEFAULTS.participant,
    s: labels.session || DEFAULTS.session,
    b: labels.task || DEFAULTS.task,
    a: labels.acquisition ?? "",
    m: labels.modality || DEFAULTS.modality,
    r: number,
    n: number,
  };
  // Templates are mostly written on Windows.
  return template
    .replace(/\\/g, "/")
    .replace(/%([psbamrn])/g, (_, letter: string) => values[letter]!);
}

/** Where a path leads once the links in its existing part are followed. */
async function realPlace(path: string): Promise<string> {
  const parent = dirname(path);
  return realpath(path).catch(async () =>
    parent === path ? path : resolve(await realPlace(parent), relative(parent, path)),
  );
}

export async function checkInside(studyRoot: string, path: string): Promise<void> {
  const way = relative(await realPlace(resolve(studyRoot)), await realPlace(resolve(path)));
  if (way.split(sep)[0] === ".." || isAbsolute(way)) {
    throw new UserError(
      `${path} is outside the study root ${studyRoot}. Choose a location inside it.`,
    );
  }
}

/**
 * Where the next recording goes. With no run given, the run counts up to the first that is free.
 * Otherwise the name stands even if it is taken, so that a repeated run shifts no later one.
 */
export async function nextPath(naming: Naming): Promise<string> {
  checkLabels(naming);
  const { root = ".", literalPath } = naming;
  const given = naming.template ?? bidsTemplate(naming);
  const template = /\.[a-z][a-z\d]*$/i.test(given) ? given : `${given}.xdf`;
  const countsRuns = !literalPath && !naming.run && /%[rn]/.test(template);
  for (let number = 1; ; number++) {
    const filled = literalPath ?? fillTemplate(template, naming, Number(naming.run || number));
    const [stem, extension] = splitExtension(resolve(root, filled));
    const path = `${stem}${literalPath && number > 1 ? `_${number}` : ""}${extension || ".xdf"}`;
    if (!(countsRuns || literalPath) || !(await exists(path))) return path;
  }
}

/** Frees a name as LabRecorder does, by adding `_old1` to the file that has it. Returns that path. */
export async function setAside(path: string): Promise<string | undefined> {
  const found = await stat(path).catch(() => undefined);
  if (!found?.isFile()) return undefined;
  const [stem, extension] = splitExtension(path);
  const parts = await namedParts(path);
  for (let number = 1; ; number++) {
    const old = `${stem}_old${number}${extension}`;
    if ((await exists(old)) || (await namedParts(old)).length > 0) continue;
    try {
      await rename(path, old);
      for (const part of parts) await rename(part.path, partPath(old, part.number));
    } catch (error) {
      throw writeError(error, path);
    }
    return old;
  }
}

export async function makeFolderFor(path: string): Promise<void> {
  await makeFolder(dirname(path)).catch((error) => {
    throw writeError(error, path);
  });
}
