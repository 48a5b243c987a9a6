import { basename, dirname, join } from "node:path";
import { UserError } from "../../errors.js";
import { exists, splitExtension } from "../../files.js";
import { MAX_CHANNELS } from "../../stream/header.js";
import { readTextFile } from "../../text/decode.js";
import { parseSections, splitFields } from "./syntax.js";
import { USUAL_EEG_UNIT } from "./write-text.js";

export const BINARY_FORMATS = {
  INT_16: Int16Array,
  UINT_16: Uint16Array,
  INT_32: Int32Array,
  IEEE_FLOAT_32: Float32Array,
};

export interface BrainVisionHeader {
  dataPath: string;
  /** Undefined where there is none. */
  markerPath: string | undefined;
  rateHz: number;
  /** A stored number times `resolution` is in `unit`. */
  channels: { label: string; resolution: number; unit: string }[];
  /** One whole channel after another, and not one whole sample. */
  isVectorized: boolean;
  statedRows: number | undefined;
  data:
    | { format: keyof typeof BINARY_FORMATS; isBigEndian: boolean }
    | { format: "ASCII"; skipLines: number; skipColumns: number };
  warnings: string[];
}

/** The file that the header names, or else the one with the header's own name, as renaming leaves them. */
async function findCompanion(path: string, named: string, extension: string, warnings: string[]) {
  const [stem] = splitExtension(path);
  // Only the header's own folder is searched, whatever path it gives.
  const name = named.replace(/^.*[\\/]/, "").replace("$b", () => basename(stem));
  if (name && (await exists(join(dirname(path), name)))) return join(dirname(path), name);
  const sibling = stem + (splitExtension(name)[1] || extension);
  if (!(await exists(sibling))) return undefined;
  if (name) warnings.push(`${name} is missing, so ${basename(sibling)} was read in its place.`);
  return sibling;
}

const numberIn = (text: string) => (text === "" ? NaN : Number(text.replace(",", ".")));

export async function readHeader(path: string): Promise<BrainVisionHeader> {
  const sections = parseSections(await readTextFile(path));
  const fields = new Map(
    ["common", "binary", "ascii", "channel"].flatMap((name) => sections.get(`${name} infos`) ?? []),
  );
  const text = (key: string) => fields.get(key.toLowerCase()) ?? "";
  const refuse = (key: string, expected: string): never => {
    const found = text(key) ? `is "${text(key).slice(0, 40)}"` : "is missing";
    throw new UserError(
      `In ${path}, ${key} ${found}, and must be ${expected}. Check that it is a complete BrainVision header.`,
    );
  };
  const choice = <Name extends string>(key: string, names: Name[], usual = ""): Name =>
    names.find((name) => name === (text(key) || usual).toUpperCase()) ??
    refuse(key, names.join(" or "));
  const whole = (key: string) => (/^\d+$/.test(text(key)) ? Number(text(key)) : undefined);

  const count = whole("NumberOfChannels") ?? 0;
  if (count < 1 || count > MAX_CHANNELS) refuse("NumberOfChannels", `from 1 to ${MAX_CHANNELS}`);
  const rateHz = 1e6 / numberIn(text("SamplingInterval"));
  if (!(rateHz > 0 && rateHz < Infinity)) refuse("SamplingInterval", "a time in microseconds");
  choice("DataType", ["TIMEDOMAIN"], "TIMEDOMAIN");
  const channels = Array.from({ length: count }, (_, index) => {
    const key = `Ch${index + 1}`;
    const [label = "", , scale = "", unit = ""] = splitFields(text(key));
    const resolution = scale === "" ? 1 : Number(scale);
    // A decimal comma in the resolution would put its fraction in the place of the unit.
    if (!text(key) || !Number.isFinite(resolution) || /^\d+$/.test(unit))
      refuse(key, "a name, a reference, a resolution with a decimal point, and a unit");
    return { label, resolution, unit: unit || USUAL_EEG_UNIT };
  });
  const data: BrainVisionHeader["data"] =
    choice("DataFormat", ["BINARY", "ASCII"]) === "ASCII"
      ? {
          format: "ASCII",
          skipLines: whole("SkipLines") ?? 0,
          skipColumns: whole("SkipColumns") ?? 0,
        }
      : {
          format: choice("BinaryFormat", ["INT_16", "UINT_16", "INT_32", "IEEE_FLOAT_32"]),
          isBigEndian: choice("UseBigEndianOrder", ["YES", "NO"], "NO") === "YES",
        };
  const isVectorized = choice("DataOrientation", ["MULTIPLEXED", "VECTORIZED"]) === "VECTORIZED";

  const warnings: string[] = [];
  const dataPath = await findCompanion(path, text("DataFile"), ".eeg", warnings);
  if (!dataPath) {
    throw new UserError(
      `The data file of ${path}, "${text("DataFile")}", is missing. Put it in the same folder.`,
    );
  }
  const markerPath = await findCompanion(path, text("MarkerFile"), ".vmrk", warnings);
  if (!markerPath && text("MarkerFile"))
    warnings.push(`The marker file "${text("MarkerFile")}" is missing, so there are no markers.`);
  const statedRows = whole("DataPoints");
  return { dataPath, markerPath, rateHz, channels, isVectorized, statedRows, data, warnings };
}
