import type { SettingNamer } from "../core/setting-names.js";

/** A setting as a kit file spells it. */
export const asKitKey: SettingNamer = (key, value) =>
  value === undefined ? `"${key}:"` : `"${key}: ${value}"`;
