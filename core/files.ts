import { randomBytes } from "node:crypto";
import { rename, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { UserError, codeOf } from "./errors.js";
import { setting } from "./setting-names.js";

const FILE_FAULTS: Record<string, string> = {
  ENOENT: "there is no such file or folder. Check the path",
  ENOTDIR: "part of the path is not a folder. Check the path",
  EISDIR: "it is a folder. Name a file",
  EACCES: "permission is denied. Choose another place, or change its permissions",
  EPERM: "permission is denied. Choose another place, or change its permissions",
  EROFS: "the disk is read-only. Choose another place",
  ENOSPC: "the disk is full. Free some space, or choose another disk",
  EDQUOT: "the disk quota is used up. Free some space, or choose another disk",
  EFBIG: "the file is too large for this disk. Choose another disk",
  EIO: "the disk reports a fault. Check it, or choose another disk",
  EBUSY: "another program holds it. Close that program",
  EEXIST: "it already exists. Choose another name",
  ENAMETOOLONG: "the name is too long. Choose a shorter one",
};

/** Turns a file system's error into one with cause and remedy. Any other error is returned as is. */
export function explainFileError(error: unknown, action: "read" | "write", path: string): unknown {
  const fault = FILE_FAULTS[codeOf(error) ?? ""];
  return fault ? new UserError(`Cannot ${action} ${path}: ${fault}.`, { cause: error }) : error;
}

export interface OutputOptions {
  /** Replace an existing file. */
  overwrite?: boolean;
  /** Files being read, which are never replaced, under whatever name. */
  inputs?: readonly string[];
}

/** Refuses an output that would destroy a file. Call it before long work. */
export async function checkOutput(path: string, options: OutputOptions = {}): Promise<void> {
  const identify = (file: string) => stat(file, { bigint: true }).catch(() => undefined);
  const existing = await identify(path);
  if (!existing) return;
  if (!existing.isFile())
    throw new UserError(`Cannot write ${path}: it is not a file. Name a file.`);
  for (const input of await Promise.all((options.inputs ?? []).map(identify))) {
    if (input?.dev === existing.dev && input.ino === existing.ino) {
      throw new UserError(
        `${path} is also the input, which is never changed. Choose another name.`,
      );
    }
  }
  if (!options.overwrite) {
    throw new UserError(
      `${path} already exists. Choose another name, or use ${setting("overwrite")} to replace it.`,
    );
  }
}

const unfinished = new Set<string>();

/** The temporary files of `writeWhole` calls under way, for an interrupted process to remove. */
export function unfinishedFiles(): string[] {
  return [...unfinished];
}

/** Lets `write` fill a temporary file, which gets the final name only once it is whole. */
export async function writeWhole<T>(
  path: string,
  options: OutputOptions,
  write: (temporaryPath: string) => Promise<T>,
): Promise<T> {
  await checkOutput(path, options);
  const temporaryName = `.${basename(path).slice(0, 60)}.${randomBytes(4).toString("hex")}.partial`;
  const temporaryPath = join(dirname(path), temporaryName);
  unfinished.add(temporaryPath);
  try {
    await writeFile(temporaryPath, "");
    const result = await write(temporaryPath);
    await checkOutput(path, options);
    await rename(temporaryPath, path);
    return result;
  } catch (error) {
    // The first error is the one to report; a path that could not be made cannot be removed either.
    await rm(temporaryPath, { force: true }).catch(() => undefined);
    throw explainFileError(error, "write", path);
  } finally {
    unfinished.delete(temporaryPath);
  }
}

const MAX_NAME_CHARACTERS = 60;

/** Makes someone's text safe as one part of a path, on every system. */
export function safeFileName(text: string): string {
  const plain = text.replace(/[^\p{L}\p{N}._+-]+/gu, "_").replace(/^[.-]+|\.+$/g, "_");
  const name = [...plain].slice(0, MAX_NAME_CHARACTERS).join("") || "_";
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name) ? `_${name}` : name;
}
