import { homedir } from "node:os";
import { UserError } from "../../core/errors.js";
import { isPortNumber } from "../../core/network.js";
import { readTextFile } from "../../core/text/decode.js";
import type { Naming } from "./paths.js";

export const DEFAULT_CONTROL_PORT = 22345;

export interface LabRecorderConfig {
  naming: Naming;
  /** Each as `name (host)`. */
  requiredStreams: string[];
  /** Undefined if remote control is off. */
  controlPort?: number;
  autoStart: boolean;
  warnings: string[];
}

const MAX_LINE_CHARACTERS = 10_000;
const KEYS =
  "StudyRoot PathTemplate StorageLocation SessionBlocks BidsModalities RequiredStreams OnlineSync RCSEnabled RCSPort AutoStart".split(
    " ",
  );
/** `#` begins a comment only after a space, and not in a name such as "Study #2". */
const ITEM =
  /\s*(?:["“]((?:[^"”\\]|\\\\|\\"(?!\s*(?:[,;#]|$))|\\)*?)["”]\s*|([^,;"“]*?))(,|;.*|(?<=[\s"”])#(?!\d).*|$)/y;

const ESCAPE = /\\(?:([\\"])|x([\da-f]{2,4}))/g;

/** Qt doubles backslashes, and may write ü as `\xfc`. People who type a Windows path do neither. */
function unescaped(item: string): string {
  const isTyped = item.replace(ESCAPE, "").includes("\\") || /^[a-z]:\\x/i.test(item);
  if (isTyped) return item;
  return item.replace(
    ESCAPE,
    (_, plain: string | undefined, code: string) =>
      plain ?? String.fromCharCode(parseInt(code, 16)),
  );
}

/** Qt's lists: comma-separated items with or without quotes, up to a comment. */
function parseItems(value: string): string[] | undefined {
  const items: string[] = [];
  // So Qt saves an empty list.
  if (/^\s*@Invalid\(\)/.test(value)) return items;
  ITEM.lastIndex = 0;
  for (let match = ITEM.exec(value); match; match = ITEM.exec(value)) {
    items.push(unescaped(match[1] ?? match[2]!.trim()));
    if (match[3] !== ",") return items.filter((text) => text !== "");
  }
  return undefined;
}

function parseSettings(text: string, path: string, warnings: string[]): Map<string, string[]> {
  const settings = new Map<string, string[]>();
  for (const [index, line] of text.split("\n").entries()) {
    if (/^\s*($|[;#]|\[[^\]]*\]\s*([;#].*)?$)/.test(line)) continue;
    const place = `Line ${index + 1} of ${path}`;
    if (line.length > MAX_LINE_CHARACTERS)
      throw new UserError(
        `${place} is longer than the limit of ${MAX_LINE_CHARACTERS} characters. Check the file.`,
      );
    const [, name, value = ""] = /^\s*(\w+)\s*=(.*)$/.exec(line) ?? [];
    const key = KEYS.find((known) => known.toLowerCase() === name?.toLowerCase());
    // OnlineSync has a second syntax, with brackets, and is not used here.
    const items = key === "OnlineSync" ? [value.split(";")[0]!.trim()] : key && parseItems(value);
    if (!key)
      warnings.push(
        `${place} is not a LabRecorder setting, and is ignored: ${line.trim().slice(0, 60)}`,
      );
    else if (items) settings.set(key, items);
    else
      throw new UserError(`${place} has an unmatched quote in ${key}. Put each item in "quotes".`);
  }
  if (settings.size === 0 && warnings.length > 0) {
    throw new UserError(
      `${path} contains no LabRecorder setting, such as StudyRoot=. Check the file.`,
    );
  }
  return settings;
}

/** `StorageLocation` is root and template in one: the root ends before the first placeholder. */
function splitLocation(location: string): Naming {
  const fixed = location.split("%")[0]!;
  const cut = Math.max(fixed.lastIndexOf("/"), fixed.lastIndexOf("\\")) + 1;
  return { root: location.slice(0, cut) || undefined, template: location.slice(cut) };
}

export function parseLabRecorderConfig(text: string, path: string): LabRecorderConfig {
  const warnings: string[] = [];
  const settings = parseSettings(text, path, warnings);
  const one = (key: string) => settings.get(key)?.join(", ") || undefined;
  const refuse = (key: string, expected: string): never => {
    throw new UserError(`${key} in ${path} is "${one(key)}". Make it ${expected}.`);
  };
  const isOn = (key: string): boolean | undefined => {
    const value = one(key);
    if (value === undefined || /^(0|false|no|off)$/i.test(value))
      return value === undefined ? undefined : false;
    return /^(1|true|yes|on)$/i.test(value) || refuse(key, "1 or 0");
  };
  const location = one("StorageLocation");
  if (location && (one("StudyRoot") ?? one("PathTemplate"))) {
    refuse("StorageLocation", "empty, as StudyRoot and PathTemplate replace it");
  }
  const { root, template } = location
    ? splitLocation(location)
    : { root: one("StudyRoot"), template: one("PathTemplate") };
  if (root && /^[a-z]:[\\/]/i.test(root) && process.platform !== "win32") {
    warnings.push(
      `The study root ${root} is a Windows path, so on this system it is used as a folder inside the current folder.`,
    );
  }
  const port = Number(one("RCSPort") ?? DEFAULT_CONTROL_PORT);
  if (port !== 0 && !isPortNumber(port)) refuse("RCSPort", "a port up to 65535");
  if (one("OnlineSync")) {
    warnings.push(
      "OnlineSync is ignored: time stamps are stored as sent, and synchronized when the file is read.",
    );
  }
  return {
    naming: {
      root: root?.replace(/^~(?=$|[\\/])/, homedir()),
      // LabRecorder puts the root before any template.
      template: root ? template?.replace(/^[\\/]+/, "") : template,
      task: settings.get("SessionBlocks")?.[0],
      modality: settings.get("BidsModalities")?.[0],
    },
    requiredStreams: settings.get("RequiredStreams") ?? [],
    controlPort: (isOn("RCSEnabled") ?? settings.has("RCSPort")) ? port : undefined,
    autoStart: isOn("AutoStart") ?? false,
    warnings,
  };
}

export async function readLabRecorderConfig(path: string): Promise<LabRecorderConfig> {
  return parseLabRecorderConfig(await readTextFile(path), path);
}
