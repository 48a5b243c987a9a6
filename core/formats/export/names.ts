import type { RecordedStream } from "../recording.js";

/** Makes names differ in more than letter case, by adding `_` and `suffixOf` to those that repeat. */
export function distinctNames(
  names: readonly string[],
  suffixOf: (index: number) => number,
  reserved: readonly string[] = [],
): string[] {
  const uses = new Map<string, number>();
  for (const name of [...reserved, ...names]) {
    uses.set(name.toLowerCase(), (uses.get(name.toLowerCase()) ?? 0) + 1);
  }
  return names.map((name, index) => {
    if (uses.get(name.toLowerCase()) === 1) return name;
    let distinct = `${name}_${suffixOf(index)}`;
    while (uses.has(distinct.toLowerCase())) distinct += "_";
    uses.set(distinct.toLowerCase(), 1);
    return distinct;
  });
}

/** A name for each stream that `legal` has made fit for the format. Repeated ones get the stream's id. */
export function streamNames(
  streams: readonly RecordedStream[],
  legal: (name: string) => string,
  reserved: readonly string[] = [],
): string[] {
  const names = streams.map(({ header }) => legal(header.name) || "stream");
  return distinctNames(names, (index) => streams[index]!.id, reserved);
}

/** The warning for streams that do not go by their own name. */
export function renamings(streams: readonly RecordedStream[], names: readonly string[]): string[] {
  const changes = streams.flatMap(({ header }, index) =>
    header.name === names[index] ? [] : [`"${header.name}" is ${names[index]}`],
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

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
