import { expect, test } from "vitest";
import { bridge as neurosky } from "../../../../bridges/devices/neurosky/device.js";
import { emulator } from "../../../../bridges/devices/neurosky/emulator.js";
import { runFrames } from "../../../../bridges/runtime/run-frames.js";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  listenTo,
  serialDeviceForTest,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { hex } from "../../../support/decoding.js";
import { until } from "../../../support/wait.js";

/** How far each edge of a 1 Hz square wave lies from its half second, once the fit has settled. */
function edgeErrorsMs(stream: Parameters<typeof stampsOf>[0]) {
  const [stamps, values] = [stampsOf(stream), channelOf(stream, 0)];
  return [...stamps]
    .filter((seconds, at) => seconds > 1020 && values[at]! > 100 !== values[at - 1]! > 100)
    .map((seconds) => 1000 * Math.abs(seconds - Math.round(2 * seconds) / 2));
}

test.each([{}, { dongle: true }, { connector: true }])(
  "a headset at 514.1 Hz stays on the wave: %j",
  async (route) => {
    const { streams, status } = await simulateBridge("neurosky", { ...route, wave: "square" }, 60);
    expect(status.timing!.trueRateHz).toBeCloseTo(514.1, 1);
    expect(status).toMatchObject({ discardedBytes: 0, timing: { lostSamples: 0 } });
    expect(edgeErrorsMs(streams[0]!).length).toBeGreaterThan(70);
    expect(Math.max(...edgeErrorsMs(streams[0]!))).toBeLessThan(4);
  },
);

test("bad checksums do not shift later time", async () => {
  const span = { startHostSeconds: 1000, durationSeconds: 60 };
  const simulation = emulator.simulate(emulator.settings.parse({ wave: "square" }), span);
  const frames = [...simulation.frames];
  const damaged = frames.filter((frame) => frame.kind === "bytes").filter((_, at) => at % 10 === 5);
  for (const { bytes } of damaged) bytes[7]! ^= 1;
  const { bridgeSettings: settings, latencyMs } = simulation;
  const run = await runFrames(neurosky, { device: "neurosky", settings, latencyMs }, frames);
  expect(run.status.timing!.lostSamples).toBe(damaged.length);
  expect(Math.max(...edgeErrorsMs(run.streams[0]!))).toBeLessThan(6);
});

test.each(["10:0.05", "10.2:0.6", "10:2.3"])(
  "time is right again after the outage %s",
  async (span) => {
    const emulation = { wave: "square", outage: [span] };
    const { streams, status } = await simulateBridge("neurosky", emulation, 60);
    const sentCount = Math.ceil((60 * 514.0992) / 16) * 16;
    expect(
      Math.abs(status.timing!.lostSamples - (sentCount - stampsOf(streams[0]!).length)),
    ).toBeLessThan(8);
    expect(Math.max(...edgeErrorsMs(streams[0]!))).toBeLessThan(6);
  },
);

test("attention swings across both colour limits, and is 0 off the head", async () => {
  const summaryOf = async (emulation: object) => {
    const { streams, status } = await simulateBridge("neurosky", emulation, 12);
    const summary = streams.find(({ spec }) => spec.name === "NeuroSky-summary")!;
    return { levels: channelOf(summary, 0), contactPercent: status.contactPercent };
  };
  const { levels, contactPercent } = await summaryOf({ attentionPeriodSeconds: 10 });
  expect(Math.max(...levels)).toBeGreaterThan(60);
  expect(Math.min(...levels)).toBeLessThan(40);
  expect(contactPercent).toBe(100);
  expect(await summaryOf({ poorSignal: 200 })).toEqual({
    levels: new Float64Array(12),
    contactPercent: 0,
  });
});

test("without compensation, a summary drifts with the sample before it", async () => {
  const { streams } = await simulateBridge("neurosky", {}, 5, { compensation: "none" });
  const summary = streams.find(({ spec }) => spec.name === "NeuroSky-summary")!;
  expect(stampsOf(summary)).toEqual(stampsOf(streams[0]!).filter((_, at) => at % 512 === 511));
});

test("the Connector's blinks are a stream", async () => {
  const { streams } = await simulateBridge("neurosky", { connector: true, blinks: true }, 30);
  expect(stampsOf(streams.find(({ spec }) => spec.name === "NeuroSky-blinks")!)).toHaveLength(10);
});

test.each([
  ["serial", {}],
  ["dongle", { dongle: true }],
  ["connector", { connector: true }],
])("the %s route streams live, and again after a pulled plug", async (name, route) => {
  const headset = await emulatorForTest("neurosky", route);
  const { bridge } = await bridgeForTest("neurosky", { name, settings: headset.bridgeSettings });
  const raw = await listenTo(name);
  await raw.untilSamples(50);
  await headset.setPlugged(false);
  await until(() => bridge.status().state === "reconnecting");
  await headset.setPlugged(true);
  await until(() => bridge.status().reconnections > 0);
  await raw.untilSamples(raw.count() + 50);
  expect(raw.spec).toMatchObject({ type: "EEG", nominalRateHz: 512, channelCount: 1 });
});

test("a dongle in standby is recognised unasked", async () => {
  const { address } = await emulatorForTest("neurosky", { dongle: true });
  const { bridge } = await bridgeForTest("neurosky", { settings: { port: address } });
  expect(await until(() => bridge.status().streams[0]?.sampleCount)).toBeGreaterThan(0);
});

test("a dongle that is silent until told to connect is found too", async () => {
  const [searching, connected, raw] = ["AAAA03D4010129", "AAAA04D0021234E7", "AAAA048002001865"];
  const written: number[] = [];
  const port = await serialDeviceForTest((bytes, send) => {
    written.push(...bytes);
    send(hex(searching + connected + raw));
  }, process.platform !== "win32");
  const { bridge } = await bridgeForTest("neurosky", { settings: { port } });
  await bridge.began;
  expect(written[0]).toBe(0xc2);
});

test("after a lost link a dongle is asked for the same headset, not for any", async () => {
  const dongle = await emulatorForTest("neurosky", { dongle: true, headsetId: "12AB" });
  const settings = { port: dongle.address, dongle: true };
  const { bridge, notices } = await bridgeForTest("neurosky", { settings });
  await bridge.began;
  await dongle.close();
  const listen = Number(new URL(dongle.address).port);
  await emulatorForTest("neurosky", { dongle: true, headsetId: "7777", listen });
  await until(() => notices.some((notice) => notice.includes("no headset 12ab")));
  expect(bridge.status().reconnections).toBe(0);
});

test("a dongle that does not find the chosen headset says so", async () => {
  const { bridgeSettings } = await emulatorForTest("neurosky", { dongle: true });
  const settings = { ...bridgeSettings, headsetId: "0001" };
  const { bridge, notices } = await bridgeForTest("neurosky", { settings });
  await until(() => notices.some((notice) => notice.includes("no headset 0001")));
  expect(bridge.status().streams[0]!.sampleCount).toBe(0);
});
