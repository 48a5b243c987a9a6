// Converts a large recording with the real command, and reports each process's peak memory.
// CONVERT_GB sets the size, and CONVERT_TO the cases, such as `h5,csv` or `all`.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { writeXdfFile } from "../../core/formats/xdf/write.js";
import { seededRandom } from "../../core/random.js";
import { describeStream, headerOf, type StreamDescription } from "../../core/stream/header.js";

const GOAL_MB = 300;
const CHANNELS = 64;
const RATE_HZ = 2000;
const CHUNK_SAMPLES = 200;
/** Its clock is wrong, so that EDF and the merge have to resample. */
const TRUE_RATE_HZ = 2000.1;
const GSR_SAMPLES_PER_CHUNK = 5;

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

function header(description: Omit<StreamDescription, "channels">, channelCount: number) {
  const channels = Array.from({ length: channelCount }, (_, index) => ({ label: `C${index}` }));
  return headerOf(describeStream({ ...description, channels }));
}

async function makeRecording(path: string, bytes: number): Promise<void> {
  const random = seededRandom(1);
  const noise = new Float32Array(64 * CHUNK_SAMPLES * CHANNELS).map(() => 20 * random.normal());
  const chunkSeconds = CHUNK_SAMPLES / TRUE_RATE_HZ;
  const stamps = (count: number, chunk: number) =>
    new Float64Array(count).map((_, at) => 1000 + (chunk + at / count) * chunkSeconds);
  const valuesPerChunk = CHUNK_SAMPLES * CHANNELS;
  await writeXdfFile(path, {}, async (encoder, pace) => {
    encoder.addStream(
      1,
      header({ name: "EEG", type: "EEG", format: "float32", nominalRateHz: RATE_HZ }, CHANNELS),
    );
    encoder.addStream(
      2,
      header({ name: "GSR", type: "GSR", format: "float32", nominalRateHz: 50 }, 1),
    );
    encoder.addStream(
      3,
      header({ name: "Events", type: "Markers", format: "string", nominalRateHz: 0 }, 1),
    );
    for (let chunk = 0; chunk % 10 > 0 || statSync(path).size < bytes; chunk++) {
      const from = (chunk * 4999) % (noise.length - valuesPerChunk);
      const values = noise.subarray(from, from + valuesPerChunk);
      encoder.addBlock(1, { stampsSeconds: stamps(CHUNK_SAMPLES, chunk), values });
      encoder.addBlock(2, {
        stampsSeconds: stamps(GSR_SAMPLES_PER_CHUNK, chunk),
        values: values.subarray(0, GSR_SAMPLES_PER_CHUNK),
      });
      if (chunk % 10 === 0) encoder.addBlock(3, { stampsSeconds: stamps(1, chunk), values: ["4"] });
      for (const id of chunk % 50 === 0 ? [1, 2, 3] : []) {
        encoder.addClockOffset(id, { senderSeconds: stamps(1, chunk)[0]!, offsetSeconds: 0.5 });
      }
      await pace();
    }
  });
}

/** Loaded before the command. Worker threads load it too, and the last report counts. */
const REPORTER = `process.on("exit", () => console.log("\\nusage", JSON.stringify(process.resourceUsage())));`;

function convert(folder: string, input: string, name: string): string {
  const [output, ...flags] = CASES[name]!;
  const outputs = join(folder, name);
  mkdirSync(outputs);
  const reporter = pathToFileURL(join(folder, "usage.mjs")).href;
  const command = ["dist/app/cli/main.js", "convert", input, join(outputs, output!), ...flags];
  const run = spawnSync(process.execPath, ["--import", reporter, ...command], { encoding: "utf8" });
  const usage = JSON.parse(run.stdout.split("\nusage").at(-1)!) as NodeJS.ResourceUsage;
  const bytes = readdirSync(outputs).reduce(
    (sum, file) => sum + statSync(join(outputs, file)).size,
    0,
  );
  rmSync(outputs, { recursive: true });
  const peakMb = (usage.maxRSS * 1024) / 1e6;
  const cpuSeconds = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  const verdict = peakMb < GOAL_MB ? "met" : "missed";
  const outcome = run.status === 0 ? verdict : `failed: ${run.stderr.trim().split("\n").at(-1)}`;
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
  writeFileSync(join(folder, "usage.mjs"), REPORTER);
  await makeRecording(input, Number(process.env.CONVERT_GB ?? 2) * 1e9);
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
