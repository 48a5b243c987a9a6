// The medians are those measured with pyxdf and a fixed threshold, on stamps without dejitter.
import { expect } from "vitest";
import { runCli } from "../../support/processes.js";
import { referencePath, testWithSamples } from "../peers.js";

const PHOTODIODE = "photodiode-ttl-markers-multihost.xdf";
const UNICORN = "unicorn-light-sensor-markers.xdf";
const MUSE = "muse-bitalino-square-wave-drift.xdf";
const LIGHT = "EEGstream EE225:0";
const ONSETS = ["--marker", "1", "--edge", "rising"];

const run = (file: string, flags: string[] = []) =>
  runCli(["sync", "check", referencePath(`samples/xdf/${file}`), ...flags]);

async function check(file: string, reference: string, targets: string[], flags: string[]) {
  const named = ["--reference", reference, ...targets.flatMap((target) => ["--target", target])];
  const { code, stdout } = await run(file, ["--test", "square", ...named, ...flags, "--json"]);
  const pairs = JSON.parse(stdout).pairs.map((pair) => ({
    ...pair,
    kinds: pair.faults.map(({ kind }) => kind),
  }));
  return { code, pairs };
}

testWithSamples(
  "a light sensor shows 1000 flashes, 23.9 ms after markers from another host",
  async () => {
    const { code, pairs } = await check(PHOTODIODE, "LSL_Markers", [LIGHT], ONSETS);
    expect(pairs[0]).toMatchObject({
      events: 1000,
      matched: 1000,
      kinds: ["fixed offset", "jitter"],
    });
    expect(Math.abs(pairs[0].offsetMs - 23.86)).toBeLessThan(1);
    expect(pairs[0].jitterMs).toBeCloseTo(0.8, 1);
    expect(code).toBe(1);
    const accepted = [...ONSETS, "--expect-offset-ms", "23.9", "--tolerance-ms", "4"];
    expect((await check(PHOTODIODE, "LSL_Markers", [LIGHT], accepted)).code).toBe(0);
  },
);

testWithSamples("the amplifier's trigger is compared with a channel and with markers", async () => {
  const trigger = "eegoSports-EE225_markersMarkers";
  const { pairs } = await check(PHOTODIODE, trigger, [LIGHT, "LSL_Markers"], ONSETS);
  expect(pairs.map(({ matched }) => matched)).toEqual([1000, 1000]);
  expect(Math.abs(pairs[0].offsetMs - 16.7)).toBeLessThan(1);
  expect(pairs[1].offsetMs).toBeCloseTo(-6.93, 1);
});

testWithSamples(
  "a Unicorn's flashes are found on a noisy dark level, and on no idle channel",
  async () => {
    const targets = ["", ":2", ":3", ":4", ":5", ":6", ":7"].map(
      (channel) => `UN-2024.04.49${channel}`,
    );
    const lenient = [...ONSETS, "--expect-offset-ms", "auto", "--tolerance-ms", "100"];
    const { pairs } = await check(UNICORN, "PsychopyMarkerStream", targets, lenient);
    const [light, ...idle] = pairs;
    expect(light).toMatchObject({ events: 100, matched: 100, verdict: "pass" });
    expect(Math.abs(light.offsetMs - 63.5)).toBeLessThan(4);
    expect(idle.map(({ verdict }) => verdict)).toEqual(new Array(6).fill("fail"));
  },
);

for (const [edge, medianMs] of Object.entries({ rising: 293, falling: 295 })) {
  testWithSamples(`a Muse fails because of drift on its ${edge} edges`, async () => {
    const flags = ["--edge", edge, "--expect-offset-ms", "auto"];
    const { code, pairs } = await check(MUSE, "OpenSignals:3", ["Muse_OPTICS:1"], flags);
    expect([code, pairs[0].matched, pairs[0].kinds[0]]).toEqual([1, 9, "drift"]);
    expect(Math.abs(pairs[0].offsetMs - medianMs)).toBeLessThan(1000 / 64);
    const smoothed = [...flags, "--stamps", "smoothed"];
    const [{ driftPpm }] = (await check(MUSE, "OpenSignals:3", ["Muse_OPTICS:1"], smoothed)).pairs;
    // About 196 ms a minute.
    expect(Math.abs(driftPpm - 3270)).toBeLessThan(150);
  });
}

testWithSamples("with no streams named, the ones that carry the test are proposed", async () => {
  const { code, stderr } = await run(UNICORN);
  expect(code).toBe(2);
  expect(stderr).toMatch(/PsychopyMarkerStream --marker 1 --target UN-\S+:ch0 --edge rising/);
  expect((await run(MUSE)).stderr).toMatch(/--reference OpenSignals:LUX2 --target Muse_OPTICS:/);
});

testWithSamples("senders that did not use the LSL clock are named, and never pass", async () => {
  const flags = ["--reference", "openvibeMarkers", "--target", "openvibeSignal:0"];
  const { code, stdout, stderr } = await run("emotiv-openvibe-foreign-clock.xdf", flags);
  expect(code).not.toBe(0);
  expect(stdout + stderr).toMatch(/foreign clock/);
});

const BLINK = ["--test", "blink", "--reference", "EEG", "--target", "Gaze"];
const FLASHES = ["--reference", "Stim", "--target", "Diode:Light", "--edge", "falling"];
const CASES: [string, string[], object][] = [
  [
    "blink-late",
    BLINK,
    { verdict: "fail", faults: [{ finding: expect.stringMatching(/200.\d ms too late/) }] },
  ],
  ["blink-varied", BLINK, { verdict: "pass", matched: 22 }],
  ["blink-minus-one", BLINK, { verdict: "pass", matched: 22 }],
  [
    "target-dies",
    ["--reference", "Ref", "--target", "Dev:T7"],
    { verdict: "fail", matched: 18, events: 176 },
  ],
  [
    "six-flashes",
    [...FLASHES, "--expect-offset-ms", "auto"],
    { verdict: "pass", offsetMs: expect.closeTo(73, 0) },
  ],
];

for (const [name, flags, pair] of CASES) {
  testWithSamples(`the case ${name}, from another generator, gets its right verdict`, async () => {
    const { stdout } = await runCli([
      "sync",
      "check",
      referencePath(`cases/${name}.xdfz`),
      ...flags,
      "--json",
    ]);
    expect(JSON.parse(stdout).pairs).toMatchObject([pair]);
  });
}
