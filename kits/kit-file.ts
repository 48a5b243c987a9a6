import { existsSync } from "node:fs";
import type { Node, YAMLMap } from "yaml";
import type { ZodType } from "zod";
import { UserError } from "../core/errors.js";
import { readTextFile } from "../core/text/decode.js";
import { DEVICES, loadBridge, loadEmulator } from "../bridges/devices/table.js";
import { settingFields, typedValue, type RawSettings } from "../bridges/runtime/settings.js";
import { BUILT_IN_KITS } from "./built-in.js";
import { KitDocument, plainKey, type Entry } from "./kit-document.js";
import {
  KIT_FORMAT_VERSION,
  faultsByKey,
  latencyRecord,
  memberSettings,
  processEntry,
  type Kit,
  type KitMember,
  type KitProcess,
  type LatencyRecord,
} from "./kit.js";

const MAX_MEMBERS = 64;

function refuseUnknown(document: KitDocument, entries: Entry[], known: string[]): void {
  const unknown = entries.find(({ key }) => !known.map(plainKey).includes(plainKey(key)));
  if (unknown)
    throw document.error(
      unknown.keyNode,
      `"${unknown.key}" is not a valid key here. Choose from: ${known.join(", ")}`,
    );
}

const keysOf = (schema: ZodType): string[] => settingFields(schema).map(({ key }) => key);

/** Reads those keys of a map that belong to a schema. What is missing may yet come from an emulator. */
function readSettings(document: KitDocument, map: YAMLMap, schema: ZodType): RawSettings {
  const settings: RawSettings = {};
  for (const field of settingFields(schema)) {
    const value = document.find(map, field.key)?.value;
    if (!value) continue;
    const text = field.isList
      ? document.items(value).map((item) => document.text(item))
      : document.text(value);
    settings[field.key] = typedValue(field, text);
  }
  for (const { key, isMissing, message } of faultsByKey(schema, settings)) {
    if (key && !isMissing)
      throw document.error(document.find(map, key)?.keyNode ?? map, `${key} ${message}`);
  }
  return settings;
}

async function readEmulation(
  document: KitDocument,
  device: string,
  node?: Node | null,
): Promise<RawSettings> {
  if (!node) return {};
  if (!DEVICES[device]?.emulator)
    throw document.error(node, `${device} has no emulator. Remove "emulate"`);
  const map = document.map(node, '"emulate" needs keys and values');
  const { settings } = await loadEmulator(device);
  refuseUnknown(document, document.entries(map), keysOf(settings));
  return readSettings(document, map, settings);
}

function readLatencyRecord(document: KitDocument, node?: Node | null): LatencyRecord | undefined {
  if (!node) return undefined;
  const map = document.map(node, '"latencyMeasured" needs keys and values');
  refuseUnknown(document, document.entries(map), keysOf(latencyRecord));
  const { data } = latencyRecord.safeParse(readSettings(document, map, latencyRecord));
  if (data) return data;
  throw document.error(map, '"latencyMeasured" is incomplete. Remove it, and measure again');
}

async function readMember(document: KitDocument, node: Node): Promise<KitMember> {
  const map = document.map(node, 'Each entry needs a "device:" key');
  const deviceNode = document.find(map, "device")?.value;
  const device = deviceNode ? document.text(deviceNode).toLowerCase() : "";
  if (!Object.hasOwn(DEVICES, device)) {
    const fault = device ? `there is no device "${device}"` : 'this entry has no "device:" key';
    throw document.error(
      deviceNode ?? map,
      `${fault}. Choose from: ${Object.keys(DEVICES).join(", ")}`,
    );
  }
  const { settings } = await loadBridge(device);
  refuseUnknown(document, document.entries(map), [
    "device",
    ...keysOf(memberSettings),
    ...keysOf(settings),
    "latencyMeasured",
    "emulate",
  ]);
  const common = memberSettings.parse(readSettings(document, map, memberSettings));
  return {
    label: common.name ?? device,
    device,
    common,
    settings: readSettings(document, map, settings),
    emulation: await readEmulation(document, device, document.find(map, "emulate")?.value),
    latencyMeasured: readLatencyRecord(document, document.find(map, "latencyMeasured")?.value),
    place: document.placeOf(map),
  };
}

function readProcesses(document: KitDocument): KitProcess[] {
  const nodes = document.items(document.find(document.root, "process")?.value);
  if (nodes.length > MAX_MEMBERS) {
    throw document.error(
      nodes[0]!,
      `"process" may have ${MAX_MEMBERS} entries, and has ${nodes.length}`,
    );
  }
  const processes: KitProcess[] = [];
  for (const node of nodes) {
    const map = document.map(node, 'Each entry under "process" needs a "stream:" key');
    refuseUnknown(document, document.entries(map), keysOf(processEntry));
    const { data: settings } = processEntry.safeParse(readSettings(document, map, processEntry));
    if (!settings)
      throw document.error(map, 'this entry has no "stream:" key. Name the stream to process');
    const label = settings.name ?? settings.stream;
    if (processes.some((other) => other.label === label)) {
      throw document.error(
        map,
        `a second entry derives streams called "${label}". Combine the two entries, or give one a "name:"`,
      );
    }
    processes.push({ label, settings });
  }
  return processes;
}

function checkVersion(document: KitDocument): void {
  const node = document.find(document.root, "version")?.value;
  if (!node || Number(document.text(node)) === KIT_FORMAT_VERSION) return;
  throw document.error(
    node,
    `this driftlock reads kit files of version ${KIT_FORMAT_VERSION}, not "${document.text(node)}". Correct it, or update driftlock`,
  );
}

export async function parseKit(text: string, source: string): Promise<Kit> {
  const document = new KitDocument(text, source);
  const { root } = document;
  checkVersion(document);
  refuseUnknown(document, document.entries(root), ["version", "devices", "process", "alsoRecord"]);
  const nodes = document.items(document.find(root, "devices")?.value);
  if (nodes.length === 0 || nodes.length > MAX_MEMBERS) {
    throw document.error(
      root,
      `"devices" must list from 1 to ${MAX_MEMBERS} devices, and lists ${nodes.length}`,
    );
  }
  const members: KitMember[] = [];
  for (const node of nodes) {
    const member = await readMember(document, node);
    if (members.some(({ label }) => label === member.label)) {
      throw document.error(
        node,
        `a second device is called "${member.label}". Give each a "name:" of its own`,
      );
    }
    members.push(member);
  }
  const alsoRecord = document
    .items(document.find(root, "alsoRecord")?.value)
    .map((item) => document.text(item));
  return { source, members, processes: readProcesses(document), alsoRecord };
}

/** The text of a built-in kit, or of a kit file. */
export async function readKitText(source: string): Promise<string> {
  const builtIn = BUILT_IN_KITS.get(source.toLowerCase());
  if (builtIn) return builtIn;
  if (existsSync(source)) return readTextFile(source);
  throw new UserError(
    `There is no kit "${source}". Name ${[...BUILT_IN_KITS.keys()].join(", ")} or a kit file.`,
  );
}

export async function loadKit(source: string): Promise<Kit> {
  return parseKit(await readKitText(source), source);
}
