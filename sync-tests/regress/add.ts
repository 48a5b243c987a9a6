import { existsSync } from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { readCapture } from "../../bridges/runtime/capture.js";
import { setting } from "../../core/setting-names.js";
import { UserError } from "../../core/errors.js";
import { explainFileError, safeFileName, makeFolder } from "../../core/files.js";
import type { Recording } from "../../core/formats/recording.js";
import { measureFigures, writeBaseline, type Figures } from "./baseline.js";
import { writeFixture, type FixturePlan } from "./fixture.js";
import { withReplay } from "./replay.js";

export interface NewFixture {
  /** One recording, or the captures of one session. */
  paths: readonly string[];
  root: string;
  /** Default: the first file's. */
  name?: string;
  description?: string;
  /** The sync check to run on it, if any. */
  checkFor: (recording: Recording) => Promise<FixturePlan["check"]>;
}

function isCapture(path: string): Promise<boolean> {
  return readCapture(path).then(
    () => true,
    () => false,
  );
}

/** Copies the files into a new fixture, whose baseline is what today's code makes of them. */
export async function addFixture(wish: NewFixture): Promise<{ folder: string; figures: Figures }> {
  const { paths, root, description } = wish;
  const folder = join(
    root,
    safeFileName(wish.name ?? basename(paths[0]!).replace(/(?<=.)\..*/, "")),
  );
  if (existsSync(folder))
    throw new UserError(`${folder} already exists. Choose another ${setting("name")}.`);
  const areCaptures = paths.length > 1 || (await isCapture(paths[0]!));
  const filesPlan = (files: readonly string[]) =>
    areCaptures ? { captures: files.map((file) => ({ file })) } : { recording: files[0] };
  const { check, figures } = await withReplay(
    { folder: ".", ...filesPlan(paths) },
    async (recording) => {
      const check = await wish.checkFor(recording);
      return { check, figures: await measureFigures(recording, check) };
    },
  );
  // Numbered, as two captures may share a name. The end of a name holds its extension.
  const copies = paths.map((path, at) => `${at + 1}-${safeFileName(basename(path).slice(-50))}`);
  try {
    await makeFolder(folder);
    for (const [at, path] of paths.entries()) await copyFile(path, join(folder, copies[at]!));
    await writeFixture(folder, { description, ...filesPlan(copies), check });
    await writeBaseline(folder, figures);
  } catch (error) {
    await rm(folder, { recursive: true, force: true }).catch(() => undefined);
    throw explainFileError(error, "write", folder);
  }
  return { folder, figures };
}
