import { writeFile } from "node:fs/promises";
import { UserError, messageOf } from "../../core/errors.js";
import { safeFileName, writeWhole } from "../../core/files.js";
import { readTextFile } from "../../core/text/decode.js";
import { exists } from "../../recorder/storage/names.js";
import type { DataFolder } from "./data-folder.js";
import { dashboardSettings, parseOrRefuse, type Settings } from "./settings.js";

const LAST_USED = "last-used";
const SAVED_FILE = /^settings\/([^/]+)\.json$/;

/** Settings as JSON files in the data folder. The forms' latest contents outlast a restart. */
export class SettingsStore {
  current: Settings = dashboardSettings.parse({});
  private writing: Promise<unknown> = Promise.resolve();

  constructor(private readonly folder: DataFolder) {}

  async restore(): Promise<void> {
    if (await exists(await this.folder.pathOf(fileOf(LAST_USED))))
      this.current = await this.load(LAST_USED);
  }

  async keep(settings: Settings): Promise<void> {
    this.current = settings;
    await this.save(LAST_USED, settings, true);
  }

  async names(): Promise<string[]> {
    const { files } = await this.folder.list(SAVED_FILE);
    const names = files.map(({ path }) => SAVED_FILE.exec(path)![1]!);
    return names.filter((name) => name !== LAST_USED).sort();
  }

  /** Gives the name as it is saved, and whether other settings of that name were in the way. */
  async save(
    wanted: string,
    settings: Settings,
    overwrite: boolean,
  ): Promise<{ name: string; isTaken: boolean }> {
    const name = safeFileName(wanted.trim());
    const write = async () => {
      const path = await this.folder.prepare(fileOf(name));
      if (!overwrite && (await exists(path))) return { name, isTaken: true };
      const text = `${JSON.stringify(settings, null, 2)}\n`;
      await writeWhole(path, { overwrite }, (temporaryPath) => writeFile(temporaryPath, text));
      return { name, isTaken: false };
    };
    const written = this.writing.then(write, write);
    this.writing = written;
    return written;
  }

  async load(name: string): Promise<Settings> {
    const file = fileOf(name);
    const text = await readTextFile(await this.folder.pathOf(file));
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch (error) {
      throw new UserError(`${file} is not JSON (${messageOf(error)}). Correct it, or save anew.`);
    }
    return parseOrRefuse(dashboardSettings, json, file);
  }
}

function fileOf(name: string): string {
  return `settings/${name}.json`;
}
