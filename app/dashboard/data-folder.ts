import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { UserError } from "../../core/errors.js";
import { explainFileError, makeFolder } from "../../core/files.js";
import { inputFormatOf } from "../../core/formats/formats.js";
import { checkInside } from "../../recorder/control/paths.js";
import type { FileEntry } from "./state.js";

const MAX_DEPTH = 8;
const MAX_VISITED_ENTRIES = 20_000;
// On Windows a colon names a drive or a hidden stream, and these words name devices in any folder.
const UNSAFE_PART = /^$|^\.|[\\:\p{Cc}]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

/** The only place that the page can read or write. It names files from here, with `/`. */
export class DataFolder {
  private constructor(readonly root: string) {}

  static async open(path: string): Promise<DataFolder> {
    try {
      await makeFolder(path);
      return new DataFolder(await realpath(path));
    } catch (error) {
      const isFile = (await stat(path).catch(() => undefined))?.isFile();
      if (isFile) throw new UserError(`${path} is a file. Name a folder for the data.`);
      throw explainFileError(error, "write", path);
    }
  }

  /** Refuses a name that is hidden or leads outside, also through a link. */
  async pathOf(name: string): Promise<string> {
    const path = resolve(this.root, name);
    try {
      if (name.split("/").some((part) => UNSAFE_PART.test(part))) throw new RangeError(name);
      await checkInside(this.root, path);
    } catch (cause) {
      const remedy = "Name a file inside it that is not hidden";
      throw new UserError(`"${name.slice(0, 200)}" is not in the data folder. ${remedy}.`, {
        cause,
      });
    }
    return path;
  }

  /** For a folder in which other code picks the names, and would follow a link. */
  async refuseLinksUnder(name: string): Promise<void> {
    const folders = [await this.pathOf(name)];
    for (const folder of folders) {
      for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
        if (entry.name.startsWith(".")) continue;
        const path = join(folder, entry.name);
        if (entry.isSymbolicLink()) await this.pathOf(this.nameOf(path));
        else if (entry.isDirectory()) folders.push(path);
      }
    }
  }

  nameOf(path: string): string {
    return relative(this.root, path).split(sep).join("/");
  }

  /** A message about files, as the page names them. */
  shorten(text: string): string {
    return text.replaceAll(this.root + sep, "");
  }

  /** The same as `pathOf`, and makes the folders on the way. */
  async prepare(name: string): Promise<string> {
    const path = await this.pathOf(name);
    await makeFolder(dirname(path)).catch((error: unknown) => {
      throw explainFileError(error, "write", name);
    });
    return path;
  }

  /** The first of `stemOf(1)`, `stemOf(2)`… with which no file begins, whatever its format or suffix. */
  async freeStem(stemOf: (number: number) => string | Promise<string>): Promise<string> {
    for (let number = 1; ; number++) {
      const stem = await stemOf(number);
      const path = await this.pathOf(stem);
      const start = basename(path).toLowerCase();
      const neighbours = await readdir(dirname(path)).catch(() => []);
      if (!neighbours.some((name) => name.toLowerCase().startsWith(start))) return stem;
    }
  }

  /** A free stem such as `sync/square-001`. */
  numberedStem(prefix: string): Promise<string> {
    return this.freeStem((number) => `${prefix}-${String(number).padStart(3, "0")}`);
  }

  /** Newest first. Links are not followed. */
  async list(pattern: RegExp): Promise<{ files: FileEntry[]; isCut: boolean }> {
    const files: FileEntry[] = [];
    const folders = [{ path: this.root, depth: 0 }];
    let visited = 0;
    let isCut = false;
    for (const folder of folders) {
      for (const entry of await readdir(folder.path, { withFileTypes: true }).catch(() => [])) {
        if (UNSAFE_PART.test(entry.name) || entry.name === "node_modules") continue;
        const path = join(folder.path, entry.name);
        if (++visited > MAX_VISITED_ENTRIES || folder.depth > MAX_DEPTH) isCut = true;
        else if (entry.isDirectory()) folders.push({ path, depth: folder.depth + 1 });
        else if (entry.isFile() && pattern.test(this.nameOf(path))) {
          const facts = await stat(path).catch(() => undefined);
          if (facts)
            files.push({
              path: this.nameOf(path),
              bytes: facts.size,
              modifiedMs: facts.mtimeMs,
              isRecording: inputFormatOf(path) !== undefined,
            });
        }
      }
      if (visited > MAX_VISITED_ENTRIES) break;
    }
    return { files: files.sort((a, b) => b.modifiedMs - a.modifiedMs), isCut };
  }
}
