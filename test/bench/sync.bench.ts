// `sync check` on 20 minutes of streams as large as the heavyweight kit's, and `regress` on all fixtures.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { StreamInMemory } from "../../core/formats/memory-recording.js";
import { seededRandom } from "../../core/random.js";
import { edgeSeconds, waveLevel } from "../../bridges/emulation/test-wave.js";
import { median } from "../../core/statistics.js";
import { describeStream } from "../../core/stream/header.js";
import { recordStreams } from "../../sync-tests/regress/playback.js";
import { verdict } from "./lsl/programs.js";

const SECONDS = 1200;
const CHECK_GOAL_SECONDS = 2;
const REGRESS_GOAL_SECONDS = 60;
const WAVE = { shape: "square", periodSeconds: 1 } as const;

/** Noise on each channel, and on the last also the wave with mains hum. */
function signal(name: string, type: string, rateHz: number, channelCount: number): StreamInMemory {
  const random = seededRandom(channelCount);
  const channels = Array.from({ length: channelCount }, (_, at) => ({ label: `C${at}` }));
  const stampsSeconds = new Float64Array(SECONDS * rateHz).map((_, at) => 1000.1 + at / rateHz);
  const values = new Float32Array(stampsSeconds.length * channelCount).map(() => random.normal());
  stampsSeconds.forEach((seconds, at) => {
    const hum = 10 * Math.sin(2 * Math.PI * 50 * seconds);
    values[(at + 1) * channelCount - 1]! += 100 * waveLevel(WAVE, seconds, 2 / rateHz) + hum;
  });
  const spec = describeStream({ name, type, format: "float32", nominalRateHz: rateHz, channels });
  return { spec, blocks: [{ stampsSeconds, values }] };
}

function markers(): StreamInMemory {
  const stampsSeconds = new Float64Array(SECONDS).map((_, at) => edgeSeconds(WAVE, 2001 + 2 * at));
  const channels = [{ label: "event" }];
  return {
    spec: describeStream({
      name: "TTL",
      type: "Markers",
      format: "string",
      nominalRateHz: 0,
      channels,
    }),
    blocks: [{ stampsSeconds, values: new Array<string>(SECONDS).fill("TTL") }],
  };
}

const REPORT_CPU =
  "data:text/javascript,process.on('exit',()=>{const{user,system}=process.cpuUsage();console.error('cpu',(user+system)/1e6)})";

function measure(title: string, args: string[], rounds: number, goalSeconds: number): void {
  const main = "dist/app/cli/main.js";
  const runs = Array.from({ length: rounds }, () => {
    const startMs = performance.now();
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      ["--import", REPORT_CPU, main, ...args],
      { encoding: "utf8" },
    );
    if (status !== 0) throw new Error(`${title} ended with status ${status}:\n${stdout}${stderr}`);
    return {
      wall: (performance.now() - startMs) / 1000,
      cpu: Number(/cpu (\S+)/.exec(stderr)![1]),
    };
  });
  const [wall, cpu] = [median(runs.map((run) => run.wall)), median(runs.map((run) => run.cpu))];
  console.log(
    `${title}: ${wall.toFixed(2)} s (${cpu.toFixed(2)} s of CPU). ` +
      `Goal under ${goalSeconds} s: ${verdict(wall < goalSeconds)}`,
  );
}

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const path = join(folder, "heavyweight.xdf");
  const kit = [
    signal("EEG", "EEG", 256, 68),
    signal("Shimmer", "GSR", 256, 4),
    signal("Gaze", "Gaze", 60, 8),
  ];
  await recordStreams([markers(), ...kit], path);
  console.log(`The recording has ${(statSync(path).size / 1e6).toFixed(0)} MB.`);
  const check = ["sync", "check", path, "--reference", "TTL", "--report", join(folder, "r.html")];
  const named = [...check, "--target", "EEG:67", "Shimmer:3"];
  measure("sync check, channels named", named, 5, CHECK_GOAL_SECONDS);
  measure(
    "sync check, channels sought",
    [...check, "--target", "EEG", "Shimmer"],
    5,
    CHECK_GOAL_SECONDS,
  );
} finally {
  rmSync(folder, { recursive: true });
}
measure("regress", ["regress", "fixtures"], 1, REGRESS_GOAL_SECONDS);
