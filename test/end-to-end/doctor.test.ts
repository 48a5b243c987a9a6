import { existsSync, writeFileSync } from "node:fs";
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
  expect(stdout).toMatch(/^ok +Serial ports: /);
  expect(stdout).toMatch(/^ok +A test stream/m);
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
