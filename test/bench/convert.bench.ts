// Converts a large recording with the real command, and reports each process's peak memory.
// CONVERT_GB sets the size, and CONVERT_TO the cases, such as `h5,csv` or `all`.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DRIFTLOCK, chosenCases, measure } from "./convert/measure.js";
import { CHANNELS, makeRecording } from "./convert/recording.js";

const GOAL_MB = 300;
const RATE_HZ = 2000;
/** Values of 4 bytes, and a stamp with its tag. */
const BYTES_PER_SECOND = RATE_HZ * (4 * CHANNELS + 9);

/** What follows `convert IN`. */
const CASES: Record<string, string[]> = {
  xdf: ["out.xdf"],
  h5: ["out.h5", "--verify"],
  mat: ["out.mat"],
  xdfz: ["out.xdfz"],
  clis: ["out.clis"],
  bzip2: ["out.clis", "--compression", "bzip2"],
  edf: ["out.edf"],
  csv: ["out.csv"],
  merge: ["out.csv", "--merge", "--rate", "100"],
  // All of it would be more than a workbook holds.
  xlsx: ["out.xlsx", "--channel", "EEG:0,1,2,3"],
};
/** The others take several minutes each. */
const QUICK_CASES = "xdf,h5,mat";

function convert(folder: string, input: string, name: string): string {
  const [output, ...flags] = CASES[name]!;
  const outputs = join(folder, name);
  const command = [...DRIFTLOCK, "convert", input, join(outputs, output!), ...flags];
  const { outputBytes, cpuSeconds, peakMb } = measure(command, outputs);
  const cells = [
    CASES[name]!.join(" "),
    (outputBytes / 1e9).toFixed(2),
    cpuSeconds.toFixed(0),
    peakMb.toFixed(0),
    peakMb < GOAL_MB ? "met" : "missed",
  ];
  return `| ${cells.join(" | ")} |`;
}

const names = chosenCases(Object.keys(CASES), QUICK_CASES);
const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const input = join(folder, "large.xdf");
  const seconds = (Number(process.env.CONVERT_GB ?? 2) * 1e9) / BYTES_PER_SECOND;
  await makeRecording(input, { seconds, rateHz: RATE_HZ, hasGsr: true });
  const gigabytes = (statSync(input).size / 1e9).toFixed(2);
  console.log(
    `${gigabytes} GB of XDF: ${CHANNELS} channels at ${RATE_HZ} Hz, one at 50 Hz, and markers.`,
  );
  console.log(`Goal: each conversion stays under ${GOAL_MB} MB of memory.\n`);
  console.log("| convert to | output GB | CPU s | peak MB | goal |\n|---|---|---|---|---|");
  for (const name of names) console.log(convert(folder, input, name));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
