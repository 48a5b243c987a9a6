import { mkdtempSync } from "node:fs";
import { join } from "node:path";

/** A new empty folder, removed after the test file. */
export function scratchFolder() {
  return mkdtempSync(join(process.env.DRIFTLOCK_TEST_FOLDER!, "scratch-"));
}

export function scratchPath(name: string) {
  return join(scratchFolder(), name);
}
