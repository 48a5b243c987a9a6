import type { ZodType } from "zod";
import { UserError } from "../core/errors.js";
import { loadBridge, loadEmulator } from "../bridges/devices/table.js";
import { settingFields, typedValue, type RawSettings } from "../bridges/runtime/settings.js";
import { setting } from "../core/setting-names.js";
import { plainKey } from "./kit-document.js";
import { faultsByKey, memberSettings, type Kit, type KitMember } from "./kit.js";

const OVERRIDE = /^(?<label>[^=]+?)\.(?<emulate>emulate\.)?(?<key>[\w-]+)=(?<text>.*)$/s;

async function places(member: KitMember, isEmulation: boolean): Promise<[ZodType, RawSettings][]> {
  if (isEmulation) return [[(await loadEmulator(member.device)).settings, member.emulation]];
  return [
    [memberSettings, member.common],
    [(await loadBridge(member.device)).settings, member.settings],
  ];
}

async function apply(kit: Kit, override: string): Promise<void> {
  const { label, emulate, key = "", text } = OVERRIDE.exec(override)?.groups ?? {};
  const member = kit.members.find(
    (candidate) => candidate.label.toLowerCase() === label?.toLowerCase(),
  );
  if (!member) {
    const labels = kit.members.map((candidate) => candidate.label).join(", ");
    throw new UserError(
      `Cannot set "${override}". Write DEVICE.KEY=VALUE, with one of: ${labels}.`,
    );
  }
  const candidates = await places(member, emulate !== undefined);
  for (const [schema, settings] of candidates) {
    const field = settingFields(schema).find((known) => plainKey(known.key) === plainKey(key));
    if (!field) continue;
    settings[field.key] = typedValue(field, text);
    const fault = faultsByKey(schema, settings).find((found) => found.key === field.key);
    if (fault) throw new UserError(`Cannot set "${override}": ${field.key} ${fault.message}.`);
    return;
  }
  const keys = candidates.flatMap(([schema]) => settingFields(schema).map((field) => field.key));
  throw new UserError(
    `Cannot set "${override}": there is no key "${key}". Choose from: ${keys.join(", ")}.`,
  );
}

/** A copy of a kit, changed by texts such as `shimmer.port=COM5` or `emotiv.emulate.lossPercent=1`. */
export async function withOverrides(kit: Kit, overrides: readonly string[]): Promise<Kit> {
  const changed = structuredClone(kit);
  for (const override of overrides) await apply(changed, override);
  return changed;
}

/** Refuses a member that lacks something which only its emulator could have supplied. */
export async function checkComplete(member: KitMember): Promise<void> {
  const [fault] = faultsByKey((await loadBridge(member.device)).settings, member.settings);
  if (!fault) return;
  const cause = [fault.key, fault.message.replace(/\.$/, "")].filter(Boolean).join(" ");
  throw new UserError(
    `${member.place}: ${member.label}: ${cause}. Put it in a kit file, or add ${setting("set", `${member.label}.${fault.key ?? "KEY"}=VALUE`)}.`,
  );
}
