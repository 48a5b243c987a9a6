import { expect, test } from "vitest";
import { slots } from "../../../../bridges/devices/cyton/emulated-dongle.js";
import { emulator } from "../../../../bridges/devices/cyton/emulator.js";
import { readableByMne } from "../../../../core/lsl/mne-channels.js";
import { channelKinds } from "../../../../core/stream/channel-kinds.js";
import { provenanceOf } from "../../../../core/stream/provenance.js";
import { findElement, findText } from "../../../../core/stream/xml.js";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  listenTo,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { until } from "../../../support/wait.js";

const SECONDS = 24;
const TRUE_RATE_HZ = 250.325;

// The counter wraps every 1.023 s, so it hides most of each outage.
test.each([
  [{ outage: ["12:1.04"] }, 1],
  [{ outage: ["12:3.1"], lossPercent: 2 }, 1],
  [{ stall: ["12:4"] }, 1],
  [{ lumps: true }, 15],
  [{ lumps: true, outage: ["12:1.5"] }, 15],
])("each sample keeps its time, and loss is counted exactly: %o", async (faults, limitMs) => {
  const { streams, status, notices } = await simulateBridge("cyton", faults, SECONDS);
  const span = { startHostSeconds: 1000, durationSeconds: SECONDS };
  const taken = [...slots(emulator.settings.parse(faults), span)].flatMap(({ deliveries }) =>
    deliveries.flatMap(({ takenSeconds }) => [...takenSeconds]),
  );
  const stamps = stampsOf(streams[0]);
  const errorsMs = stamps.map((stamp, at) => 1000 * Math.abs(stamp - taken[at])).slice(2000);
  expect(Math.max(...errorsMs)).toBeLessThan(limitMs);
  const takenCount = Math.round((taken[stamps.length - 1] - 1000) * TRUE_RATE_HZ) + 1;
  expect(status.timing?.lostSamples).toBe(takenCount - stamps.length);
  expect(notices).toEqual("lumps" in faults ? [expect.stringContaining("latency timer")] : []);
});

test("with a Daisy, the pin's edges are on time and the EEG's 2 ms late, as it is averaged", async () => {
  const emulation = { daisy: true, aux: "analog", wave: "square", noise: 0, damagePercent: 0.5 };
  const [stream] = (await simulateBridge("cyton", emulation, SECONDS)).streams;
  const stamps = stampsOf(stream);
  const meanLagMs = (channel: number) => {
    const wave = channelOf(stream, channel);
    const middle = (Math.min(...wave) + Math.max(...wave)) / 2;
    const lagsMs = Array.from(stamps).flatMap((stamp, at) => {
      const share = (middle - wave[at]) / (wave[at + 1] - wave[at]);
      const stepSeconds = stamps[at + 1] - stamp;
      if (!(share >= 0 && share < 1 && stepSeconds < 0.01 && stamp > 1006)) return [];
      const edgeSeconds = stamp + share * stepSeconds;
      return 1000 * (edgeSeconds - Math.round(edgeSeconds * 2) / 2);
    });
    expect(lagsMs.length).toBeGreaterThan(30);
    return lagsMs.reduce((sum, lag) => sum + lag) / lagsMs.length;
  };
  expect([meanLagMs(16), meanLagMs(0)]).toEqual([expect.closeTo(0, 0), expect.closeTo(2, 0)]);
});

test("accelerations carry the time of their packets", async () => {
  const { streams } = await simulateBridge("cyton", {}, 5);
  const accel = streams.find(({ spec }) => spec.name === "Cyton-accel")!;
  const packetSeconds = stampsOf(streams[0]);
  const errorsMs = stampsOf(accel).map(
    (stamp, at) => 1000 * Math.abs(stamp - packetSeconds[Math.ceil(at * 10.036)]),
  );
  expect(errorsMs.length).toBe(125);
  expect(Math.max(...errorsMs.slice(75))).toBeLessThan(1.5);
});

test("only the electrodes are taken for EEG, and the emulator is known by its banner", async () => {
  const [{ spec }] = (await simulateBridge("cyton", { aux: "digital" }, 0.1)).streams;
  expect(channelKinds(spec).kinds).toEqual([...Array(8).fill("eeg"), ...Array(6).fill("discrete")]);
  const channels = findElement(readableByMne(spec).desc, "channels")!.children;
  expect(channels.slice(7).map((channel) => findText(channel, "type"))).toEqual([
    "EEG",
    ...Array(5).fill("Marker"),
    "Misc",
  ]);
  expect(provenanceOf(spec).emulated).toBe(true);
});

test("one stream outlasts a pulled dongle, with the outage as a gap", async () => {
  const device = await emulatorForTest("cyton", { pty: process.platform !== "win32" });
  const settings = { ...device.bridgeSettings, gain: [8] };
  const { bridge } = await bridgeForTest("cyton", { name: "Pulled-Cyton", settings });
  const stream = await listenTo("Pulled-Cyton");
  await stream.untilSamples(20);
  await device.setPlugged(false);
  await until(() => bridge.status().state === "reconnecting");
  await device.setPlugged(true);
  await until(() => bridge.status().state === "streaming");
  await stream.untilSamples(stream.count() + 40);
  const stamps = Array.from(stampsOf(stream));
  const steps = stamps.slice(1).map((stamp, index) => stamp - stamps[index]);
  expect(Math.min(...steps)).toBeGreaterThan(0);
  expect(Math.max(...steps)).toBeGreaterThan(0.5);
  const microvolts = channelOf(stream, 2);
  expect(Math.max(...microvolts) - Math.min(...microvolts)).toBeLessThan(100);
});
