import type { StreamSpec } from "./header.js";
import { findElement, findText, type XmlTree } from "./xml.js";

/** Registered marker texts, each with its bit in LSLRec's marker column. */
export type MarkerFlags = ReadonlyMap<string, number>;

/** The part of a marker stream's `desc` that declares its flags. */
export function describeMarkerFlags(flags: MarkerFlags): XmlTree {
  return { marker_flags: { flag: [...flags].map(([text, value]) => ({ text, value })) } };
}

/** Undefined for a stream that declares none. */
export function markerFlagsOf(spec: StreamSpec): MarkerFlags | undefined {
  const entries = findElement(spec.desc, "marker_flags")?.children.map(
    (flag) => [findText(flag, "text") ?? "", Number(findText(flag, "value"))] as const,
  );
  return entries && new Map(entries.filter(([, value]) => Number.isInteger(value)));
}

/** A registered text's flag, or the 32-bit integer that a text spells. Free text has none. */
export function flagOf(flags: MarkerFlags, text: string): number | undefined {
  const value = /^-?\d+$/.test(text) ? Number(text) : NaN;
  return flags.get(text) ?? (value === (value | 0) ? value : undefined);
}
