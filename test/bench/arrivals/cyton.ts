import { bridge } from "../../../bridges/devices/cyton/device.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { joinNumbers } from "../../../core/stream/samples.js";
import { stampWithHindsight } from "../../../core/timing/hindsight.js";
import { readCytonLog } from "../../interop/cyton/real-log.js";
import { printComparison } from "./compare.js";

export async function compareCyton(samplesFolder: string): Promise<void> {
  const { arrivalSeconds, frames } = readCytonLog(samplesFolder);
  const options = { device: "cyton", settings: { port: "log" } };
  const { streams } = await runFrames(bridge, options, frames);
  // The log has no loss.
  const sampleNumbers = arrivalSeconds.map((_, at) => at);
  const log = { arrivalSeconds, ticks: sampleNumbers.map((at) => at % 256) };
  const clock = { nominalRateHz: 250, ticksPerSample: 1, tickWrap: 256 };
  printComparison("OpenBCI Cyton", {
    sampleNumbers,
    arrivalSeconds,
    rules: {
      "On arrival (BrainFlow's rule)": arrivalSeconds,
      "Counting samples at 250 Hz": sampleNumbers.map((at) => arrivalSeconds[0]! + at / 250),
      "driftlock, live": joinNumbers(streams[0]!.blocks.map((block) => block.stampsSeconds)),
      "driftlock, with hindsight": stampWithHindsight(log, clock).stampsSeconds,
    },
  });
}
