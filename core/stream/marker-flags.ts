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
