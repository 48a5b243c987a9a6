// What a study states once: each is a flag of `driftlock bids`, and a key of its settings file.
import { InvalidArgumentError, Option } from "commander";
import { EEG_UNITS, type StudySettings } from "../../core/bids/options.js";
import { UserError } from "../../core/errors.js";
import { readTextFile } from "../../core/text/decode.js";
import { flagOf } from "./flag-names.js";
import { positiveNumber } from "./options.js";

const MAX_SETTINGS_CHARACTERS = 256 * 1024;

const words = (text: string) => text.trim();
/** With a decimal comma or point, and perhaps the unit that the setting's name has. */
const amount = (unit: RegExp) => (text: string) =>
  positiveNumber(
    text
      .trim()
      .replace(unit, "")
      .replace(/^(\d+),(\d\d?)\s*$/, "$1.$2"),
  );
const [hertz, centimetres] = [amount(/hz$/i), amount(/cm$/i)];

function pixels(text: string): number {
  if (/^\s*[1-9]\d*\s*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give whole numbers, such as 1920x1080.");
}

const pair =
  (parse: (text: string) => number) =>
  (text: string): [number, number] => {
    const [width = "", height, more] = text.split(/[x×;]/i);
    if (height !== undefined && more === undefined) return [parse(width), parse(height)];
    throw new InvalidArgumentError("Give a width and a height, with an x between them.");
  };

function eegUnit(text: string): StudySettings["eegUnit"] {
  const unit = EEG_UNITS.find((known) => known === text.trim().replace(/[µμ]/, "u"));
  if (unit) return unit;
  throw new InvalidArgumentError(`Give one of ${EEG_UNITS.join(", ")}.`);
}

const SETTINGS: {
  [Key in keyof StudySettings]-?: [
    value: string,
    help: string,
    parse: (text: string) => StudySettings[Key],
  ];
} = {
  mainsHz: ["hz", "the mains frequency, 50 or 60", hertz],
  eegReference: ["text", "where the EEG's reference electrode was", words],
  eegGround: ["text", "where the ground electrode was", words],
  eegUnit: ["unit", `for EEG that states no unit: ${EEG_UNITS.join(", ")} (default: uV)`, eegUnit],
  eegRateHz: ["hz", "resample the EEG to this rate, so that all runs have the same rate", hertz],
  screenDistanceCm: ["cm", "the distance from the eyes to the screen", centimetres],
  screenSizeCm: ["WxH", "the size of the screen's picture, such as 53x30", pair(centimetres)],
  screenPixels: ["WxH", "the screen's resolution, such as 1920x1080", pair(pixels)],
  datasetName: ["text", "a new dataset's name (default: the folder's name)", words],
  authors: [
    "names",
    "a new dataset's authors, separated by semicolons",
    (text) => text.split(";").map(words).filter(Boolean),
  ],
  license: ["text", "a new dataset's license, such as CC0", words],
};

export function studyOptions(): Option[] {
  return Object.entries(SETTINGS).map(([key, [value, help, parse]]) =>
    new Option(`${flagOf(key)} <${value}>`, help).argParser<unknown>(parse),
  );
}

/** A YAML or JSON file with the flags' names as keys. */
export async function readStudySettings(path: string): Promise<StudySettings> {
  const { LineCounter } = await import("yaml");
  const { parseYaml } = await import("../../core/text/yaml.js");
  const { plainKey } = await import("../../kits/kit-document.js");
  const lines = new LineCounter();
  const document = parseYaml(await readTextFile(path, MAX_SETTINGS_CHARACTERS), lines);
  const [error] = document.errors;
  const fault = error && `line ${lines.linePos(error.pos[0]).line}: ${error.message}`;
  const entries: unknown = fault ? undefined : (document.toJS() ?? {});
  if (typeof entries !== "object" || Array.isArray(entries)) {
    throw new UserError(
      `${path} is not a list of settings${fault ? ` (${fault})` : ""}. Write one setting on each line, such as "mains-hz: 50".`,
    );
  }
  const settings: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(entries ?? {})) {
    const known = Object.entries(SETTINGS).find(([key]) => plainKey(key) === plainKey(name));
    if (!known) {
      const names = Object.keys(SETTINGS).map((key) => flagOf(key).slice(2));
      throw new UserError(
        `${path} has the unknown setting "${name.slice(0, 40)}". Use: ${names.join(", ")}.`,
      );
    }
    const [key, [, , parse]] = known;
    const parts: unknown[] = [value ?? ""].flat();
    try {
      if (key in settings) throw new InvalidArgumentError("It is given twice. Remove one.");
      if (!parts.every((part) => typeof part === "string"))
        throw new InvalidArgumentError("Give a single value.");
      if (parts.join("").trim() !== "") settings[key] = parse(parts.join("; "));
    } catch (error) {
      if (!(error instanceof InvalidArgumentError)) throw error;
      throw new UserError(
        `In ${path}, ${name} cannot be ${JSON.stringify(value).slice(0, 40)}. ${error.message}`,
      );
    }
  }
  return settings;
}
