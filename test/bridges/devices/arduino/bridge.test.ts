import { expect, test } from "vitest";
import { bridge as arduino } from "../../../../bridges/devices/arduino/device.js";
import { EmulatedUno } from "../../../../bridges/devices/arduino/emulated-uno.js";
import { EDGE_LANE, driveWave, encodeEdgeNote } from "../../../../bridges/devices/arduino/wave.js";
import { runFrames } from "../../../../bridges/runtime/run-frames.js";
import { edgeSeconds } from "../../../../bridges/emulation/test-wave.js";
import { SimulatedClock } from "../../../../core/simulated-clock.js";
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

async function startBoth(name: string, emulation: object, settings: object = {}) {
  const board = await emulatorForTest("arduino", { noise: 0, ...emulation });
  const options = { name, settings: { ...board.bridgeSettings, ...settings } };
  return { board, ...(await bridgeForTest("arduino", options)) };
}

test.each([{ pins: ["A0", "A1", "A2", "A3", "A4"] }, { lines: true }])(
  "a board with a wrong clock stays on the wave: %j",
  async (route) => {
    const emulation = { ...route, wave: "square", driftPpm: 3000 };
    const { streams, status } = await simulateBridge("arduino", emulation, 60);
    expect(status.timing!.lostSamples).toBe(0);
    expect(status.timing!.recordedRateHz).toBeCloseTo(100.3, 1);
    const [stamps, values] = [stampsOf(streams[0]!), channelOf(streams[0]!, 0)];
    const lagsSeconds = [...stamps]
      .filter((_, at) => at > 500 && values[at]! > 512 && values[at - 1]! < 512)
      .map((seconds) => seconds - Math.round(seconds));
    expect(lagsSeconds.length).toBeGreaterThan(50);
    expect(Math.min(...lagsSeconds)).toBeGreaterThan(-0.001);
    expect(Math.max(...lagsSeconds)).toBeLessThan(0.011);
  },
);

test("the figures of a true clock show the jitter of arrivals, and little in the fit", async () => {
  const { status } = await simulateBridge("arduino", { driftPpm: 0, jitterMs: 4 }, 60);
  expect(status.timing!.qualityPercent).toBeCloseTo(100, 1);
  expect(status.timing!.arrivalErrorMs).toBeGreaterThan(2);
  expect(status.timing!.stampErrorMs).toBeLessThan(0.5);
});

test("an output is set at the start, changed live, and set again after a pulled plug", async () => {
  const settings = { pins: ["A0", "D2", "D3"], pullUp: ["D3"], pwm: ["D9=25"] };
  const { board, bridge } = await startBoth("outputs", { jumper: "D9" }, settings);
  const stream = await listenTo("outputs");
  const untilLast = (...wanted: number[]) =>
    until(() => wanted.every((value, channel) => channelOf(stream, channel).at(-1) === value));
  await untilLast(257, 0, 1);
  bridge.command({ kind: "write", pin: 9, high: true });
  await untilLast(1023, 1, 1);
  bridge.command({ kind: "pwm", pin: 9, dutyPercent: 0 });
  await untilLast(0, 0, 1);

  expect(() => bridge.command({ kind: "pwm", pin: 8, dutyPercent: 5 })).toThrow(/D3, D5, D6, D9/);
  expect(() => bridge.command({ kind: "write", pin: 2, high: true })).toThrow(/being recorded/);
  expect(() => bridge.command({ kind: "write", pin: 14, high: true })).toThrow(/read as A0/);
  expect(() => bridge.command({ kind: "servo" })).toThrow(/Unknown command/);

  await board.setPlugged(false);
  await board.setPlugged(true);
  await untilLast(257, 0, 1);
});

test("the wave pin moves, and each edge is a marker", async () => {
  await startBoth("wave", { jumper: "D8" }, { wavePin: "D8", waveHz: 5 });
  const [signal, edges] = await Promise.all([listenTo("wave"), listenTo("wave-edges")]);
  await edges.untilSamples(4);
  await until(() => [0, 1023].every((level) => channelOf(signal, 0).includes(level)));
  expect(edges.blocks.flatMap(({ values }) => values).join(" ")).toContain("rising falling rising");
});

