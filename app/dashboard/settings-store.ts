import { rename, writeFile } from "node:fs/promises";
import { UserError, messageOf } from "../../core/errors.js";
import { exists, safeFileName } from "../../core/files.js";
import { writeWhole } from "../../core/output-files.js";
import { readTextFile } from "../../core/text/decode.js";
import { parseJson } from "../../core/text/json.js";
import type { DataFolder } from "./data-folder.js";
import { dashboardSettings, parseOrRefuse, type Settings } from "./settings.js";
import type { DashboardState } from "./state.js";

const LAST_USED = "last-used";
const SAVED_FILE = /^settings\/([^/]+)\.json$/;

/** Settings as JSON files in the data folder. The forms' latest contents outlast a restart. */
export class SettingsStore {
  current: Settings = dashboardSettings.parse({});
  change: DashboardState["forms"] = { revision: 0 };
  private writing: Promise<unknown> = Promise.resolve();

  constructor(private readonly folder: DataFolder) {}

  async restore(): Promise<void> {
    const path = await this.folder.pathOf(fileOf(LAST_USED));
    if (!(await exists(path))) return;
    try {
      this.current = await this.load(LAST_USED);
    } catch (cause) {
      // The next keystroke would overwrite it, though a newer driftlock may have written it.
      const aside = `${await this.folder.numberedStem(`settings/${LAST_USED}-unread`)}.json`;
      await rename(path, await this.folder.pathOf(aside));
      throw new UserError(`${messageOf(cause)} It is kept as ${aside}.`, { cause });
    }
  }

  async keep(settings: Settings, tab?: string): Promise<void> {
    this.current = settings;
    this.change = { revision: this.change.revision + 1, tab };
    await this.write(LAST_USED, settings, true);
  }

  changeRecording(changes: Partial<Settings["recording"]>): Promise<void> {
    return this.keep({ ...this.current, recording: { ...this.current.recording, ...changes } });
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
    if (name.toLowerCase() === LAST_USED)
      throw new UserError(
        `"${LAST_USED}" is reserved for your current settings. Choose another name.`,
      );
    return { name, isTaken: !(await this.write(name, settings, overwrite)) };
  }

  async load(name: string): Promise<Settings> {
    const file = fileOf(name);
    const text = await readTextFile(await this.folder.pathOf(file));
    const json = parseJson(
      text,
      (cause) =>
        new UserError(`${file} is not JSON (${cause}). Correct it, or save the settings again.`),
    );
    return parseOrRefuse(dashboardSettings, json, file);
  }

  /** One at a time, so that the last to be asked for stands. False if a file is in the way. */
  private write(name: string, settings: Settings, overwrite: boolean): Promise<boolean> {
    const write = async (): Promise<boolean> => {
      const path = await this.folder.prepare(fileOf(name));
      if (!overwrite && (await exists(path))) return false;
      const text = `${JSON.stringify(settings, null, 2)}\n`;
      await writeWhole(path, { overwrite }, (temporaryPath) => writeFile(temporaryPath, text));
      return true;
    };
    const written = this.writing.then(write, write);
    this.writing = written;
    return written;
  }
}

function fileOf(name: string): string {
  return `settings/${name}.json`;
}
