// The clock fit's error and bound on many links, beside its peers' and in its first seconds, the modes' effects, and their cost.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { table } from "../../app/cli/output.js";
import { besidePeers, firstSeconds } from "./timing/accuracy.js";
import { families } from "./timing/families.js";
import { effectsOfModes } from "./timing/modes.js";
import { speed } from "./timing/speed.js";

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  for (const measure of [families, besidePeers, firstSeconds, effectsOfModes, speed]) {
    console.log(`${table(await measure(folder))}\n`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
