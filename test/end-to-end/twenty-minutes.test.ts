import { expect, test } from "vitest";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { checkSync } from "../../sync-tests/check.js";
import { simulateBridge } from "../support/bridges.js";

const BENCH = { wave: "square" };

test("the demo's bench passes for 20 simulated minutes, and drifts by 10 s uncompensated", async () => {
  const amplifier = await simulateBridge("beplus", BENCH, 1200);
  const judge = async (compensation: "per-second" | "none") => {
    const emulation = { ...BENCH, trueRateHz: 126.8873, motionHz: 0 };
    const headset = await simulateBridge("emotiv", emulation, 1200, { compensation });
    const { pairs } = await checkSync(memoryRecording([...amplifier.streams, ...headset.streams]), {
      test: "square",
      reference: "BePlusLTM Time Marker",
      targets: ["EPOC:T7"],
    });
    return pairs[0];
  };

  const compensated = await judge("per-second");
  expect(compensated.verdict).toBe("pass");
  expect(compensated.matched).toBeGreaterThanOrEqual(1198);
  expect(Math.abs(compensated.driftPpm!)).toBeLessThan(1);

  const drifting = await judge("none");
  expect(drifting.verdict).toBe("fail");
  expect(Math.abs(drifting.driftPpm! + 8693)).toBeLessThan(2);
  expect(drifting.maxErrorMs).toBeGreaterThan(10_000);
});
