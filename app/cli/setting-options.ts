import { Option, type Command } from "commander";
import type { ZodType } from "zod";
import {
  settingFields,
  typedValue,
  type RawSettings,
  type SettingField,
} from "../../bridges/runtime/settings.js";
import { flagOf } from "./flag-names.js";

const shown = (value: unknown): string =>
  String(typeof value === "number" ? Number(value.toPrecision(7)) : value);

function describe({ description, choices, defaultValue }: SettingField): string {
  const shownDefault = [defaultValue ?? []].flat().map(shown).join(" ");
  const facts = [
    choices?.join(", "),
    shownDefault && shownDefault !== "false" && `default: ${shownDefault}`,
  ].filter(Boolean);
  return facts.length > 0 ? `${description} (${facts.join("; ")})` : description;
}

function optionsFor(field: SettingField): Option[] {
  const flag = flagOf(field.key);
  if (field.type !== "boolean") {
    const value = `${field.type === "number" ? "number" : "value"}${field.isList ? "..." : ""}`;
    return [new Option(`${flag} <${value}>`, describe(field))];
  }
  const negated = new Option(flagOf(`no-${field.key}`), `turn ${flag} off`);
  return [new Option(flag, describe(field)), negated.hideHelp(field.defaultValue === false)];
}

/** Both spellings are natural, so each device takes both. */
const OTHER_SPELLING: Record<string, string> = { rate: "rateHz", rateHz: "rate" };

/** Gives a command a flag for each field of a schema. The result reads those that were used. */
export function addSettingOptions(command: Command, schema: ZodType): () => RawSettings {
  const fields = settingFields(schema);
  for (const option of fields.flatMap(optionsFor)) command.addOption(option);
  for (const { key } of fields) {
    const other = OTHER_SPELLING[key];
    if (other) command.addOption(new Option(`${flagOf(other)} <number>`).hideHelp());
  }
  return () => {
    const given = command.opts<RawSettings>();
    const settings: RawSettings = {};
    for (const field of fields) {
      const value = given[field.key] ?? given[OTHER_SPELLING[field.key] ?? field.key];
      // `--list=` gives an empty list.
      if (value !== undefined)
        settings[field.key] = typedValue(
          field,
          Array.isArray(value) ? value.filter(Boolean) : value,
        );
    }
    return settings;
  };
}
