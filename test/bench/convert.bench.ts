// Converts a large recording with the real command, and reports each process's peak memory.
// CONVERT_GB sets the size, and CONVERT_TO the cases, such as `h5,csv` or `all`.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CHANNELS, makeLargeRecording, runMeasured } from "./large-recording.js";

const GOAL_MB = 300;
const RATE_HZ = 2000;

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
  mkdirSync(outputs);
  const { cpuSeconds, peakMb, failure } = runMeasured(folder, [
    "convert",
    input,
    join(outputs, output!),
    ...flags,
  ]);
  const bytes = readdirSync(outputs).reduce(
    (sum, file) => sum + statSync(join(outputs, file)).size,
    0,
  );
  rmSync(outputs, { recursive: true });
  const verdict = peakMb < GOAL_MB ? "met" : "missed";
  const outcome = failure ? `failed: ${failure}` : verdict;
  const cells = [
    CASES[name]!.join(" "),
    (bytes / 1e9).toFixed(2),
    cpuSeconds.toFixed(0),
    peakMb.toFixed(0),
    outcome,
  ];
  return `| ${cells.join(" | ")} |`;
}

const wanted = process.env.CONVERT_TO ?? QUICK_CASES;
const names = wanted === "all" ? Object.keys(CASES) : wanted.split(",");
const unknown = names.find((name) => !CASES[name]);
if (unknown)
  throw new Error(`There is no case "${unknown}". Choose from: ${Object.keys(CASES).join()}.`);
const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const input = join(folder, "large.xdf");
  const bytes = Number(process.env.CONVERT_GB ?? 2) * 1e9;
  await makeLargeRecording(input, RATE_HZ, () => statSync(input).size >= bytes);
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
