import { PinState } from "avr8js";
import { expect, test } from "vitest";
import { bridge as arduino } from "../../../bridges/devices/arduino/device.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { standardDeviation } from "../../../core/statistics.js";
import { bridgeForTest, channelOf, listenTo, stampsOf } from "../../support/bridges.js";
import { until } from "../../support/wait.js";
import { startRealUno } from "./real-uno.js";

async function connect(name: string, more: object) {
  const uno = await startRealUno();
  const settings = { port: uno.port, readySeconds: 90, ...more };
  const { bridge } = await bridgeForTest("arduino", { name, settings });
  await uno.runUntil(() => bridge.status().state !== "connecting");
  return { uno, bridge, settings };
}

test("five channels at 100 Hz lose nothing, through a real serial port", async () => {
  const { uno, bridge, settings } = await connect("five", { pins: ["A0", "A1", "A2", "A3", "A4"] });
  uno.volts.splice(0, 5, 0, 1, 2.5, 4, 5);
  await uno.run(6);
  const bytes = Buffer.from(uno.sent.map(({ byte }) => byte));
  const rounds = bytes.subarray(bytes.indexOf(Buffer.of(0xf0, 0x6e)), -2);
  const roundCount = rounds.filter((byte) => byte === 0xe4).length;
  expect(roundCount).toBeGreaterThanOrEqual(599);
  await until(() => bridge.status().streams[0]!.sampleCount >= roundCount);
  expect(bridge.status().streams[0]!.sampleCount).toBe(roundCount);
  expect(bridge.status().reconnections).toBe(0);

  // The emulated chip does not keep the host's pace, so timing is judged on the chip's own clock.
  const frames = uno.sent.map(({ seconds: hostSeconds, byte }) => ({
    kind: "bytes" as const,
    hostSeconds,
    lane: 0,
    bytes: Uint8Array.of(byte),
  }));
  const { streams, status } = await runFrames(arduino, { device: "arduino", settings }, frames);
  const last = [0, 1, 2, 3, 4].map((channel) => channelOf(streams[0]!, channel).at(-1));
  expect(last).toEqual([0, 204, 512, 819, 1023]);
  expect(status).toMatchObject({ discardedBytes: 0, timing: { lostSamples: 0 } });
  expect(status.timing!.recordedRateHz).toBeCloseTo(100, 1);
  // The firmware's millisecond counter alone scatters the arrivals by 0.3 ms.
  const offGrid = stampsOf(streams[0]!).map((seconds, index) => seconds - index / 100);
  expect(standardDeviation(offGrid.subarray(200))).toBeLessThan(0.00015);
});

test("the firmware obeys digital input, pull-up, write, PWM and the wave", async () => {
  const outputs = { write: ["D13=1"], pwm: ["D9=25"], wavePin: "D8", waveHz: 10 };
  const { uno, bridge } = await connect("pins", { pins: ["D2", "D7"], pullUp: ["D7"], ...outputs });
  const isHigh = (pin: number) => uno.portB.pinState(pin - 8) === PinState.High;
  const running = <T>(work: Promise<T>) => {
    let isDone = false;
    const finished = work.finally(() => (isDone = true));
    return uno.runUntil(() => isDone).then(() => finished);
  };
  expect(uno.portD.pinState(7)).toBe(PinState.InputPullUp);
  expect(isHigh(13)).toBe(true);

  let [wasHigh, lastSeconds, highSeconds] = [isHigh(9), uno.seconds(), 0];
  const startSeconds = lastSeconds;
  uno.portB.addListener(() => {
    if (wasHigh) highSeconds += uno.seconds() - lastSeconds;
    [wasHigh, lastSeconds] = [isHigh(9), uno.seconds()];
  });
  await uno.run(0.3);
  expect(highSeconds / (lastSeconds - startSeconds)).toBeCloseTo(0.25, 1);

  for (const level of [true, false, true]) await uno.runUntil(() => isHigh(8) === level);
  expect(isHigh(13)).toBe(true);
  bridge.command({ kind: "write", pin: 12, high: true });
  await uno.runUntil(() => isHigh(12));

  const stream = await running(listenTo("pins"));
  for (const level of [1, 0]) {
    uno.portD.setPin(2, level === 1);
    await uno.runUntil(() => channelOf(stream, 0).at(-1) === level);
  }
  await running(bridge.stop());
  await uno.runUntil(() => ![8, 12, 13].some(isHigh));
});

test("a rate that this firmware would silently lower is refused", async () => {
  const { bridge } = await connect("fast", { rate: 250 });
  await expect(bridge.ended).rejects.toThrow(/Firmata 2\.4 .* 100 Hz at most/);
});
