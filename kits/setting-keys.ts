import type { ZodType } from "zod";
import { settingFaults, type RawSettings, type SettingFault } from "../bridges/runtime/settings.js";
import { withSettingNames, type SettingNamer } from "../core/setting-names.js";

/** A setting as a kit file spells it. */
export const asKitKey: SettingNamer = (key, value) =>
  value === undefined ? `"${key}:"` : `"${key}: ${value}"`;

/** The faults of settings that stand in a kit file, whichever program reads it. */
export function faultsByKey(schema: ZodType, settings: RawSettings): SettingFault[] {
  return withSettingNames(asKitKey, () => settingFaults(schema, settings));
}
