// Reports on an hour of 64 channels at 1 kHz with the real command.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DRIFTLOCK, measure } from "./convert/measure.js";
import { makeRecording } from "./convert/recording.js";

const GOAL = { cpuSeconds: 30, megabytes: 300 };

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const [input, pages] = [join(folder, "hour.xdf"), join(folder, "pages")];
  await makeRecording(input, { seconds: 3600, rateHz: 1000, hasGsr: true });
  const command = [...DRIFTLOCK, "report", input, "--out", join(pages, "hour.html")];
  const { cpuSeconds, peakMb, outputBytes } = measure(command, pages);
  const isMet = cpuSeconds < GOAL.cpuSeconds && peakMb < GOAL.megabytes;
  const cells = [
    (statSync(input).size / 1e9).toFixed(2),
    cpuSeconds.toFixed(1),
    peakMb.toFixed(0),
    (outputBytes / 1e3).toFixed(0),
    isMet ? "met" : "missed",
  ];
  console.log("An hour of 64 channels at 1 kHz, one at 50 Hz, and markers.");
  console.log(`Goal: under ${GOAL.cpuSeconds} s and ${GOAL.megabytes} MB of memory.\n`);
  console.log("| file GB | CPU s | peak MB | page kB | goal |\n|---|---|---|---|---|");
  console.log(`| ${cells.join(" | ")} |`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
