import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { wasClosed } from "../../core/formats/xdf/parts.js";
import { windowsPath } from "../../scripts/wine.js";
import { load } from "../core/formats/xdf/bytes.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { kill, startWindowsCli } from "./wine.js";

const PATIENT = ["--emulate", "--timeout", "600"];

function kitOf(device: string) {
  const path = scratchPath("kit.yaml");
  writeFileSync(path, `devices:\r\n  - device: ${device}\r\n`);
  return windowsPath(path);
}

test("the demo passes", async () => {
  const folder = scratchFolder();
  const args = ["demo", "--json", "--duration", "15", "--out", windowsPath(folder)];
  const { code, stdout } = await startWindowsCli(args).ended;
  expect(JSON.parse(stdout)).toMatchObject({ verdict: "pass", pairs: [{ target: "EPOC:T7" }] });
  const report = readdirSync(folder).find((name) => name.endsWith(".html"))!;
  expect([code, readFileSync(join(folder, report), "utf8")]).toEqual([
    0,
    expect.stringContaining("<svg"),
  ]);
});

test("a killed bridge returns to the recording, which is closed even if the kit is killed", async () => {
  const path = scratchPath("kit.xdf");
  const kit = startWindowsCli([
    "kit",
    kitOf("neurosky"),
    ...PATIENT,
    "--record",
    windowsPath(path),
  ]);
  const pidOf = (task: string) =>
    kit.processes().find(({ command }) => command.includes(`main.js ${task} `))!.pid;
  const stamps = async () => {
    const { streams } = await load(path);
    return streams.find(({ header }) => header.name === "NeuroSky")?.stamps ?? [];
  };
  const stampsSoFar = () => stamps().catch(() => []);
  await until(async () => (await stampsSoFar()).length > 0);

  kill(pidOf("bridge"));
  const samplesSinceOutage = (all: number[]) => {
    const at = all.findLastIndex((seconds, index) => seconds - all[index - 1] > 0.3);
    return at < 0 ? 0 : all.length - at;
  };
  await kit.printed(/Stream "NeuroSky" .* is back/);
  await until(async () => samplesSinceOutage(await stampsSoFar()) > 256);

  kill(pidOf("kit"));
  await until(() => kit.processes().length === 0);
  expect([await wasClosed(path), (await load(path)).isDamaged]).toEqual([true, false]);
  expect(samplesSinceOutage(await stamps())).toBeGreaterThan(256);
});

test("doctor names Windows' usual causes of trouble, and packs a capture", async () => {
  const path = scratchPath("report.zip");
  const args = ["doctor", kitOf("shimmer"), ...PATIENT, "--bundle", windowsPath(path)];
  const { code, stdout } = await startWindowsCli(args).ended;
  expect(stdout).toMatch(/^ok +Sleep: /m);
  expect(stdout).toMatch(/^note +Windows firewall: .*\n.*node\.exe/m);
  expect(stdout).toMatch(/^note +FTDI latency timer: .*16 ms/m);
  expect(code).toBe(0);
  expect(Object.keys(unzipSync(readFileSync(path)))).toContainEqual(
    expect.stringMatching(/^captures\/1-shimmer/),
  );
});
