// Kit files as forms. The fields come from each device's schema.
import { readFile, writeFile } from "node:fs/promises";
import { z } from "zod";
import { DEVICES, loadBridge } from "../../bridges/devices/table.js";
import {
  settingFaults,
  settingFields,
  typedValue,
  type RawSettings,
  type SettingField,
} from "../../bridges/runtime/settings.js";
import { UserError } from "../../core/errors.js";
import { exists, safeFileName } from "../../core/files.js";
import { writeWhole } from "../../core/output-files.js";
import { checkRewritable } from "../../core/text/decode.js";
import { BUILT_IN_KITS } from "../../kits/built-in.js";
import { editKit } from "../../kits/edit-kit.js";
import { parseKit, readKitText } from "../../kits/kit-file.js";
import { memberSettings, type Kit } from "../../kits/kit.js";
import type { Context } from "./context.js";
import { distortsByDefault, hintOf, isEditable } from "./field-names.js";
import { confine, describeLatencyOf, kitPathOf } from "./kits.js";
import { line } from "./settings.js";
import { fieldTitle } from "./wording.js";

export const kitDraft = z.object({
  /** The kit that it starts from. Absent for an empty one. */
  source: line.optional(),
  /** Saves it as a new file. Absent: in place of `source`. */
  name: line.optional(),
  members: z
    .array(
      z.object({ device: line, from: z.int().min(0).optional(), changes: z.record(line, line) }),
    )
    .min(1, "add a device")
    .max(64),
  alsoRecord: z.array(line).max(500),
});

export interface DeviceForm {
  device: string;
  summary: string;
  /** The usual ones are shown first. One that is not editable can only be set in the file. */
  fields: (SettingField & { isUsual: boolean; isEditable: boolean })[];
}

export interface OpenedKit {
  isBuiltIn: boolean;
  alsoRecord: string[];
  /** `values` are as a field shows them, and `latency` is in words. */
  members: { device: string; label: string; values: Record<string, string>; latency: string }[];
}

const EMPTY_KIT = "version: 1\ndevices:\n";

async function formOf(device: string): Promise<DeviceForm> {
  const bridge = await loadBridge(device);
  const { settings, formFields = [] } = bridge;
  const fields = [...settingFields(settings), ...settingFields(memberSettings)].map((field) => ({
    ...field,
    description: hintOf(field, bridge),
    isUsual:
      formFields.includes(field.key) || (field.key === "compensation" && distortsByDefault(bridge)),
    isEditable: isEditable(field, formFields),
  }));
  return { device, summary: DEVICES[device]!.summary, fields };
}

export function deviceForms(): Promise<DeviceForm[]> {
  return Promise.all(Object.keys(DEVICES).map(formOf));
}

export async function openKit(source: string, { folder, isEmulated }: Context): Promise<OpenedKit> {
  const path = await kitPathOf(source, folder);
  const { members, alsoRecord } = await parseKit(await readKitText(path), path);
  return {
    isBuiltIn: BUILT_IN_KITS.has(source),
    alsoRecord,
    members: members.map((member) => {
      const written = Object.entries({ ...member.settings, ...member.common });
      const values = Object.fromEntries(
        written.map(([key, value]) => [key, [value].flat().join(", ")]),
      );
      return {
        device: member.device,
        label: member.label,
        values,
        latency: describeLatencyOf(member, isEmulated),
      };
    }),
  };
}

/** Refuses what the page may not set, and names a wrong value by its field. */
async function checkedChanges({ device, changes }: z.output<typeof kitDraft>["members"][number]) {
  const { fields } = await formOf(device);
  const typed: RawSettings = {};
  const texts: Record<string, string | string[]> = {};
  for (const [key, text] of Object.entries(changes)) {
    const field = fields.find((each) => each.key === key && each.isEditable);
    if (!field) throw new UserError(`${device}: "${key}" cannot be set here. Edit the kit file.`);
    if (text.trim()) typed[key] = typedValue(field, text.trim());
    texts[key] = field.isList && text.trim() ? (typed[key] as unknown[]).map(String) : text.trim();
  }
  const fault = [(await loadBridge(device)).settings, memberSettings]
    .flatMap((schema) => settingFaults(schema, typed))
    .find(({ key, isMissing }) => key && !isMissing);
  if (fault)
    throw new UserError(
      `${device}: the field "${fieldTitle(fault.key!)}" ${fault.message.replace(/\.?$/, ".")}`,
    );
  return texts;
}

/** Gives the kit's new `source`. A file is replaced only by an edit of itself. */
export async function saveKit(
  draft: z.output<typeof kitDraft>,
  { folder }: Context,
): Promise<string> {
  const { source, name, alsoRecord } = draft;
  const isNew = name !== undefined || source === undefined || BUILT_IN_KITS.has(source);
  if (isNew && !name?.trim()) throw new UserError("Give the kit a name.");
  const target = isNew
    ? `kits/${safeFileName(name!.trim().replace(/\.ya?ml$/i, ""))}.yaml`
    : source;
  const text =
    source === undefined ? EMPTY_KIT : await readKitText(await kitPathOf(source, folder));
  const members = await Promise.all(
    draft.members.map(async (member) => ({ ...member, changes: await checkedChanges(member) })),
  );
  const changed = editKit(text, source ?? target, { members, alsoRecord });
  const kit: Kit = await parseKit(changed, target).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(
      `The kit was not saved: ${error.message.replace(/^.*?, line \d+: /, "").replace('a "name:"', "a name")}`,
    );
  });
  const path = await folder.prepare(target);
  await confine(kit, path, folder);
  if (isNew && (await exists(path)))
    throw new UserError(`The kit ${target} already exists. Choose another name.`);
  const before = isNew ? Buffer.alloc(0) : await readFile(path);
  checkRewritable(target, before);
  const lineEnd = before.includes("\r") ? "\r\n" : "\n";
  await writeWhole(path, { overwrite: !isNew }, (at) =>
    writeFile(at, changed.replaceAll("\n", lineEnd)),
  );
  return target;
}
