import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "vitest";
import { startProcess, type StartOptions } from "../support/processes.js";

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export const PYTHON = here(
  process.platform === "win32" ? "../../.venv/Scripts/python.exe" : "../../.venv/bin/python",
);

/** `script` is a path from test/interop. */
export function startPython(script: string, args: string[] = [], options?: StartOptions) {
  return startProcess(PYTHON, ["-u", here(script), ...args], options);
}

/** Runs a script that prints one JSON document, and returns that. */
export async function askPython(script: string, args: string[] = [], options?: StartOptions) {
  const { code, stdout, stderr } = await startPython(script, args, options).ended;
  if (code !== 0) throw new Error(`${script} failed:\n${stderr}`);
  return JSON.parse(stdout);
}

const referenceFolder = process.env.DRIFTLOCK_SAMPLES;

/** A test that reads other people's files. It is skipped, visibly, where DRIFTLOCK_SAMPLES is unset. */
export const testWithSamples = test.skipIf(!referenceFolder);

/** Such as `samples/xdf/minimal.xdf` or `traces/epoc-slow.csv.gz`. */
export function referencePath(path: string) {
  return join(referenceFolder ?? "", path);
}
