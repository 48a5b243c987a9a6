import { loadBridge } from "../../bridges/devices/table.js";
import type { BridgeDefinition } from "../../bridges/runtime/device.js";
import type { SettingField } from "../../bridges/runtime/settings.js";
import type { SettingNamer } from "../../core/setting-names.js";
import { asKitKey } from "../../kits/setting-keys.js";
import { fieldTitle } from "./wording.js";

/** The fields that the page has for any device. */
export const COMMON_FIELDS = ["compensation", "latencyMs"];

const TITLES: Record<string, string> = {
  reference: "Reference",
  targets: "Targets",
  marker: "Marker",
  edge: "Edge",
  expectOffsetMs: "Expected lag (ms)",
  invert: "The targets are inverted",
  test: "Type of test",
  toleranceMs: "Tolerance (ms)",
  durationSeconds: "Duration (s)",
  generator: "Port of the Arduino",
  overwrite: "Replace recordings that were exported before",
  datasetName: "Name of the dataset",
  mainsHz: "Mains frequency (Hz)",
  eegReference: "EEG reference",
  eeg: "EEG stream",
  screenDistanceCm: "Screen distance (cm)",
  screenSizeCm: "Screen width (cm)",
  screenPixels: "Screen width (pixels)",
};

/** The recorder's settings, for which the page has no field but another way. */
const PHRASES: Record<string, string> = {
  "selection.queries": "a name of its own for each, and untick the other",
  waitSeconds: "time to start before you record",
  run: "run number in the recording's file name",
};

/** Free text that the page may set for any device. `confine` keeps the paths in the data folder. */
const SAFE_TEXTS = ["name", "capture", "file"];

/** Other free text may name a library to run, or where to send credentials, so only a file sets it. */
export function isEditable(
  { key, type, choices }: SettingField,
  formFields: readonly string[],
): boolean {
  return type !== "string" || choices !== undefined || [...SAFE_TEXTS, ...formFields].includes(key);
}

/** Whether a device's default compensation changes its samples, which the forms warn of. */
export function distortsByDefault({ defaultCompensation }: BridgeDefinition): boolean {
  return defaultCompensation === "per-second";
}

/** A setting's description is also the command line's help, and may name another's flag. */
export function hintOf({ key, description }: SettingField, bridge: BridgeDefinition): string {
  if (key === "compensation" && distortsByDefault(bridge))
    return "The default, per-second, repeats or removes samples. For SSVEP or coherence, choose clock-fit";
  return description
    .replace(/--([a-z][a-z-]*)/g, (_, flag: string) => `"${fieldTitle(flag.replaceAll("-", " "))}"`)
    .replace(/^[a-z](?![A-Z])/, (letter) => letter.toUpperCase());
}

/** A recorder has no devices, and so starts without loading their schema library. */
async function fieldsOf(
  bridges: BridgeDefinition[],
): Promise<{ key: string; isOnPage: boolean }[]> {
  if (bridges.length === 0) return [];
  const { settingFields } = await import("../../bridges/runtime/settings.js");
  return bridges.flatMap(({ settings, formFields = [] }) =>
    settingFields(settings).map((field) => ({
      key: field.key,
      isOnPage: isEditable(field, formFields),
    })),
  );
}

/** Names a setting by its field on the page. One that has no field is named by where it can be set. */
export async function fieldNamer(devices: readonly string[]): Promise<SettingNamer> {
  const fields = await fieldsOf(await Promise.all(devices.map(loadBridge)));
  const onPage = [
    ...COMMON_FIELDS,
    ...fields.flatMap(({ key, isOnPage }) => (isOnPage ? key : [])),
  ];
  return (key, value) => {
    if (PHRASES[key] && !onPage.includes(key)) return PHRASES[key];
    const title = onPage.includes(key) ? fieldTitle(key) : TITLES[key];
    if (!title && fields.some((field) => field.key === key))
      return `${asKitKey(key, value)} in a kit file`;
    const name = title ? `the field "${title}"` : `the command line's "${fieldTitle(key)}" option`;
    return value === undefined ? name : `${name} set to ${value === false ? "off" : value}`;
  };
}
