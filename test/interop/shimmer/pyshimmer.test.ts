import { expect, test } from "vitest";
import { emulatorForTest } from "../../support/bridges.js";
import { askPython } from "../peers.js";

test.skipIf(process.platform === "win32")("pyshimmer drives the emulator", async () => {
  const emulation = { pty: true, wave: "square", statusSeconds: 0.2 };
  const { address } = await emulatorForTest("shimmer", emulation);
  const { columns, ...answers } = await askPython("shimmer/drive_emulator.py", [address]);
  expect(answers).toEqual({
    firmware: "LogAndStream",
    rateHz: 256,
    clockSeconds: 1_700_000_000,
    batteryVolts: expect.closeTo(4.03, 1),
    wasStreaming: true,
    isStreaming: false,
  });
  const ticks: number[] = columns.TIMESTAMP;
  const steps = ticks.slice(1).map((tick, index) => (tick - ticks[index]) & 0xffffff);
  expect(new Set(steps)).toEqual(new Set([128]));
  const spanOf = (name: string) => [Math.min(...columns[name]), Math.max(...columns[name])];
  const near = (...counts: number[]) => counts.map((count) => expect.closeTo(count, -2));
  expect(spanOf("EXTERNAL_ADC_7")).toEqual(near(341, 3754));
  expect(spanOf("ACCEL_LN_Z")).toEqual(near(2866, 2866));
  expect(spanOf("GYRO_MPU9150_X")).toEqual(near(0, 0));
  expect(columns.GSR_RAW.every((word: number) => [1, 2].includes(word >> 14))).toBe(true);
});
