// A file that is deleted, moved or replaced while it is open can still be read through its descriptor.
import { homedir, tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { codeOf } from "../../core/errors.js";
import { splitExtension } from "../../core/files.js";
import type { Disk, DiskFile } from "./disk.js";

const FALLBACK_FOLDER = "driftlock-rescued";
export const COPY_STEP_BYTES = 4 * 1024 * 1024;

async function createUnderFreeName(disk: Disk, path: string) {
  const [stem, extension] = splitExtension(path);
  for (let tries = 0; ; tries++) {
    const free = tries === 0 ? path : `${stem}_rescued${tries > 1 ? tries : ""}${extension}`;
    try {
      return { path: free, file: await disk.create(free) };
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
  }
}

/**
 * Lets `fill` write a new file in place of `path`: in the same folder, made anew if need be, or
 * else in the home or the temporary folder. Returns its path. No existing file is touched.
 */
export async function rescueTo(
  disk: Disk,
  path: string,
  fill: (file: DiskFile) => Promise<void>,
): Promise<string> {
  const fallbacks = [homedir(), tmpdir()].map((folder) => join(folder, FALLBACK_FOLDER));
  let firstError: unknown;
  for (const folder of [dirname(path), ...fallbacks]) {
    let made: { path: string; file: DiskFile } | undefined;
    try {
      await disk.makeFolder(folder);
      made = await createUnderFreeName(disk, join(folder, basename(path)));
      await fill(made.file);
      return made.path;
    } catch (error) {
      firstError ??= error;
      if (made) await Promise.allSettled([made.file.close(), disk.remove(made.path)]);
    }
  }
  throw firstError;
}

/** Appends the bytes from `start` to `end`. */
export async function copyBytes(
  from: DiskFile,
  to: DiskFile,
  start: number,
  end: number,
): Promise<void> {
  for (let at = start; at < end;) {
    const bytes = await from.read(at, Math.min(COPY_STEP_BYTES, end - at));
    if (bytes.length === 0) throw new Error("the file has been truncated");
    await to.write(bytes);
    at += bytes.length;
  }
}

export function rescueText(lostPath: string, path: string): string {
  const place = path === lostPath ? "under the same name" : `as ${path}`;
  return `${lostPath} was deleted, moved or replaced while it was in use. All its samples have been saved again ${place}.`;
}
