import { z, type ZodType } from "zod";
import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";

/** One field of a settings schema: a flag on the command line, and a key in a kit file. */
export interface SettingField {
  key: string;
  type: "string" | "number" | "boolean";
  isList: boolean;
  description: string;
  choices?: readonly (string | number)[];
  pattern?: string;
  defaultValue?: unknown;
}

export type RawSettings = Record<string, unknown>;

interface JsonSchema {
  type?: string;
  const?: string | number;
  enum?: (string | number)[];
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  pattern?: string;
  description?: string;
  default?: unknown;
  properties?: Record<string, JsonSchema>;
}

function fieldOf(key: string, property: JsonSchema): SettingField {
  const item = property.items ?? property;
  const options = item.anyOf ?? [item];
  const values = options.map(
    (option) => option.enum ?? (option.const === undefined ? [] : [option.const]),
  );
  const has = (...types: string[]) => options.some(({ type }) => types.includes(type ?? ""));
  return {
    key,
    type: has("boolean") ? "boolean" : has("number", "integer") ? "number" : "string",
    isList: property.type === "array",
    description: property.description ?? "",
    choices: values.every((some) => some.length > 0) ? values.flat() : undefined,
    pattern: item.pattern,
    defaultValue: property.default,
  };
}

export function settingFields(schema: ZodType): SettingField[] {
  const { properties = {} } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
  }) as JsonSchema;
  return Object.entries(properties).map(([key, property]) => fieldOf(key, property));
}

const BOOLEAN_WORDS = new Map(
  Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }),
);
// "1,000" is left as text and refused: it could be one or a thousand.
const DECIMAL_COMMA = /^[+-]?(0,\d+|\d+,(?!\d{3}$)\d+)$/;

function fromText(field: SettingField, text: string): unknown {
  const word = text.trim().toLowerCase();
  const choice = field.choices?.find((known) => String(known).toLowerCase() === word);
  if (choice !== undefined) return choice;
  if (field.type === "boolean") return BOOLEAN_WORDS.get(word) ?? text;
  if (field.type === "string" || word === "") return text;
  const number = Number(DECIMAL_COMMA.test(word) ? word.replace(",", ".") : word);
  return Number.isNaN(number) ? text : number;
}

/** Free text, such as a formula, may hold commas of its own. */
function listItems(field: SettingField, item: unknown): unknown[] {
  if (typeof item !== "string") return [item];
  const isOneItem = field.pattern
    ? new RegExp(field.pattern).test(item)
    : field.type === "string" && !field.choices;
  return isOneItem ? [item] : item.split(/[,;]/).map((part) => part.trim());
}

/** What was typed for a field, as the field's type. Text that does not fit is left for the schema. */
export function typedValue(field: SettingField, value: unknown): unknown {
  const typed = (item: unknown) => (typeof item === "string" ? fromText(field, item) : item);
  if (!field.isList) return typed(value);
  return [value]
    .flat()
    .flatMap((item) => listItems(field, item))
    .map(typed);
}

export interface SettingFault {
  /** Absent where the fault lies between several settings. */
  key?: string;
  isMissing: boolean;
  message: string;
}

export function settingFaults(schema: ZodType, raw: RawSettings): SettingFault[] {
  return (schema.safeParse(raw).error?.issues ?? []).map(({ path, message }) => {
    const key = path[0]?.toString();
    if (key === undefined) return { isMissing: false, message };
    if (raw[key] !== undefined)
      return { key, isMissing: false, message: `is ${JSON.stringify(raw[key])}: ${message}` };
    const description = settingFields(schema).find((field) => field.key === key)?.description;
    return {
      key,
      isMissing: true,
      message: `is needed: ${message.startsWith("Invalid") ? description : message}`,
    };
  });
}

/** Refuses the first fault, naming the setting as its user knows it. */
export function parseSettings<Settings>(schema: ZodType<Settings>, raw: RawSettings): Settings {
  const [fault] = settingFaults(schema, raw);
  if (!fault) return schema.parse(raw);
  throw new UserError(
    `${fault.key ? `${setting(fault.key)} ` : ""}${fault.message.replace(/\.?$/, ".")}`,
  );
}
