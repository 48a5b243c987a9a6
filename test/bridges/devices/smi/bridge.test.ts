import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { createStimulus } from "../../../../bridges/emulation/stimulus.js";
import { bindUdp } from "../../../../bridges/devices/smi/udp.js";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  listenTo,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { scratchPath } from "../../../support/scratch.js";
import { until } from "../../../support/wait.js";

test.each([30, 250])("at %i Hz, gaze is (0, 0) just while the eyes are closed", async (rateHz) => {
  const emulation = { rateHz, blinks: true, driftPpm: 400, lossPercent: 2, outage: ["20:3"] };
  const { streams } = await simulateBridge("smi", emulation, 45);
  const [stamps, x, y] = [stampsOf(streams[0]), channelOf(streams[0], 0), channelOf(streams[0], 1)];
  const { eyesClosed } = createStimulus({ wave: "off", waveHz: 1, blinks: true, noise: 1 });
  const wrong = stamps.filter((stamp, index) =>
    [-0.003, 0.003].every((slack) => eyesClosed(stamp + slack) !== (x[index] + y[index] === 0)),
  );
  expect(x.filter((value) => value === 0).length).toBeGreaterThan(2 * rateHz);
  expect([...wrong]).toEqual([]);
});

test("over UDP, one stream at the asked rate outlasts a pulled tracker", async () => {
  const tracker = await emulatorForTest("smi", { rateHz: 120 });
  const settings = { library: "unused.dll", ...tracker.bridgeSettings, rateHz: 60 };
  const { bridge } = await bridgeForTest("smi", { settings });
  const stream = await listenTo("iViewX");
  await stream.untilSamples(10);
  expect(bridge.status()).toMatchObject({ discardedBytes: 0, timing: { nominalRateHz: 60 } });
  await tracker.setPlugged(false);
  await until(() => bridge.status().state === "reconnecting");
  await tracker.setPlugged(true);
  await until(() => bridge.status().reconnections >= 1);
  await stream.untilSamples(stream.count() + 10);
  expect(bridge.status().timing?.lostSamples).toBeGreaterThan(2 * 60);
});

async function takePort() {
  const socket = await bindUdp("127.0.0.1", 0, "");
  onTestFinished(() => void socket.close());
  return socket.address().port;
}

test("a server that sends to another port is reported with the remedy", async () => {
  const tracker = await emulatorForTest("smi", { sendPort: await takePort() });
  const settings = { ...tracker.bridgeSettings, listenPort: 0 };
  const { bridge } = await bridgeForTest("smi", { settings });
  expect(await until(() => bridge.status().problem)).toMatch(/No iView X server.*send to this/);
});

test("a port that is taken, and a library that is missing, are named", async () => {
  const port = await takePort();
  for (const [settings, words] of [
    [{ route: "udp", serverPort: port, listenPort: port }, `Cannot listen on UDP port ${port}`],
    [{ library: scratchPath("iViewXAPI64.dll") }, /Cannot load .*iViewXAPI64.dll.*--library/],
  ] as const) {
    const { bridge } = await bridgeForTest("smi", { settings });
    await expect(bridge.ended).rejects.toThrow(words);
  }
});

test("a 32-bit library is named as such, with the way out", async () => {
  const library = scratchPath("myGazeAPI.dll");
  const bytes = Buffer.alloc(256);
  bytes.write("MZ");
  bytes.writeUInt32LE(128, 0x3c);
  bytes.write("PE\0\0\x4c\x01", 128, "latin1");
  writeFileSync(library, bytes);
  const { bridge } = await bridgeForTest("smi", { settings: { route: "mygaze-api", library } });
  await expect(bridge.ended).rejects.toThrow(/32-bit library.*with a 32-bit Node/);
});
