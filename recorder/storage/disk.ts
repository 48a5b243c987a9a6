import { open, rm, stat, statfs } from "node:fs/promises";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { exists, explainFileError, makeFolder } from "../../core/files.js";

export interface DiskFile {
  /** Appends all of it, or throws. */
  write(bytes: Uint8Array): Promise<void>;
  /** Fewer bytes at the end of the file. */
  read(position: number, count: number): Promise<Uint8Array>;
  /** Its size, and whether the path that it was opened by still leads to it. */
  inspect(): Promise<{ isAtPath: boolean; bytes: number }>;
  sync(): Promise<void>;
  truncate(byteCount: number): Promise<void>;
  close(): Promise<void>;
}

/** What the recorder needs of a file system, so that tests can make it fail. */
export interface Disk {
  /** Throws EEXIST rather than touch an existing file. */
  create(path: string): Promise<DiskFile>;
  remove(path: string): Promise<void>;
  makeFolder(path: string): Promise<unknown>;
  exists(path: string): Promise<boolean>;
  /** Null where the file system does not tell. */
  freeBytes(folder: string): Promise<number | null>;
}

/** Network and removable disks fail in more ways than have an explanation. */
export function writeError(error: unknown, path: string): UserError {
  const explained = explainFileError(error, "write", path);
  if (explained instanceof UserError) return explained;
  const text = `Cannot write ${path}: ${messageOf(error)}. Check the disk and the name.`;
  return new UserError(text, { cause: error });
}

/**
 * Appending shows in the size that another program has cut the file. Windows cannot truncate then,
 * so there each write names its place: a read moves the file's own position while it lasts.
 */
const APPENDS = process.platform !== "win32";
const CREATE_FLAGS = APPENDS ? "ax+" : "wx+";

async function openFile(path: string, flags: string): Promise<DiskFile> {
  const handle = await open(path, flags);
  const compare = async () => {
    const held = await handle.stat({ bigint: true });
    try {
      const named = await stat(path, { bigint: true });
      // On Windows the two calls may number one disk differently.
      const isSameDisk = named.dev === held.dev || process.platform === "win32";
      return { held, place: isSameDisk && named.ino === held.ino ? "same" : "other" };
    } catch (error) {
      const isGone = ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "");
      return { held, place: isGone ? "gone" : "unknown" };
    }
  };
  // Some network file systems give a file no lasting number.
  const hasIdentity = (await compare()).place === "same";
  let endBytes = 0;
  return {
    async write(bytes) {
      for (let at = 0; at < bytes.length;) {
        const position = APPENDS ? null : endBytes;
        const { bytesWritten } = await handle.write(bytes, at, bytes.length - at, position);
        at += bytesWritten;
        endBytes += bytesWritten;
      }
    },
    async read(position, count) {
      const { buffer, bytesRead } = await handle.read(
        Buffer.allocUnsafe(count),
        0,
        count,
        position,
      );
      return buffer.subarray(0, bytesRead);
    },
    async inspect() {
      const { held, place } = await compare();
      const isReplaced = place === "other" && hasIdentity;
      const isGone = place === "gone" || (place === "unknown" && held.nlink === 0n);
      return { isAtPath: !isReplaced && !isGone, bytes: Number(held.size) };
    },
    sync: () => handle.datasync(),
    truncate: (byteCount) => handle.truncate((endBytes = byteCount)),
    close: () => handle.close(),
  };
}

export function openForReading(path: string): Promise<DiskFile> {
  return openFile(path, "r");
}

export const realDisk: Disk = {
  create: (path) => openFile(path, CREATE_FLAGS),
  makeFolder,
  exists,
  remove: (path) => rm(path, { force: true }),
  freeBytes: (folder) =>
    statfs(folder).then(
      ({ blocks, bavail, bsize }) => (blocks > 0 ? bavail * bsize : null),
      () => null,
    ),
};
