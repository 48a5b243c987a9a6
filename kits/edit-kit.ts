import { Scalar, YAMLMap, YAMLSeq, stringify } from "yaml";
import { UserError } from "../core/errors.js";
import { KitDocument } from "./kit-document.js";

export interface KitEdit {
  /** All that it is to have, in order. `from` is a device's place in the kit before. */
  members: { device: string; from?: number; changes: Record<string, string | string[]> }[];
  alsoRecord: string[];
}

/** An empty value removes the key. */
function put(document: KitDocument, map: YAMLMap, key: string, value: string | string[]): void {
  const existing = document.find(map, key);
  if (value.length === 0) return void (existing && map.delete(existing.key));
  const node = Array.isArray(value) ? new YAMLSeq() : new Scalar(value);
  if (node instanceof YAMLSeq)
    Object.assign(node, { flow: true, items: [value].flat().map((item) => new Scalar(item)) });
  node.comment = existing?.value?.comment;
  map.set(existing?.keyNode ?? new Scalar(key), node);
}

/** A kit file's text after some changes. Comments, and the keys that are not changed, stay. */
export function editKit(text: string, source: string, { members, alsoRecord }: KitEdit): string {
  const document = new KitDocument(text, source);
  const { root } = document;
  const entry = document.find(root, "devices")!;
  const before = document.items(entry.value) as YAMLMap[];
  const devices = entry.value instanceof YAMLSeq ? entry.value : new YAMLSeq();
  devices.items = members.map(({ device, from, changes }) => {
    const map = from === undefined ? new YAMLMap() : before[from];
    if (map && from === undefined) map.set(new Scalar("device"), new Scalar(device));
    if (!map || document.text(document.find(map, "device")!.value).toLowerCase() !== device)
      throw new UserError(`${source} has changed since it was opened. Open it again.`);
    for (const [key, value] of Object.entries(changes)) put(document, map, key, value);
    return map;
  });
  root.set(entry.keyNode, devices);
  put(document, root, "alsoRecord", alsoRecord);
  // What stands above and below the keys is kept as it is written.
  const [start, , end] = root.range!;
  root.commentBefore = document.entries(root)[0]!.keyNode.commentBefore = undefined;
  return (
    text.slice(0, start) + stringify(root, { schema: "failsafe", lineWidth: 0 }) + text.slice(end)
  );
}
