// Reports on an hour of 64 channels at 1 kHz with the real command.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeLargeRecording, runMeasured } from "./large-recording.js";

const GOAL = { cpuSeconds: 30, megabytes: 300 };

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const [input, page] = [join(folder, "hour.xdf"), join(folder, "hour.html")];
  await makeLargeRecording(input, 1000, (seconds) => seconds >= 3600);
  const { cpuSeconds, peakMb, failure } = runMeasured(folder, ["report", input, "--out", page]);
  if (failure) throw new Error(failure);
  const isMet = cpuSeconds < GOAL.cpuSeconds && peakMb < GOAL.megabytes;
  const cells = [
    (statSync(input).size / 1e9).toFixed(2),
    cpuSeconds.toFixed(1),
    peakMb.toFixed(0),
    (statSync(page).size / 1e3).toFixed(0),
    isMet ? "met" : "missed",
  ];
  console.log("An hour of 64 channels at 1 kHz, one at 50 Hz, and markers.");
  console.log(`Goal: under ${GOAL.cpuSeconds} s and ${GOAL.megabytes} MB of memory.\n`);
  console.log("| file GB | CPU s | peak MB | page kB | goal |\n|---|---|---|---|---|");
  console.log(`| ${cells.join(" | ")} |`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
