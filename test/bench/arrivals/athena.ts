import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readAthena } from "../../../bridges/devices/muse/athena.js";
import { bridge } from "../../../bridges/devices/muse/device.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { joinNumbers } from "../../../core/stream/samples.js";
import { stampWithHindsight } from "../../../core/timing/hindsight.js";
import { readAthenaFile } from "../../interop/ble/athena-file.js";
import { printComparison } from "./compare.js";

/** Those of the older firmware. On the newer one muse-lsl loses samples, so its stamps cannot be paired. */
const CAPTURES = ["p21-60s", "p1034-60s", "p1035-60s"];
const PYTHON = process.platform === "win32" ? ".venv/Scripts/python.exe" : ".venv/bin/python";

type Frames = ReturnType<typeof readAthenaFile>;

/** muse-lsl's own code, run on the logged times. */
function stampsOfMuseLsl(frames: Frames): number[] {
  const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
  try {
    const path = join(folder, "arrivals.json");
    const arrivals = frames.map(({ hostSeconds, bytes }) => [hostSeconds, bytes.toString("hex")]);
    writeFileSync(path, JSON.stringify([["athena_stamps", arrivals]]));
    const text = execFileSync(PYTHON, ["test/interop/ble/judges.py", path], { encoding: "utf8" });
    return (JSON.parse(text) as number[][])[0]!;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function compareAthena(samplesFolder: string): Promise<void> {
  for (const name of CAPTURES) {
    const frames = readAthenaFile(samplesFolder, name);
    const { streams } = await runFrames(bridge, { device: "muse", settings: {} }, frames);
    const arrivalSeconds = frames.flatMap(({ hostSeconds, bytes }) =>
      readAthena(bytes, false).blocks.flatMap(({ sensor, values, channelCount }) =>
        Array<number>(sensor === "eeg" ? values.length / channelCount : 0).fill(hostSeconds),
      ),
    );
    // The captures have no loss.
    const sampleNumbers = arrivalSeconds.map((_, at) => at);
    const theirs = stampsOfMuseLsl(frames);
    if (theirs.length !== sampleNumbers.length)
      throw new Error(`muse-lsl lost samples of ${name}.`);
    const clock = { nominalRateHz: 256, ticksPerSample: 1 };
    const log = { arrivalSeconds, ticks: sampleNumbers };
    printComparison(`Muse S Athena, ${name}`, {
      sampleNumbers,
      arrivalSeconds,
      rules: {
        "On arrival": arrivalSeconds,
        "muse-lsl 2.5.3": theirs,
        "driftlock, live": joinNumbers(streams[0]!.blocks.map((block) => block.stampsSeconds)),
        "driftlock, with hindsight": stampWithHindsight(log, clock).stampsSeconds,
      },
    });
  }
}