test.each([
  [{}, true],
  [{ jumper: "D8" }, false],
])(
  "on an emulated board with %j, edges keep their planned times: %s",
  async (wiring, isPlanned) => {
    const name = `planned ${isPlanned}`;
    await startBoth(name, wiring, { wavePin: "D8", waveHz: 5 });
    const edges = await listenTo(`${name}-edges`);
    await edges.untilSamples(3);
    const offSeconds = [...stampsOf(edges)].map((at) => Math.abs(at - Math.round(at * 10) / 10));
    expect(Math.max(...offSeconds) < 1e-6).toBe(isPlanned);
  },
);

test("the latency of the inputs does not move an edge's marker", async () => {
  const { streams } = await runFrames(
    arduino,
    { device: "arduino", settings: { port: "COM4", wavePin: "D8" }, latencyMs: 20 },
    [
      { kind: "bytes", hostSeconds: 4, lane: 0, bytes: Buffer.from("f06e000000f7", "hex") },
      { kind: "bytes", hostSeconds: 5, lane: EDGE_LANE, bytes: encodeEdgeNote(true, 5.001) },
    ],
  );
  expect([...stampsOf(streams.find(({ spec }) => spec.name === "Arduino-edges")!)]).toEqual([
    5.001,
  ]);
});

test("the coded wave's edges are driven on time", () => {
  const clock = new SimulatedClock(10.4);
  const wave = { shape: "coded", periodSeconds: 1 } as const;
  const edges: unknown[] = [];
  const stop = driveWave(clock, wave, (high) => edges.push([clock.nowSeconds(), high]));
  clock.advance(2.5);
  stop();
  clock.advance(5);
  expect(edges).toEqual(
    [22, 23, 24, 25].map((edge) => [expect.closeTo(edgeSeconds(wave, edge), 9), edge % 2 === 0]),
  );
});

test("text lines are recognised unasked, and with no rate are an irregular stream", async () => {
  await startBoth("text", { lines: true }, { rate: undefined, lines: undefined });
  const stream = await listenTo("text");
  await stream.untilSamples(5);
  expect(stream.spec).toMatchObject({ nominalRateHz: 0, channelCount: 2 });
});

test("a board that answers nothing but its name is taken for an Uno", async () => {
  const port = await serialDeviceForTest((bytes, send) => {
    if (bytes.includes(0x79)) send(hex("F0790201F7"));
    // The bridge asks for the levels each second.
    if (bytes.includes(0xd0)) send(hex("900400 E00004"));
  });
  const settings = { port, pins: ["A0", "D2"] };
  const { notices } = await bridgeForTest("arduino", { name: "old", settings });
  const stream = await listenTo("old");
  await stream.untilSamples(1);
  expect([channelOf(stream, 0)[0], channelOf(stream, 1)[0]]).toEqual([512, 1]);
  expect(notices[0]).toMatch(/assumed to be an Uno/);
});

test("a board that restarts on an open port is set up again, and the user is told", async () => {
  const uno = new EmulatedUno({ counts: () => 512, isHigh: () => undefined, onOutput() {} });
  let toHost!: (bytes: Uint8Array) => void;
  const port = await serialDeviceForTest((bytes, send) => {
    toHost = send;
    send(Uint8Array.from([...uno.receive(bytes, 0), ...uno.round(0)]));
  });
  const { bridge, notices } = await bridgeForTest("arduino", { settings: { port, lines: false } });
  await bridge.began;
  await until(() => {
    toHost(Uint8Array.from(uno.receive(hex("FF F079F7"), 0)));
    return notices.some((notice) => notice.includes("has restarted"));
  });
  await until(() => bridge.status().reconnections > 0);
});

test("a sketch that is not Firmata is named, and waited for", async () => {
  const { bridge } = await startBoth("other", { lines: true }, { lines: false, readySeconds: 1 });
  expect(await until(() => bridge.status().problem)).toMatch(/Upload StandardFirmata.*--lines/);
  await expect(bridge.stop()).resolves.toBeUndefined();
});

test.each([
  [{}, { pins: ["A7"] }, /no A7\. Choose from: A0, A1/],
  [{}, { write: ["D1=1"] }, /D1 cannot be an output/],
  [{}, { formula: ["A0=y"] }, /"y" is not allowed/],
])("a board %j with the settings %j ends the bridge", async (emulation, settings, message) => {
  const { bridge } = await startBoth("refused", emulation, settings);
  await expect(bridge.ended).rejects.toThrow(message);
});
