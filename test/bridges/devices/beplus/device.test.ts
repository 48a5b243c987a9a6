import { expect, test } from "vitest";
import { amplifierQuery } from "../../../../bridges/devices/beplus/lsl-route.js";
import { provenanceOf } from "../../../../core/stream/provenance.js";
import {
  bridgeForTest,
  channelOf,
  emulatorForTest,
  listenTo,
  simulateBridge,
  transportForTest,
} from "../../../support/bridges.js";
import { until } from "../../../support/wait.js";
import { ttlLagsMs } from "./support.js";

const MARKERS = "BePlusLTM Time Marker";
const PERIOD_MS = 1000 / 256;

test("in 20 minutes each falling edge and each press gives one marker, on its sample", async () => {
  const emulation = { wave: "square", blinks: true, burst: 32, republish: ["Fp1"] };
  const [markers, eeg] = (await simulateBridge("beplus", emulation, 1200)).streams;
  const lagsMs = ttlLagsMs(markers);
  expect(markers.spec.name).toBe(MARKERS);
  expect(provenanceOf(markers.spec).resolutionMs).toBe(PERIOD_MS);
  expect(lagsMs).toHaveLength(1200);
  expect(lagsMs.filter((lagMs) => lagMs < 0 || lagMs > PERIOD_MS)).toEqual([]);
  expect(channelOf(markers, 0).length - lagsMs.length).toBe(400);
  expect(channelOf(eeg, 0).reduce((most, level) => Math.max(most, level))).toBeGreaterThan(190);
});

test.each([{}, { sequenceCounts: "samples", order: "by-channel", sign: "offset-binary" }])(
  "the direct route with %j fits the crystal, counts a loss and stamps the markers",
  async (wire) => {
    const emulation = {
      route: "tcp",
      wave: "square",
      driftPpm: 200,
      outage: ["20.6:0.5"],
      ...wire,
    };
    const { streams, status, notices } = await simulateBridge("beplus", emulation, 40);
    expect(notices).toEqual([]);
    const lagsMs = ttlLagsMs(streams.find(({ spec }) => spec.name === MARKERS)!);
    expect(status.timing).toMatchObject({ lostSamples: 128, driftPpm: expect.closeTo(200, -1) });
    expect(lagsMs).toHaveLength(40);
    expect(lagsMs.filter((lagMs) => lagMs < -0.5 || lagMs > PERIOD_MS + 0.5)).toEqual([]);
  },
);

test.each([
  ["packets", "samples"],
  ["samples", "packets"],
])("a sequence that counts %s, read as %s, is pointed out", async (truth, sequenceCounts) => {
  const { notices } = await simulateBridge("beplus", { route: "tcp", sequenceCounts: truth }, 1, {
    settings: { sequenceCounts },
  });
  expect(notices).toContainEqual(expect.stringContaining(`--sequence-counts ${truth}`));
});

test("two amplifiers and two bridges run side by side", async () => {
  const emulators = await Promise.all(
    [1, 2].map(() => emulatorForTest("beplus", { wave: "square" })),
  );
  const listeners = await Promise.all(
    emulators.map(async ({ bridgeSettings: settings }, index) => {
      await bridgeForTest("beplus", { name: `Amplifier ${index}`, settings });
      return listenTo(`Amplifier ${index}`);
    }),
  );
  expect(listeners[0].spec.sourceId).not.toBe(listeners[1].spec.sourceId);
  const transport = await transportForTest();
  await until(async () => (await transport.discover(amplifierQuery(undefined))).length === 2);
  const { bridge: undecided } = await bridgeForTest("beplus", {});
  await expect(undecided.ended).rejects.toThrow(
    /Several amplifiers.*127.0.0.1.*127.0.0.2.*--source/,
  );
  for (const markers of listeners) {
    await markers.untilSamples(1);
    // The clock offset is measured, on a machine that may be busy.
    expect(Math.abs(ttlLagsMs(markers)[0])).toBeLessThan(100);
  }
});

test.each(["lsl", "tcp"])(
  "on the %s route, markers go on after the amplifier was off",
  async (route) => {
    const emulator = await emulatorForTest("beplus", { route, wave: "square", waveHz: 10 });
    const { bridge } = await bridgeForTest("beplus", { settings: emulator.bridgeSettings });
    const markers = await listenTo(MARKERS);
    await markers.untilSamples(1);
    await emulator.setPlugged(false);
    await until(() => bridge.status().state === "reconnecting");
    await emulator.setPlugged(true);
    await markers.untilSamples(markers.count() + 3);
    expect(bridge.status()).toMatchObject({ state: "streaming", discardedBytes: 0 });
  },
);

test.each([
  ["lsl", { serviceChannel: "69" }, /no channel "69".*0 to 68/],
  ["tcp", { rateHz: 512 }, /refused to sample at 512 Hz.*--rate-hz/],
])("on the %s route, %j is refused with its remedy", async (route, settings, remedy) => {
  const { bridgeSettings } = await emulatorForTest("beplus", { route });
  const { bridge } = await bridgeForTest("beplus", {
    settings: { ...bridgeSettings, ...settings },
  });
  await expect(bridge.ended).rejects.toThrow(remedy);
});
