import { readFile, writeFile } from "node:fs/promises";
import type { YAMLMap } from "yaml";
import { UserError } from "../core/errors.js";
import { writeWhole } from "../core/output-files.js";
import { setting } from "../core/setting-names.js";
import { checkRewritable } from "../core/text/decode.js";
import { BUILT_IN_KITS } from "./built-in.js";
import { KitDocument } from "./kit-document.js";
import { parseKit, readKitText } from "./kit-file.js";
import { latencyRecordOf, type Kit, type KitMember, type LatencyRecord } from "./kit.js";

/** `device` comes from the stream's header, and finds a member that has no `name`. */
export function memberPublishing(
  { members }: Kit,
  { name, device }: { name: string; device?: string },
): KitMember | undefined {
  return (
    members.find(({ common }) => common.name === name) ??
    members.find(({ label }) => label === device)
  );
}

/** Changes nothing but one value of one device, so comments and layout stay. */
function withValue(text: string, index: number, key: string, value: string): string {
  const document = new KitDocument(text, "");
  const map = document.items(document.find(document.root, "devices")?.value)[index] as YAMLMap;
  const splice = (from: number, to: number, inserted: string) =>
    text.slice(0, from) + inserted + text.slice(to);
  const existing = document.find(map, key);
  if (existing) {
    const afterColon = text.indexOf(":", existing.keyNode.range![1]) + 1;
    const end = text.slice(0, existing.valueEnd ?? afterColon).trimEnd().length;
    return splice(afterColon, end, ` ${value}`);
  }
  const { keyNode, value: device } = document.find(map, "device")!;
  const deviceEnd = device!.range![1];
  if (map.flow) return splice(deviceEnd, deviceEnd, `, ${key}: ${value}`);
  const indent = " ".repeat(keyNode.range![0] - text.lastIndexOf("\n", keyNode.range![0]) - 1);
  const lineEnd = `${text}\n`.indexOf("\n", deviceEnd);
  return splice(lineEnd, lineEnd, `\n${indent}${key}: ${value}`);
}

/** A kit that can be changed, which a built-in one cannot. */
export async function readOwnKit(kitPath: string): Promise<{ text: string; kit: Kit }> {
  if (BUILT_IN_KITS.has(kitPath.toLowerCase())) {
    throw new UserError(
      `The built-in kit cannot be changed. Make your own first: driftlock kit ${kitPath} ${setting("print")} > my-kit.yaml`,
    );
  }
  const text = await readKitText(kitPath);
  checkRewritable(kitPath, await readFile(kitPath));
  return { text, kit: await parseKit(text, kitPath) };
}

export function refuseRehearsalOver(members: readonly KitMember[]): void {
  const real = members.find(
    (member) => latencyRecordOf(member) && !member.latencyMeasured?.emulated,
  );
  if (!real) return;
  throw new UserError(
    `${real.place}: the latency of ${real.label} was measured on the real device, and an emulator's must not replace it. Practise with a copy of the kit file.`,
  );
}

/** Stores latencies, by the devices' labels, in a kit file. It is saved as UTF-8. */
export async function setKitLatencies(
  kitPath: string,
  records: ReadonlyMap<string, LatencyRecord>,
): Promise<void> {
  const { text, kit } = await readOwnKit(kitPath);
  refuseRehearsalOver(kit.members.filter(({ label }) => records.get(label)?.emulated));
  let changed = text;
  for (const [index, { label }] of kit.members.entries()) {
    const record = records.get(label);
    if (!record) continue;
    const fields = Object.entries(record)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    changed = withValue(changed, index, "latencyMeasured", `{ ${fields.join(", ")} }`);
    changed = withValue(changed, index, "latencyMs", String(record.valueMs));
  }
  await parseKit(changed, kitPath);
  const lineEnd = (await readFile(kitPath)).includes("\r") ? "\r\n" : "\n";
  await writeWhole(kitPath, { overwrite: true }, (path) =>
    writeFile(path, changed.replaceAll("\n", lineEnd)),
  );
}
