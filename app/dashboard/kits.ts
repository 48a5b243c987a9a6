// Turns the page's forms into kits.
import { dirname, resolve } from "node:path";
import { DEVICES, loadBridge } from "../../bridges/devices/table.js";
import { BUILT_IN_KITS } from "../../kits/built-in.js";
import { loadKit } from "../../kits/kit-file.js";
import { latencyInForce, latencyRecordOf, type Kit, type KitMember } from "../../kits/kit.js";
import { withOverrides } from "../../kits/overrides.js";
import { commonSettings } from "../../bridges/runtime/options.js";
import { settingFaults, settingFields, type RawSettings } from "../../bridges/runtime/settings.js";
import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import { describeLatency } from "../../core/stream/provenance.js";
import type { Context } from "./context.js";
import type { DataFolder } from "./data-folder.js";
import { COMMON_FIELDS, hintOf } from "./field-names.js";
import type { Settings } from "./settings.js";
import type { KitChoice } from "./state.js";

const KIT_FILE = /^(kits\/)?[^/]+\.ya?ml$/i;

/** What `loadKit` takes: a built-in kit's name, or the path of a kit file in the data folder. */
export async function kitPathOf(source: string, folder: DataFolder): Promise<string> {
  if (BUILT_IN_KITS.has(source)) return source;
  if (KIT_FILE.test(source)) return folder.pathOf(source);
  throw new UserError(`There is no kit "${source}". Choose one from the list.`);
}

/** Files that a kit replays or captures to count from its own folder, and stay in the data folder. */
export async function confine(kit: Kit, path: string, folder: DataFolder): Promise<Kit> {
  const inside = (name: string) => folder.pathOf(folder.nameOf(resolve(dirname(path), name)));
  for (const { common, settings } of kit.members) {
    if (common.capture) common.capture = await inside(common.capture);
    if (typeof settings.file === "string") settings.file = await inside(settings.file);
  }
  return kit;
}

async function loadConfined(source: string, folder: DataFolder): Promise<Kit> {
  const path = await kitPathOf(source, folder);
  return confine(await loadKit(path), path, folder);
}

function latencyOf(member: KitMember, isEmulated: boolean) {
  return latencyInForce(member, isEmulated ? { delayMs: 0, isPreset: false } : undefined);
}

export function isCalibratedFor(member: KitMember, isEmulated: boolean): boolean {
  return latencyOf(member, isEmulated).latencyMeasured !== undefined;
}

export function describeLatencyOf(member: KitMember, isEmulated: boolean): string {
  const latency = latencyOf(member, isEmulated);
  const record = latencyRecordOf(member);
  if (!record?.emulated) return describeLatency(latency);
  return latency.latencyMeasured
    ? `${describeLatency(latency)}, on an emulator`
    : `not measured on the real device (${record.valueMs} ms was measured on an emulator, and is not used)`;
}

export function summaryOf(device: string): string {
  return DEVICES[device]?.summary ?? device;
}

async function describeMember(member: KitMember): Promise<KitChoice["members"][number]> {
  const { label, device, common, settings } = member;
  const bridge = await loadBridge(device);
  const { settings: schema, formFields = [] } = bridge;
  const written: RawSettings = { ...settings, ...common };
  const fields = [schema, commonSettings]
    .flatMap((schema) => settingFields(schema))
    .filter(({ key }) => [...formFields, ...COMMON_FIELDS].includes(key))
    .map((field) => ({
      ...field,
      description: hintOf(field, bridge),
      value: [written[field.key] ?? field.defaultValue].flat().join(),
    }));
  return { label, summary: summaryOf(device), fields };
}

export async function listKits(folder: DataFolder): Promise<KitChoice[]> {
  const { files } = await folder.list(KIT_FILE);
  const sources = [...BUILT_IN_KITS.keys(), ...files.map(({ path }) => path).sort()];
  return Promise.all(
    sources.map(async (source) => {
      try {
        const { members } = await loadConfined(source, folder);
        return { source, members: await Promise.all(members.map(describeMember)) };
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        return { source, members: [], fault: folder.shorten(error.message) };
      }
    }),
  );
}

/** An emulator supplies the port. Its other faults would only show as a bridge that keeps failing. */
export async function settingsFaultOf(
  { device, settings }: KitMember,
  context: Context,
): Promise<string | undefined> {
  const [fault] = settingFaults((await loadBridge(device)).settings, settings);
  if (!fault || (context.isEmulated && (fault.isMissing || !fault.key))) return undefined;
  // The bridge's own advice for this is a terminal command.
  if (fault.key === "port" && fault.isMissing)
    return `${setting("port")} is empty. Enter it in the device's settings. "Set up" lists the ports that were found.`;
  const cause = [fault.key && setting(fault.key), fault.message.replace(/\.$/, "")]
    .filter(Boolean)
    .join(" ");
  return `${cause}. Change it in the device's settings.`;
}

async function checkMember(member: KitMember, context: Context): Promise<void> {
  const fault = await settingsFaultOf(member, context);
  if (fault) throw new UserError(`${member.label}: ${fault}`);
}

/** The kit as the form changes it. Its devices' settings may be incomplete. */
export async function editedKit(form: Settings["kit"], context: Context): Promise<Kit> {
  const whole = await loadConfined(form.source, context.folder);
  const members = whole.members.filter(({ label }) => !form.leftOut.includes(label));
  if (members.length === 0)
    throw new UserError("No device is ticked. Tick at least one under Devices.");
  const overrides: string[] = [];
  for (const { label, fields } of await Promise.all(members.map(describeMember))) {
    for (const { key } of fields) {
      const text = form.values[`${label}.${key}`]?.trim();
      if (text) overrides.push(`${label}.${key}=${text}`);
    }
  }
  return withOverrides({ ...whole, members }, overrides);
}

export async function chosenKit(form: Settings["kit"], context: Context): Promise<Kit> {
  const kit = await editedKit(form, context);
  for (const member of kit.members) await checkMember(member, context);
  return kit;
}

async function kitOfOne(
  device: string,
  settings: RawSettings,
  emulation: RawSettings,
  context: Context,
): Promise<Kit> {
  const member = { label: device, device, common: {}, settings, emulation, place: device };
  // A setting is checked against the others only once there is a port.
  const port = context.isEmulated && !settings.connector ? "emulated" : settings.port;
  await checkMember({ ...member, settings: { ...settings, port } }, context);
  return { source: device, members: [member], alsoRecord: [] };
}

export function arduinoKit(form: Settings["arduino"], context: Context): Promise<Kit> {
  const rows = form.pins.map((row) => ({ ...row, pin: row.pin.trim().toUpperCase() }));
  const perPin = (key: "formula" | "label" | "unit") =>
    rows.filter((row) => row[key].trim()).map((row) => `${row.pin}=${row[key].trim()}`);
  const sampling = { rate: form.rateHz, pins: rows.map(({ pin }) => pin) };
  const scaling = (["formula", "label", "unit"] as const)
    .map((key) => [key, perPin(key)] as const)
    .filter(([, entries]) => entries.length > 0);
  const settings = { port: form.port || undefined, ...sampling, ...Object.fromEntries(scaling) };
  return kitOfOne("arduino", settings, sampling, context);
}

export function headsetKit({ route, port }: Settings["headset"], context: Context): Promise<Kit> {
  const flags = route === "bluetooth" ? {} : { [route]: true };
  const settings = route === "connector" ? flags : { ...flags, port: port || undefined };
  return kitOfOne("neurosky", settings, flags, context);
}
