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
const CLOCK = { nominalRateHz: 256, ticksPerSample: 1, tickWrap: 1024 };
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

/** `lost` says which of the capture's packets to leave out. The captures themselves have no loss. */
async function compare(title: string, all: Frames, lost: (packet: number) => boolean) {
  const packetOfSample = all.flatMap(({ bytes }, packet) =>
    readAthena(bytes, false).blocks.flatMap(({ sensor, values, channelCount }) =>
      Array<number>(sensor === "eeg" ? values.length / channelCount : 0).fill(packet),
    ),
  );
  const sampleNumbers = Float64Array.from(packetOfSample.keys()).filter(
    (at) => !lost(packetOfSample[at]!),
  );
  const arrivalSeconds = sampleNumbers.map((at) => all[packetOfSample[at]!]!.hostSeconds);
  const frames = all.filter((_, packet) => !lost(packet));
  const { streams } = await runFrames(bridge, { device: "muse", settings: {} }, frames);
  const theirs = stampsOfMuseLsl(frames);
  if (theirs.length !== sampleNumbers.length) throw new Error(`muse-lsl lost samples of ${title}.`);
  const log = { arrivalSeconds, ticks: sampleNumbers.map((at) => at % CLOCK.tickWrap) };
  const rules = {
    "On arrival": arrivalSeconds,
    "muse-lsl 2.5.3": theirs,
    "driftlock, live": joinNumbers(streams[0]!.blocks.map((block) => block.stampsSeconds)),
    "driftlock, with hindsight": stampWithHindsight(log, CLOCK).stampsSeconds,
  };
  printComparison(`Muse S Athena, ${title}`, { sampleNumbers, arrivalSeconds, rules });
  // No sample can have been taken after it arrived, so such a stamp is wrong for certain.
  const shares = Object.entries(rules).map(([label, stamps]) => {
    const { length } = arrivalSeconds.filter((seconds, at) => stamps[at]! > seconds + 0.001);
    return `${label} ${((100 * length) / arrivalSeconds.length).toFixed(1)} %`;
  });
  console.log(`Stamped over 1 ms after their arrival: ${shares.slice(1).join("; ")}\n`);
}

export async function compareAthena(samplesFolder: string): Promise<void> {
  for (const name of CAPTURES)
    await compare(name, readAthenaFile(samplesFolder, name), () => false);
  const first = readAthenaFile(samplesFolder, CAPTURES[0]!);
  await compare(`${CAPTURES[0]} less every 100th packet`, first, (packet) => packet % 100 === 99);
}
