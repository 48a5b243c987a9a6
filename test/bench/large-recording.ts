import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { writeXdfFile } from "../../core/formats/xdf/write.js";
import { seededRandom } from "../../core/random.js";
import { describeStream, headerOf, type StreamDescription } from "../../core/stream/header.js";

export const CHANNELS = 64;
/** Its clock is wrong, so that EDF and the merge have to resample. */
const CLOCK_ERROR = 1.00005;
const GSR_SAMPLES_PER_CHUNK = 5;

function header(description: Omit<StreamDescription, "channels">, channelCount: number) {
  const channels = Array.from({ length: channelCount }, (_, index) => ({ label: `C${index}` }));
  return headerOf(describeStream({ ...description, channels }));
}

/** EEG, skin conductance and a marker a second. `isEnough` is asked after each second. */
export async function makeLargeRecording(
  path: string,
  rateHz: number,
  isEnough: (seconds: number) => boolean,
): Promise<void> {
  const chunkSamples = rateHz / 10;
  const random = seededRandom(1);
  const noise = new Float32Array(64 * chunkSamples * CHANNELS).map(() => 20 * random.normal());
  const chunkSeconds = chunkSamples / (rateHz * CLOCK_ERROR);
  const stamps = (count: number, chunk: number) =>
    new Float64Array(count).map((_, at) => 1000 + (chunk + at / count) * chunkSeconds);
  const valuesPerChunk = chunkSamples * CHANNELS;
  await writeXdfFile(path, {}, async (encoder, pace) => {
    encoder.addStream(
      1,
      header({ name: "EEG", type: "EEG", format: "float32", nominalRateHz: rateHz }, CHANNELS),
    );
    encoder.addStream(
      2,
      header({ name: "GSR", type: "GSR", format: "float32", nominalRateHz: 50 }, 1),
    );
    encoder.addStream(
      3,
      header({ name: "Events", type: "Markers", format: "string", nominalRateHz: 0 }, 1),
    );
    for (let chunk = 0; chunk % 10 > 0 || !isEnough(chunk / 10); chunk++) {
      const from = (chunk * 4999) % (noise.length - valuesPerChunk);
      const values = noise.subarray(from, from + valuesPerChunk);
      encoder.addBlock(1, { stampsSeconds: stamps(chunkSamples, chunk), values });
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

/** Runs the real command in a process of its own. */
export function runMeasured(folder: string, words: string[]) {
  const reporter = join(folder, "usage.mjs");
  writeFileSync(reporter, REPORTER);
  const command = ["--import", pathToFileURL(reporter).href, "dist/app/cli/main.js", ...words];
  const run = spawnSync(process.execPath, command, { encoding: "utf8" });
  const usage = JSON.parse(run.stdout.split("\nusage").at(-1)!) as NodeJS.ResourceUsage;
  return {
    cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    peakMb: (usage.maxRSS * 1024) / 1e6,
    failure: run.status === 0 ? undefined : run.stderr.trim().split("\n").at(-1) || "no message",
  };
}
