import { open, rm, statfs } from "node:fs/promises";

export interface DiskFile {
  /** Appends all of it, or throws. */
  write(bytes: Uint8Array): Promise<void>;
  sync(): Promise<void>;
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

export const realDisk: Disk = {
  async create(path) {
    const handle = await open(path, "wx");
    return {
      async write(bytes) {
        for (let at = 0; at < bytes.length;) at += (await handle.write(bytes, at)).bytesWritten;
      },
      sync: () => handle.datasync(),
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
