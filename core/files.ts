import { randomBytes } from "node:crypto";
import { lstat, mkdir, open, rename, rm, stat, writeFile } from "node:fs/promises";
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

/** Splits off the extension, which may be a double one such as `.csv.gz`. */
export function splitExtension(path: string): [stem: string, extension: string] {
  const extension = /\.[^./\\]+(\.gz)?$/i.exec(path)?.[0] ?? "";
  return [path.slice(0, path.length - extension.length), extension];
}

export function exists(path: string): Promise<boolean> {
  return lstat(path).then(
    () => true,
    () => false,
  );
}

/** With the folders on the way. Windows refuses `mkdir` on a drive's root, although it exists. */
export async function makeFolder(path: string): Promise<void> {
  try {
    await mkdir(path, { recursive: true });
  } catch (error) {
    if (!(await stat(path).catch(() => undefined))?.isDirectory()) throw error;
  }
}

async function readPiece(path: string, count: number, side: "start" | "end"): Promise<Buffer> {
  try {
    const file = await open(path);
    try {
      const position = side === "start" ? 0 : Math.max((await file.stat()).size - count, 0);
      const { buffer, bytesRead } = await file.read(Buffer.alloc(count), 0, count, position);
      return buffer.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
}

/** The first `count` bytes of a file, or all of a shorter one. */
export function readStart(path: string, count: number): Promise<Buffer> {
  return readPiece(path, count, "start");
}

/** The last `count` bytes of a file, or all of a shorter one. */
export function readEnd(path: string, count: number): Promise<Buffer> {
  return readPiece(path, count, "end");
}

const SNIFFED_BYTES = 4096;
/** The formats that may lack a signature. */
const RECORDING_NAME = /\.(csv|tsv|vhdr|vmrk|eeg)$/i;
/** Reports, settings and logs are markup or JSON. A bridge's capture only begins as JSON. */
const DOCUMENT_START = /^(\xef\xbb\xbf)?\s*(?!\{"format":"driftlock-capture")[<{[]/;
/** XDF, CLIS, EDF, BDF, gzip and a capture. The zero stands for all other binary formats. */
// eslint-disable-next-line no-control-regex
const RECORDING_START = /^(XDF:|ver=\d|0 {7}|\xffBIOSEMI|\x1f\x8b|\{"format")|\0/;
const ROWS_OF_NUMBERS = /(^\s?"?[-+]?\d[^\n,;\t]*[,;\t][^\n]*\n){2}/m;

/** Whether a file may hold measured data, by its content and by `name`. In doubt it does. */
async function isRecording(path: string, name = path): Promise<boolean> {
  const bytes = (await readStart(path, SNIFFED_BYTES)).toString("latin1");
  const isUtf16 = /^(\xff\xfe|\xfe\xff)/.test(bytes);
  const start = isUtf16 ? bytes.slice(2).replaceAll("\0", "") : bytes;
  if (start === "" || DOCUMENT_START.test(start)) return false;
  return RECORDING_START.test(start) || ROWS_OF_NUMBERS.test(start) || RECORDING_NAME.test(name);
}

function recordingInTheWay(path: string): UserError {
  return new UserError(
    `${path} holds recorded data, which a report or log never replaces, even with ${setting("overwrite")}. Choose another name.`,
  );
}

export interface OutputOptions {
  /** Replace an existing file. A recording is replaced only by another recording. */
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

/** As `checkOutput`, for a report, log or other file that is no recording. */
export async function checkSideOutput(path: string, options: OutputOptions = {}): Promise<void> {
  await checkOutput(path, { ...options, overwrite: true });
  if ((await stat(path).catch(() => undefined)) && (await isRecording(path)))
    throw recordingInTheWay(path);
  await checkOutput(path, options);
}

const unfinished = new Set<string>();

/** The temporary files in use, for an interrupted process to remove. */
export function unfinishedFiles(): string[] {
  return [...unfinished];
}

/** Removes `path` once `work` is over, or the process is interrupted. */
export async function withTemporaryFile<T>(path: string, work: () => Promise<T>): Promise<T> {
  unfinished.add(path);
  try {
    return await work();
  } finally {
    // The work's error is the one to report; a path that could not be made cannot be removed either.
    await rm(path, { force: true }).catch(() => undefined);
    unfinished.delete(path);
  }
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
  return withTemporaryFile(temporaryPath, async () => {
    await writeFile(temporaryPath, "");
    const result = await write(temporaryPath);
    const isData = await isRecording(temporaryPath, path);
    await (isData ? checkOutput : checkSideOutput)(path, options);
    await rename(temporaryPath, path);
    return result;
  }).catch((error: unknown) => {
    throw explainFileError(error, "write", path);
  });
}

const MAX_NAME_CHARACTERS = 60;

/** Makes someone's text safe as one part of a path, on every system. */
export function safeFileName(text: string): string {
  const plain = text.replace(/[^\p{L}\p{N}._+-]+/gu, "_").replace(/^[.-]+|\.+$/g, "_");
  const name = [...plain].slice(0, MAX_NAME_CHARACTERS).join("") || "_";
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name) ? `_${name}` : name;
}
