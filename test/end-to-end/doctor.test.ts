import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { emulatorForTest, serialDeviceForTest } from "../support/bridges.js";
import { runCli } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";

function kitOf(...devices: object[]) {
  const path = scratchPath("kit.yaml");
  writeFileSync(path, JSON.stringify({ version: 1, devices }));
  return path;
}

test("with no kit, it lists the serial ports and tries LSL", async () => {
  const { code, stdout } = await runCli(["doctor"]);
  const mark = stdout.includes("ports cannot be listed") ? "note" : "(ok|note)";
  expect(stdout).toMatch(new RegExp(`^${mark} +Serial ports: `));
  expect(stdout).toMatch(/^ok +A test stream/m);
  expect(stdout).toMatch(/Timer granularity: a wait of 1 ms takes \d/);
  expect(code).toBe(0);
});

test("each device of a kit gets its own finding, with the remedy", async () => {
  const { address } = await emulatorForTest("neurosky");
  const capture = scratchPath("captures");
  const kit = kitOf(
    { device: "neurosky", port: address, capture },
    { device: "arduino", port: scratchPath("ttyACM9") },
    { device: "shimmer" },
  );
  const { code, stdout } = await runCli(["doctor", kit, "--json", "--timeout", "600"]);
  const { ok, findings } = JSON.parse(stdout);
  expect(findings.slice(-3)).toMatchObject([
    { step: "Device neurosky", ok: true, detail: expect.stringContaining('"NeuroSky"') },
    { step: "Device arduino", ok: false, remedy: expect.stringContaining("ttyACM9") },
    { step: "Device shimmer", ok: false, remedy: expect.stringContaining("--set shimmer.port=") },
  ]);
  expect([ok, code, existsSync(capture)]).toEqual([false, 1, false]);
});

test("a device that says nothing fails at the deadline", async () => {
  const kit = kitOf({ device: "shimmer", port: await serialDeviceForTest(() => undefined) });
  const { code, stdout } = await runCli(["doctor", kit, "--timeout", "1"]);
  expect(stdout).toMatch(/FAIL +Device shimmer: no samples within 1 s\n +.*Check that it is on/);
  expect(code).toBe(1);
});

test("the capture of a device that had no marker to send replays too", async () => {
  const path = scratchPath("report.zip");
  await runCli([
    "doctor",
    kitOf({ device: "beplus" }),
    "--emulate",
    "--timeout",
    "600",
    "--bundle",
    path,
  ]);
  const files = Object.entries(unzipSync(readFileSync(path)));
  const capture = scratchPath("beplus.capture");
  writeFileSync(capture, files.find(([name]) => name.startsWith("captures/"))![1]);
  const { code, stdout } = await runCli(["rerun", capture, scratchPath("again.xdf")]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/Time Marker +0\n/)]);
});

test("a bundle holds captures that replay, and no credential, token or password", async () => {
  const cortex = await emulatorForTest("emotiv");
  const kit = kitOf(
    { device: "emotiv", ...cortex.bridgeSettings },
    { device: "neurosky", port: (await emulatorForTest("neurosky")).address },
    { device: "shimmer" },
  );
  const env = { ...cortex.env, DRIFTLOCK_PASSWORD: "correct horse", OTHER: "battery staple" };
  const path = scratchPath("report.zip");
  const { code, stdout } = await runCli(["doctor", kit, "--timeout", "600", "--bundle", path], {
    env,
  });
  expect([code, stdout]).toEqual([1, expect.stringContaining("the participant's signals: share")]);

  const files = unzipSync(readFileSync(path));
  const everything = Buffer.concat(Object.values(files)).toString("latin1");
  for (const secret of [...Object.values(env), "emulated-token"])
    expect(everything).not.toContain(secret);
  expect(JSON.parse(strFromU8(files["versions.json"])).node).toBe(process.versions.node);
  const { findings } = JSON.parse(strFromU8(files["diagnosis.json"]));
  expect(findings.slice(-3).map(({ ok }) => ok)).toEqual([true, true, false]);

  const captures = Object.keys(files).filter((name) => name.startsWith("captures/"));
  expect(captures).toHaveLength(2);
  for (const name of captures) {
    const capture = scratchPath("device.capture");
    writeFileSync(capture, files[name]);
    const rerun = await runCli(["rerun", capture, scratchPath("again.xdf"), "--json"]);
    expect(JSON.parse(rerun.stdout).streams[0].sampleCount).toBeGreaterThan(256);
  }
});
