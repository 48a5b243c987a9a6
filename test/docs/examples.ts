import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../support/scratch.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The page's programs, each a block that begins with its file name, and what they say they print. */
export function examplesOf(page: string) {
  const text = readFileSync(join(ROOT, "docs", page), "utf8");
  return [...text.matchAll(/```js\n(\/\/ (\S+)\n.*?)```/gs)].map(([, code, name]) => ({
    name,
    code,
    prints: [...code.matchAll(/\/\/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join(""),
  }));
}

/** A folder that holds the page's programs, and in which "driftlock" is this checkout. */
export function folderWithExamples(page: string) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules", "driftlock"), "junction");
  for (const { name, code } of examplesOf(page)) writeFileSync(join(folder, name), code);
  return folder;
}
