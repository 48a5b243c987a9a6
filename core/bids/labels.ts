// A run's labels, and the names that BIDS makes of them.
import { basename, dirname, resolve } from "node:path";
import { UserError } from "../errors.js";
import { splitExtension } from "../files.js";
import { setting } from "../setting-names.js";
import type { Labels } from "./options.js";

/** In the order that they have in a name. */
const ENTITIES = [
  ["participant", "sub"],
  ["session", "ses"],
  ["task", "task"],
  ["acquisition", "acq"],
  ["run", "run"],
] as const;
/** Five of these and a suffix still fit in a file name. */
const MAX_LABEL_CHARACTERS = 32;

export interface RunLabels extends Labels {
  participant: string;
  task: string;
  /** The task as the user spells it. */
  taskName: string;
}

/** Only the characters that a label may hold. */
export function toLabel(text: string): string {
  return text.normalize("NFKD").replace(/[^a-z\d+]/gi, "");
}

function checkLabel(key: keyof Labels, label: string, typed = label): string {
  const isRight = key === "run" ? /^\d+$/.test(label) : label !== "" && label === toLabel(label);
  if (isRight && label.length <= MAX_LABEL_CHARACTERS) return label;
  const rule = key === "run" ? "digits" : "the letters A to Z and digits";
  throw new UserError(
    `"${typed.slice(0, 40)}" cannot be the ${key} in BIDS, which allows only ${rule}. Give ${setting(key)} with at most ${MAX_LABEL_CHARACTERS} such characters.`,
  );
}

/** LabRecorder allows underscores in a label, so one reaches to the next entity or to the suffix. */
function labelsInPath(path: string): Labels {
  const name = splitExtension(basename(path))[0].replace(
    /(_(eeg|meg|ieeg|beh|physio|source))?(_old\d+)?$/,
    "",
  );
  const folders = dirname(resolve(path)).split(/[\\/]/).slice(-3).reverse();
  const labels: Labels = {};
  for (const [key, entity] of ENTITIES) {
    const end = key === "run" ? "(?=_|$)" : "(?=_(sub|ses|task|acq|run|split|recording|desc)-|$)";
    const pattern = new RegExp(`(?:^|_)${entity}-(.+?)${end}`);
    const places = key === "participant" || key === "session" ? [name, ...folders] : [name];
    labels[key] = places.map((place) => pattern.exec(place)?.[1]).find(Boolean);
  }
  return labels;
}

/** Labels that are not given come from the path. `note` is told of any that had to be changed. */
export function labelsOf(path: string, given: Labels, note: (text: string) => void): RunLabels {
  const named = labelsInPath(path);
  const labels: Labels = {};
  let taskName = "";
  for (const [key, entity] of ENTITIES) {
    const text = given[key]?.replace(new RegExp(`^${entity}-`), "") ?? named[key];
    if (text === undefined) continue;
    if (key === "task") taskName = text;
    // A typed participant 1-1 must not become participant 11. A task keeps its spelling in the sidecars.
    const isAdapted = key === "task" || (given[key] === undefined && key !== "run");
    const label = (labels[key] = checkLabel(key, isAdapted ? toLabel(text) : text, text));
    if (label !== text)
      note(
        `BIDS allows only letters and digits in a label, so the ${key} "${text}" is "${label}".`,
      );
  }
  const { participant, task } = labels;
  if (participant && task) return { ...labels, participant, task, taskName };
  const missing = (["participant", "task"] as const).filter((key) => !labels[key]);
  throw new UserError(
    `The name of ${path} does not include its ${missing.join(" or ")}. Give ${missing.map((key) => setting(key)).join(" and ")}.`,
  );
}

/** Such as `sub-01_task-test_run-1`. */
export function runName(labels: Labels): string {
  return ENTITIES.flatMap(([key, entity]) => (labels[key] ? `${entity}-${labels[key]}` : [])).join(
    "_",
  );
}

/** Equal for two names of one run. Windows ignores case, and analysis programs take run 01 for run 1. */
export function runKey(name: string): string {
  return name.toLowerCase().replace(/_run-0+(?=\d)/, "_run-");
}

/** The participant's folder, or the session's within it. */
export function sessionFolder({ participant, session }: RunLabels): string {
  return `sub-${participant}${session ? `/ses-${session}` : ""}`;
}

/** Such as `sourcedata/sub-01/sub-01_task-test`. */
export function sourceStem(labels: RunLabels): string {
  return `sourcedata/${sessionFolder(labels)}/${runName(labels)}`;
}
