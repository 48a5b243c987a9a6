// The original recordings, and their copies in `sourcedata/`.
import { constants, copyFile, realpath } from "node:fs/promises";
import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { UserError } from "../errors.js";
import { splitExtension } from "../files.js";
import { BRAINVISION } from "../formats/brainvision/format.js";
import { readHeader } from "../formats/brainvision/read-header.js";
import { inputFormatOf } from "../formats/formats.js";
import { partPath } from "../formats/xdf/parts.js";
import { checkOutput } from "../output-files.js";
import { sourceStem, type RunLabels } from "./labels.js";
import type { BidsOptions } from "./options.js";
import type { Staging } from "./staging.js";

export const realPathOf = (path: string): Promise<string> =>
  realpath(path).catch(() => resolve(path));

/** Whether an XDF file lies where BIDS allows none, and has to be hidden. Any other file there is refused. */
export async function liesInDataset(input: string, root: string): Promise<boolean> {
  const path = relative(await realPathOf(root), await realPathOf(input));
  const [top = ""] = path.split(sep);
  if (isAbsolute(path) || /^(\..*|sourcedata|derivatives|code)$/.test(top)) return false;
  if (/\.xdfz?$/.test(path)) return true;
  throw new UserError(
    `It is inside the dataset. Move it elsewhere, or into ${join(root, "sourcedata")}.`,
  );
}

/** Each file of a recording, with the path from the root that its copy gets. */
async function copiesOf(inputs: readonly string[], stem: string): Promise<[string, string][]> {
  const first = inputs[0]!;
  if (inputFormatOf(first) !== BRAINVISION) {
    const copy = `${stem}_source${splitExtension(first)[1].toLowerCase()}`;
    return inputs.map((input, at) => [input, at === 0 ? copy : partPath(copy, at + 1)]);
  }
  // The header names the other two files, so all keep their names.
  const { dataPath, markerPath } = await readHeader(first);
  const paths = [first, dataPath, ...(markerPath ? [markerPath] : [])];
  return paths.map((path) => [path, `${stem}_source/${basename(path)}`]);
}

export async function copySources(
  inputs: readonly string[],
  labels: RunLabels,
  staging: Staging,
  { root, overwrite }: BidsOptions,
): Promise<void> {
  for (const [input, path] of await copiesOf(inputs, sourceStem(labels))) {
    // A run may be made again from its own copy.
    if ((await realPathOf(input)) === (await realPathOf(join(root, path)))) continue;
    await checkOutput(join(root, path), { overwrite, inputs });
    await copyFile(input, staging.place(path), constants.COPYFILE_FICLONE);
  }
}
