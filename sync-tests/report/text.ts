import type { PairResult, SyncResult } from "../result.js";
import { TEST_NAMES, describeDetectable, describeEmulated, figuresOf } from "./figures.js";

const WIDTH = 96;

/** A name with a line break in it must not be able to forge a verdict's line. */
function oneLine(text: string): string {
  return text.replace(/\s+/g, " ");
}

function wrap(text: string, indent: string): string {
  const lines = [""];
  for (const word of oneLine(text).split(" ")) {
    if (lines.at(-1)!.length + word.length > WIDTH - indent.length) lines.push("");
    lines[lines.length - 1] += `${word} `;
  }
  return lines.map((line, at) => `${indent}${at > 0 ? "  " : ""}${line.trimEnd()}`).join("\n");
}

export function renderPair(pair: PairResult): string {
  const heading = oneLine(`${pair.target} against ${pair.reference}`);
  const detectable = describeDetectable(pair);
  return [
    `${pair.verdict.toUpperCase()}  ${heading}`,
    `      ${oneLine(pair.method)}`,
    ...figuresOf(pair).map(([name, value]) => `      ${name.padEnd(14)} ${value}`),
    ...(detectable ? [wrap(detectable, "      ")] : []),
    ...pair.faults.flatMap(({ kind, subkind, finding, remedy }) => [
      wrap(`${subkind ?? kind}: ${finding}`, "      "),
      wrap(`Remedy: ${remedy}`, "        "),
    ]),
    ...pair.notes.map((note) => wrap(`Note: ${note}`, "      ")),
  ].join("\n");
}

/** The verdict for a terminal. */
export function renderVerdict(result: SyncResult): string {
  const total = `${TEST_NAMES[result.settings.test]}: ${result.verdict.toUpperCase()}`;
  const emulated = describeEmulated(result);
  const isRelative = result.verdict === "pass" && result.pairs.some((pair) => pair.isRelative);
  return [
    ...result.pairs.map(renderPair),
    ...(emulated ? [wrap(emulated, "")] : []),
    isRelative ? `${total} (only relative to the reference)` : total,
  ].join("\n\n");
}
