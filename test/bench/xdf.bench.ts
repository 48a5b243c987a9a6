// Reading XDF, beside pyxdf. Both synchronize the stamps and neither smooths them. The file is in
// the system's cache. Our times are of the whole process; pyxdf's leave out Python's start.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { table } from "../../app/cli/output.js";
import { writeXdfFile } from "../../core/formats/xdf/write.js";
import { seededRandom } from "../../core/random.js";
import { describeStream, headerOf } from "../../core/stream/header.js";
import { PYTHON, verdict } from "./lsl/programs.js";

const GOAL_MEGABYTES = 200;
const RATE_HZ = 1000;
/** As LabRecorder writes. */
const CHUNK_SAMPLES = RATE_HZ / 2;
const RUNS = 3;

const PYXDF = `import pyxdf, resource, sys, time
start = time.perf_counter()
streams, _ = pyxdf.load_xdf(sys.argv[1], dejitter_timestamps=False)
stamps, kilobytes = streams[0]["time_stamps"], resource.getrusage(0).ru_maxrss
print([time.perf_counter() - start, kilobytes, len(stamps), float(stamps[-1])])`;
const READ = `import { openXdf } from "./dist/core/formats/xdf/read.js";
const recording = await openXdf(process.argv[1]);
let [samples, last] = [0, NaN];
for await (const { stampsSeconds } of recording.blocks()) {
  samples += stampsSeconds.length;
  last = stampsSeconds.at(-1);
}
console.log(JSON.stringify({ streams: [{ samples, last }] }));`;
const TELL_MEMORY =
  'data:text/javascript,process.on("exit", () => console.log("kB", process.resourceUsage().maxRSS))';
const JOBS = [
  { title: "read", goal: 3, args: ["--input-type=module", "-e", READ] },
  { title: "info", goal: 10, args: ["dist/app/cli/main.js", "info", "--json"] },
];

async function makeFile(path: string, channelCount: number, bytes: number): Promise<void> {
  const random = seededRandom(1);
  const channels = Array.from({ length: channelCount }, (_, index) => ({ label: `E${index}` }));
  const basics = { name: "EEG", type: "EEG", format: "float32", nominalRateHz: RATE_HZ } as const;
  const values = Float32Array.from({ length: CHUNK_SAMPLES * channelCount }, random.normal);
  await writeXdfFile(path, {}, async (encoder, pace) => {
    encoder.addStream(1, headerOf(describeStream({ ...basics, channels })));
    for (let first = 0; first * (9 + 4 * channelCount) < bytes; first += CHUNK_SAMPLES) {
      const stampsSeconds = new Float64Array(CHUNK_SAMPLES).map((_, at) => (first + at) / RATE_HZ);
      encoder.addBlock(1, { stampsSeconds, values });
      const senderSeconds = first / RATE_HZ;
      const offsetSeconds = 5000 + 2e-5 * senderSeconds + 5e-5 * random.normal();
      if (senderSeconds % 5 === 0) encoder.addClockOffset(1, { senderSeconds, offsetSeconds });
      await pace();
    }
  });
}

function runOurs(args: string[], path: string) {
  const startMs = performance.now();
  const output = execFileSync(process.execPath, ["--import", TELL_MEMORY, ...args, path], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const seconds = (performance.now() - startMs) / 1000;
  const [json, kilobytes] = output.toString().split("\nkB ");
  return { seconds, megabytes: Number(kilobytes) * 1.024e-3, ...JSON.parse(json).streams[0] };
}

async function measure(path: string, channelCount: number, bytes: number) {
  await makeFile(path, channelCount, bytes);
  const peer = execFileSync(PYTHON, ["-c", PYXDF, path]).toString();
  const [peerSeconds, peerKilobytes, samples, last] = JSON.parse(peer);
  return JOBS.map((job) => {
    const runs = Array.from({ length: RUNS }, () => runOurs(job.args, path));
    const ours = runs.sort((a, b) => a.seconds - b.seconds)[(RUNS - 1) / 2];
    if (ours.samples !== samples || !(Math.abs(ours.last - last) < 1e-3)) {
      throw new Error(`${job.title} gives ${JSON.stringify(ours)}, and pyxdf gives ${peer}`);
    }
    const speed = peerSeconds / ours.seconds;
    const isMet = speed >= job.goal && ours.megabytes < GOAL_MEGABYTES;
    const row = [
      `${job.title}, ${bytes / 1e9} GB of ${channelCount} ch`,
      `${ours.seconds.toFixed(2)} s, ${ours.megabytes.toFixed(0)} MB`,
      `${peerSeconds.toFixed(2)} s, ${(peerKilobytes * 1.024e-3).toFixed(0)} MB`,
      `${speed.toFixed(1)} ×`,
      bytes === 1e9 ? `${job.goal} ×, under ${GOAL_MEGABYTES} MB: ${verdict(isMet)}` : "",
    ];
    return { ...job, ...ours, row };
  });
}

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const path = join(folder, "large.xdf");
  const small = await measure(path, 64, 1e8);
  const large = await measure(path, 64, 1e9);
  const wide = await measure(path, 256, 1e9);
  const rows = [...small, ...large, ...wide].map(({ row }) => row);
  console.log(table([["work", "driftlock", "pyxdf", "speed", "goal"], ...rows]), "\n");
  for (const [index, { title, seconds, megabytes }] of large.entries()) {
    const [time, memory] = [seconds / small[index].seconds, megabytes / small[index].megabytes];
    console.log(
      `${title} of 10 times the data: ${time.toFixed(1)} times the time, ` +
        `${memory.toFixed(1)} times the memory. At most 10: ${verdict(Math.max(time, memory) <= 10)}`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
