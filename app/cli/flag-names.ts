import type { SettingNamer } from "../../core/setting-names.js";

/** The flags that are not spelled as their settings are. */
const FLAG_OF_KEY: Record<string, string> = {
  backend: "lsl",
  overwrite: "force",
  targets: "target",
  fromSeconds: "from",
  toSeconds: "to",
  mergeRateHz: "rate",
  streams: "stream",
  streamIds: "stream",
  waitSeconds: "timeout",
  "selection.names": "stream",
  "selection.queries": "query",
  "selection.all": "all",
  "markers.listen": "markers",
};

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export const asFlag: SettingNamer = (key, value) => {
  const name = FLAG_OF_KEY[key] ?? key;
  if (value === false) return flagOf(`no-${name}`);
  return value === undefined ? flagOf(name) : `${flagOf(name)} ${value}`;
};

/** Settings as someone would type them in a shell. */
export function asTyped(settings: Record<string, unknown>): string {
  const quoted = (text: string): string => (/^[\w.,:/=+-]+$/.test(text) ? text : `"${text}"`);
  return Object.entries(settings)
    .flatMap(([key, value]) => {
      if (value === undefined) return [];
      if (typeof value === "boolean") return [flagOf(value ? key : `no-${key}`)];
      return [value].flat().map((item: unknown) => `${flagOf(key)} ${quoted(String(item))}`);
    })
    .join(" ");
}
