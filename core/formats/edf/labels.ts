import { channelKinds } from "../../stream/channel-kinds.js";
import { channelsOf } from "../../stream/channels.js";
import type { StreamSpec } from "../../stream/header.js";
import { distinctNames, toAscii } from "../export/names.js";
import { LABEL_CHARACTERS } from "./header.js";

/** The end of a long label is what tells it from its neighbours. */
function shorten(label: string): string {
  if (label.length <= LABEL_CHARACTERS) return label;
  return `${label.slice(0, 3)}~${label.slice(4 - LABEL_CHARACTERS)}`;
}

/** Where labels repeat, the first electrode keeps its own, since montages go by it. */
export function distinctLabels(specs: readonly StreamSpec[], reserved: string): string[] {
  const plain = specs.flatMap(channelsOf).map(({ label }) => shorten(toAscii(label)));
  const labels = distinctNames(plain, (index) => index, { reserved: [reserved] }).map(shorten);
  const taken = new Set([reserved, ...labels]);
  for (const [index, kind] of specs.flatMap((spec) => channelKinds(spec).kinds).entries()) {
    if (kind === "eeg" && !taken.has(plain[index]!)) taken.add((labels[index] = plain[index]!));
  }
  return labels;
}
