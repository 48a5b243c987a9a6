import type { RecordedStream } from "../recording.js";
import type { OutputStream } from "./job.js";

interface NamingRules {
  reserved?: readonly string[];
  /** As the names of files and of sheets do. */
  ignoresCase?: boolean;
}

/** Makes names differ, by adding `_` and `suffixOf` to those that repeat. */
export function distinctNames(
  names: readonly string[],
  suffixOf: (index: number) => number,
  { reserved = [], ignoresCase = false }: NamingRules = {},
): string[] {
  const keyOf = (name: string) => (ignoresCase ? name.toLowerCase() : name);
  const uses = new Map<string, number>();
  for (const key of [...reserved, ...names].map(keyOf)) uses.set(key, (uses.get(key) ?? 0) + 1);
  return names.map((name, index) => {
    if (uses.get(keyOf(name)) === 1) return name;
    let distinct = `${name}_${suffixOf(index)}`;
    while (uses.has(keyOf(distinct))) distinct += "_";
    uses.set(keyOf(distinct), 1);
    return distinct;
  });
}

/** A name for each stream that `legal` has made fit for the format. Repeated ones get the stream's id. */
export function streamNames(
  streams: readonly RecordedStream[],
  legal: (name: string) => string,
  rules?: NamingRules,
): string[] {
  const names = streams.map(({ header }) => legal(header.name) || "stream");
  return distinctNames(names, (index) => streams[index]!.id, rules);
}

/** The warning for streams that do not go by their own name. */
export function renamings(streams: readonly OutputStream[], names: readonly string[]): string[] {
  const changes = streams.flatMap(({ header, title }, index) =>
    header.name === names[index] ? [] : [`${title} is ${names[index]}`],
  );
  if (changes.length === 0) return [];
  return [`The format needs other names for some streams: ${changes.join(", ")}.`];
}

/** Plain letters for formats that have no others. */
export function toAscii(text: string): string {
  return text
    .replace(/[µμ]/g, "u")
    .replaceAll("°", "deg")
    .replace(/[\u03A9\u2126]/g, "Ohm")
    .replaceAll("ß", "ss")
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]/gu, "_");
}

/** Letters, digits and underscores, as Matlab needs. */
export function toIdentifier(text: string): string {
  return toAscii(text).replace(/\W+/g, "_").slice(0, 36);
}
