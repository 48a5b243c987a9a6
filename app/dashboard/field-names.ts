import { loadBridge } from "../../bridges/devices/table.js";
import type { BridgeDefinition } from "../../bridges/runtime/device.js";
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
  invert: "The targets are upside down",
  test: "Kind of test",
  toleranceMs: "Tolerance (ms)",
  durationSeconds: "Duration (s)",
};

/** A recorder has no devices, and so starts without loading their schema library. */
async function kitKeysOf(bridges: BridgeDefinition[]): Promise<string[]> {
  if (bridges.length === 0) return [];
  const { settingFields } = await import("../../bridges/runtime/settings.js");
  return bridges.flatMap(({ settings }) => settingFields(settings).map(({ key }) => key));
}

/** Names a setting by its field on the page. One that has no field is named by where it can be set. */
export async function fieldNamer(devices: readonly string[]): Promise<SettingNamer> {
  const bridges = await Promise.all(devices.map(loadBridge));
  const fields = [...COMMON_FIELDS, ...bridges.flatMap(({ formFields = [] }) => formFields)];
  const kitKeys = await kitKeysOf(bridges);
  return (key, value) => {
    const title = fields.includes(key) ? fieldTitle(key) : TITLES[key];
    if (!title && kitKeys.includes(key)) return `${asKitKey(key, value)} in a kit file`;
    const name = title ? `the field "${title}"` : `the command line's "${fieldTitle(key)}" option`;
    return value === undefined ? name : `${name} set to ${value === false ? "off" : value}`;
  };
}
