import { lstat, mkdir, open, rm, stat } from "node:fs/promises";
import { UserError, codeOf } from "./errors.js";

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
  EIO: "the disk reports an error. Check it, or choose another disk",
  EBUSY: "another program has it open. Close that program",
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

export function isGzipName(path: string): boolean {
  return /\.(xdfz|gz)$/i.test(path);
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

const MAX_NAME_CHARACTERS = 60;

/** Makes someone's text safe as one part of a path, on every system. */
export function safeFileName(text: string): string {
  const plain = text.replace(/[^\p{L}\p{N}._+-]+/gu, "_").replace(/^[.-]+|\.+$/g, "_");
  const name = [...plain].slice(0, MAX_NAME_CHARACTERS).join("") || "_";
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name) ? `_${name}` : name;
}
