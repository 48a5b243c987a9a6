import { expect, test } from "vitest";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  listenTo,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { until } from "../../../support/wait.js";

test.each([
  { model: "shimmer3" },
  { model: "shimmer3", firmware: "0.5.0" },
  { model: "shimmer3r", statusSeconds: 1 },
])("the wave's edges keep their time through drift, wraps and an outage: %o", async (device) => {
  const faults = { driftPpm: 300, lossPercent: 1, outage: ["20.1:4.7"] };
  const { streams, status } = await simulateBridge(
    "shimmer",
    { ...device, ...faults, wave: "square" },
    60,
  );
  const [stamps, wave] = [stampsOf(streams[0]), channelOf(streams[0], 0)];
  const errorsMs = Array.from(stamps).flatMap((stamp, index) => {
    const share = (1500 - wave[index]) / (wave[index + 1] - wave[index]);
    const stepSeconds = stamps[index + 1] - stamp;
    if (!(share >= 0 && share < 1 && stepSeconds < 0.01 && stamp > 1005)) return [];
    const edgeSeconds = stamp + share * stepSeconds;
    return Math.abs(edgeSeconds - Math.round(edgeSeconds * 2) / 2) * 1000;
  });
  expect(errorsMs.length).toBeGreaterThan(90);
  expect(Math.max(...errorsMs)).toBeLessThan(3);
  expect(status.discardedBytes).toBe(0);
  expect(status.timing?.lostSamples).toBeGreaterThan(4.7 * 128);
});

test.each(process.platform === "win32" ? [false] : [false, true])(
  "one stream outlasts a pulled device (pty %s)",
  async (pty) => {
    const device = await emulatorForTest("shimmer", { pty });
    const name = `Wrist-${pty}`;
    const { bridge } = await bridgeForTest("shimmer", { name, settings: device.bridgeSettings });
    const stream = await listenTo(name);
    await stream.untilSamples(20);
    await device.setPlugged(false);
    await until(() => bridge.status().state === "reconnecting");
    await device.setPlugged(true);
    await until(() => bridge.status().state === "streaming");
    await stream.untilSamples(stream.count() + 40);
    const stamps = Array.from(stampsOf(stream));
    const steps = stamps.slice(1).map((stamp, index) => stamp - stamps[index]);
    expect(Math.min(...steps)).toBeGreaterThan(0);
    expect(Math.max(...steps)).toBeGreaterThan(0.25);
    expect(stream.spec).toMatchObject({ type: "GSR", nominalRateHz: 128, channelCount: 4 });
  },
);

test("with neither a port nor a BLE name, the user is asked for one", async () => {
  await expect(bridgeForTest("shimmer", {})).rejects.toThrow(/--port.*--ble/);
});
