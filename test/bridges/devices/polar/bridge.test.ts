import { expect, test, vi } from "vitest";
import { bridge as definition } from "../../../../bridges/devices/polar/device.js";
import { createPolar, emulator } from "../../../../bridges/devices/polar/emulator.js";
import { UUID } from "../../../../bridges/devices/polar/protocol.js";
import { livePeripheral } from "../../../../bridges/emulation/ble-emulator.js";
import { hostClock } from "../../../../core/clock.js";
import { samplingOf } from "../../../../core/sampling/survey.js";
import { median } from "../../../../core/statistics.js";
import { provenanceOf } from "../../../../core/stream/provenance.js";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { stampErrors, streamNamed } from "../../../support/notifications.js";
import { until } from "../../../support/wait.js";
import { surroundWith } from "../../links/ble/stand-in-binding.js";

const withBindings = vi.hoisted(() => vi.fn());
vi.mock("@stoprocent/noble", () => ({ default: { withBindings } }));

test("ECG keeps its time through drift, loss and a stall, and the loss is counted", async () => {
  const faults = { trueRateHz: 130.4, lossPercent: 3, outage: ["40:3"], stall: ["60:2"] };
  const result = await simulateBridge("polar", faults, 90);
  const ecg = streamNamed(result, "Polar");
  const settled = stampErrors(ecg, { rateHz: 130.4 }).filter(({ seconds }) => seconds > 30);
  expect(Math.max(...settled.map(({ errorMs }) => Math.abs(errorMs)))).toBeLessThan(12);
  const counter = channelOf(ecg, 1);
  expect(result.status.timing?.lostSamples).toBe(counter.at(-1)! + 1 - counter.length);
  expect(result.status.timing?.lostSamples).toBeGreaterThan(3 * 130);
  expect(result.status.timing?.trueRateHz).toBeCloseTo(130.4, 1);
  expect(provenanceOf(ecg.spec).emulated).toBe(true);
});

test.each([
  ["h10", "ECG", 51.08],
  ["verity-sense", "PPG", 51.68],
])("%s: the %s's beats agree with the sensor's, with no false gap", async (model, type, rateHz) => {
  const result = await simulateBridge("polar", { model, pulseBpm: 80 }, 25);
  const [main, motion] = [streamNamed(result, "Polar"), streamNamed(result, "Polar-acceleration")];
  expect(main.spec.type).toBe(type);
  for (const name of ["Polar-beats", "Polar-intervals"]) {
    const intervalsMs = channelOf(streamNamed(result, name), 0).filter(Number.isFinite);
    expect(Math.abs(median(intervalsMs) - 750)).toBeLessThan(12);
  }
  expect(samplingOf(stampsOf(main) as Float64Array, main.spec).gapCount).toBe(0);
  expect(samplingOf(stampsOf(motion) as Float64Array, motion.spec).rateHz).toBeCloseTo(rateHz, 0);
  expect(median(channelOf(motion, 2))).toBeCloseTo(0.863, 2);
});

function sensor(emulation = {}) {
  const settings = emulator.settings.parse(emulation);
  return livePeripheral(createPolar(settings), settings, hostClock);
}

test("through noble, it keeps to its sensor, and stops its measurements at the end", async () => {
  const own = sensor();
  const surroundings = { inRange: [own] };
  const bindings = surroundWith(withBindings, surroundings);
  const { bridge } = await bridgeForTest("polar", {});
  await bridge.began;
  surroundings.inRange = [{ ...sensor(), id: "e00000000099" }, own];
  bindings[0].disconnect();
  await until(() => bridge.status().reconnections === 1);
  await bridge.stop();
  expect(bindings.map(({ connectedId }) => connectedId)).toEqual([own.id, own.id]);
  expect(bindings[1].written.slice(-2)).toEqual([
    [3, 0],
    [3, 2],
  ]);
  expect(bridge.status()).toMatchObject({ deviceAddress: own.id, batteryPercent: 90 });
});

test("a measurement that was left running is stopped and started again", async () => {
  const own = sensor();
  const connect: typeof own.connect = (notify) => {
    const session = own.connect(notify);
    session.write(UUID.control, Buffer.from("02000001820001010e00", "hex"));
    return session;
  };
  const bindings = surroundWith(withBindings, { inRange: [{ ...own, connect }] });
  const { bridge } = await bridgeForTest("polar", { settings: { ble: own.id, accelerationHz: 0 } });
  await bridge.began;
  expect(bindings[0].written.map(([command]) => command)).toEqual([1, 2, 3, 2]);
});

test("where the computer may not use ECG, the advice works", async () => {
  const own = sensor();
  surroundWith(withBindings, { inRange: [own], refused: [UUID.control] });
  const refused = await bridgeForTest("polar", { settings: { ble: own.id } });
  await until(() => refused.bridge.status().problem?.includes("--signal heart-rate"));
  await refused.bridge.stop();
  const settings = { ble: own.id, signal: "heart-rate" } as const;
  const { bridge } = await bridgeForTest("polar", { settings });
  await bridge.began;
  expect(bridge.status().streams[0]).toMatchObject({ name: "Polar", type: "HeartRate" });
  expect(definition.testRole?.(settings)).toEqual({ hasNoInput: true });
});

test("a sensor on its charger, and one without the signal, each get a remedy", async () => {
  const { bridgeSettings } = await emulatorForTest("polar", { charging: true });
  const charging = await bridgeForTest("polar", { settings: bridgeSettings });
  await until(() => charging.bridge.status().problem?.includes("Take it off the charger"));
  await charging.bridge.stop();
  const { bridge } = await bridgeForTest("polar", {
    settings: { ...bridgeSettings, signal: "ppg" },
  });
  await expect(bridge.ended).rejects.toThrow("has no PPG. Give --signal ecg");
});
