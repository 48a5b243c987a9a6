import { readFile, writeFile } from "node:fs/promises";
import type { YAMLMap } from "yaml";
import { UserError } from "../core/errors.js";
import { writeWhole } from "../core/files.js";
import { BUILT_IN_KITS } from "./built-in.js";
import { KitDocument } from "./kit-document.js";
import { parseKit, readKitText } from "./kit-file.js";
import type { Kit } from "./kit.js";

function memberIndex(
  { members, source }: Kit,
  streamName: string,
  device: string | undefined,
): number {
  const named = members.findIndex(({ common }) => common.name === streamName);
  if (named >= 0) return named;
  const unnamed = members.findIndex(({ label }) => label === device);
  if (unnamed >= 0) return unnamed;
  throw new UserError(
    `No device in ${source} publishes "${streamName}". Name the kit that was recorded, or give that device "name: ${streamName}".`,
  );
}

/** Changes nothing but the one value, so comments and layout stay. */
function withLatency(text: string, document: KitDocument, map: YAMLMap, latencyMs: string): string {
  const splice = (from: number, to: number, inserted: string) =>
    text.slice(0, from) + inserted + text.slice(to);
  const existing = document.find(map, "latencyMs");
  if (existing?.value) return splice(existing.value.range![0], existing.value.range![1], latencyMs);
  if (existing) {
    const afterColon = text.indexOf(":", existing.keyNode.range![1]) + 1;
    return splice(afterColon, afterColon, ` ${latencyMs}`);
  }
  const { keyNode, value } = document.find(map, "device")!;
  const valueEnd = value!.range![1];
  if (map.flow) return splice(valueEnd, valueEnd, `, latencyMs: ${latencyMs}`);
  const indent = " ".repeat(keyNode.range![0] - text.lastIndexOf("\n", keyNode.range![0]) - 1);
  const lineEnd = `${text}\n`.indexOf("\n", valueEnd);
  return splice(lineEnd, lineEnd, `\n${indent}latencyMs: ${latencyMs}`);
}

/** A kit that can be changed, which a built-in one cannot. */
export async function readOwnKit(kitPath: string): Promise<{ text: string; kit: Kit }> {
  if (BUILT_IN_KITS.has(kitPath.toLowerCase())) {
    throw new UserError(
      `The built-in kit cannot be changed. Make your own first: driftlock kit ${kitPath} --print > my-kit.yaml`,
    );
  }
  const text = await readKitText(kitPath);
  return { text, kit: await parseKit(text, kitPath) };
}

/**
 * Stores a device's whole latency in a kit file, which is saved as UTF-8. `device` comes from the
 * stream's header, and finds a member that has no `name`.
 */
export async function setKitLatency(
  kitPath: string,
  streamName: string,
  latencyMs: number,
  device?: string,
): Promise<void> {
  const { text, kit } = await readOwnKit(kitPath);
  const index = memberIndex(kit, streamName, device);
  const document = new KitDocument(text, kitPath);
  const map = document.items(document.find(document.root, "devices")?.value)[index] as YAMLMap;
  const changed = withLatency(text, document, map, String(Number(latencyMs.toFixed(2))));
  await parseKit(changed, kitPath);
  const lineEnd = (await readFile(kitPath)).includes("\r") ? "\r\n" : "\n";
  await writeWhole(kitPath, { overwrite: true }, (path) =>
    writeFile(path, changed.replaceAll("\n", lineEnd)),
  );
}
