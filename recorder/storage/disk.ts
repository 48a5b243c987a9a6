import { open, rm, statfs } from "node:fs/promises";
import { UserError, messageOf } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";

export interface DiskFile {
  /** Appends all of it, or throws. */
  write(bytes: Uint8Array): Promise<void>;
  sync(): Promise<void>;
  truncate(byteCount: number): Promise<void>;
  close(): Promise<void>;
}

/** What the recorder needs of a file system, so that tests can make it fail. */
export interface Disk {
  /** Throws EEXIST rather than touch an existing file. */
  create(path: string): Promise<DiskFile>;
  remove(path: string): Promise<void>;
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

export const realDisk: Disk = {
  async create(path) {
    const handle = await open(path, "wx");
    return {
      async write(bytes) {
        for (let at = 0; at < bytes.length;) at += (await handle.write(bytes, at)).bytesWritten;
      },
      sync: () => handle.datasync(),
      truncate: (byteCount) => handle.truncate(byteCount),
      close: () => handle.close(),
    };
  },
  remove: (path) => rm(path, { force: true }),
  freeBytes: (folder) =>
    statfs(folder).then(
      ({ blocks, bavail, bsize }) => (blocks > 0 ? bavail * bsize : null),
      () => null,
    ),
};
