import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadBridge, loadEmulator } from "../../../../bridges/devices/table.js";
import { parseKit } from "../../../../kits/kit-file.js";
import { latencyInForce } from "../../../../kits/kit.js";
import { runFrames } from "../../../../bridges/runtime/run-frames.js";
import { runCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";
import { device, fallingTimes, markers } from "../../../sync-tests/bench.js";
import { saved } from "../../../sync-tests/files.js";

const check = (path: string, ...flags: string[]) => runCli(["sync", "check", path, ...flags]);
const against = (...targets: string[]) => [
  ...["--test", "square", "--reference", "Markers"],
  ...targets.flatMap((target) => ["--target", target]),
];
const bench = () =>
  saved([
    markers(fallingTimes(20)),
    device({ seconds: 20 }),
    device({ seconds: 20, name: "Slow", lagMs: (at) => 5 * at }),
    device({ seconds: 3, name: "Brief" }),
  ]);

test("a pass exits with 0 and a failure with 1, with the same JSON, and reports either way", async () => {
  const [path, report, junit] = [await bench(), scratchPath("r.html"), scratchPath("j.xml")];
  const files = ["--report", report, "--junit", junit, "--json"];
  const passed = await check(path, ...against("Device:0"), ...files);
  expect([passed.code, JSON.parse(passed.stdout).verdict]).toEqual([0, "pass"]);
  const failed = await check(path, ...against("#2:A", "Slow"), ...files);
  expect(failed.code).toBe(1);
  expect(JSON.parse(failed.stdout)).toMatchObject({
    verdict: "fail",
    pairs: [
      { reference: "Markers", target: "#2:A", verdict: "pass" },
      {
        target: "Slow",
        events: 20,
        matched: 20,
        offsetMs: expect.closeTo(50, -1),
        jitterMs: expect.closeTo(0, 0),
        driftPpm: expect.closeTo(5000, -2),
        maxErrorMs: expect.closeTo(97, -1),
        verdict: "fail",
      },
    ],
  });
  expect(readFileSync(report, "utf8")).toContain("<title>Square-wave test: fail, bench.xdf");
  expect(readFileSync(junit, "utf8")).toContain('<failure type="drift"');
});

test.each<[string, string[], RegExp]>([
  ["no streams", [], /likely ones are:\n +--reference Markers --target Device:A .*--edge falling/],
  ["an unknown channel", against("Device:T7"), /T7/],
  [
    "too few events",
    ["--reference", "Brief", "--target", "Device"],
    /no verdict.*at least 5 events/,
  ],
  ["a built-in kit", [...against("Slow"), "--write-latency", "lightweight"], /--print/],
])("%s: exit 2, one message and no verdict", async (_, flags, message) => {
  const { code, stdout, stderr } = await check(await bench(), ...flags, "--json");
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n +at /);
});

test("a report replaces no file but an earlier report", async () => {
  const notes = scratchPath("notes.html");
  writeFileSync(notes, "mine");
  expect((await check(await bench(), ...against("Device"), "--report", notes)).code).toBe(2);
  expect(readFileSync(notes, "utf8")).toBe("mine");
});

/** Records a kit's emulated devices in simulated time. Only the kit tells a bridge its latency. */
async function recordKit(path: string) {
  const { members } = await parseKit(readFileSync(path, "utf8"), path);
  const streams = [];
  for (const member of members) {
    const { device, common, emulation } = member;
    const emulator = await loadEmulator(device);
    const settings = emulator.settings.parse({ ...emulation, wave: "coded" });
    const span = { startHostSeconds: 1000.3, durationSeconds: 12 };
    const { frames, bridgeSettings } = emulator.simulate!(settings, span);
    const options = { device, ...common, ...latencyInForce(member), settings: bridgeSettings };
    streams.push((await runFrames(await loadBridge(device), options, frames)).streams[0]!);
  }
  return saved(streams);
}

const kitText = (ofReference: string) =>
  `version: 1\ndevices:\n  - { device: beplus, name: Markers, emulate: { burst: 32 }${ofReference} }\n` +
  "  - device: shimmer # left hand\n    name: Hand\n    port: COM5\n    latencyMs: 20\n" +
  "    emulate: { latencyMs: 80, rateHz: 128 }\n";

test("a lag against a device whose own latency was never measured is not written", async () => {
  const kit = scratchPath("kit.yaml");
  writeFileSync(kit, kitText(""));
  const flags = [...against("Hand"), "--write-latency", kit];
  const { code, stderr } = await check(await recordKit(kit), ...flags);
  expect([code, readFileSync(kit, "utf8")]).toEqual([2, kitText("")]);
  expect(stderr).toMatch(/only relative.*Arduino/);
});

test("against a measured device it is, after which the test passes", async () => {
  const kit = scratchPath("kit.yaml");
  const record = "{ valueMs: 0, uncertaintyMs: 3, date: 2026-01-02, reference: G, test: square }";
  writeFileSync(kit, kitText(`, latencyMs: 0, latencyMeasured: ${record}`));
  const flags = [...against("Hand"), "--write-latency", kit];
  const first = await check(await recordKit(kit), ...flags);
  expect([first.code, first.stdout]).toEqual([1, expect.stringContaining("fixed offset")]);
  const { common, latencyMeasured } = (await parseKit(readFileSync(kit, "utf8"), kit)).members[1];
  expect(Math.abs(common.latencyMs! - 80)).toBeLessThan(5);
  expect(latencyMeasured).toMatchObject({ valueMs: common.latencyMs, reference: "Markers" });
  expect(latencyMeasured!.uncertaintyMs).toBeGreaterThan(3);
  expect((await check(await recordKit(kit), ...against("Hand"))).code).toBe(0);
});
