import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runCli, startProcess } from "../../../support/processes.js";
import { scratchFolder, scratchPath } from "../../../support/scratch.js";
import { device, fallingTimes, markers } from "../../../sync-tests/bench.js";
import { saved } from "../../../sync-tests/files.js";

const ROOT = fileURLToPath(new URL("../../../../", import.meta.url));
const read = (path: string) => readFileSync(path, "utf8");

test("a program whose compensation is broken makes regress fail", async () => {
  const copy = scratchFolder();
  for (const name of ["dist", "package.json"])
    cpSync(ROOT + name, join(copy, name), { recursive: true });
  symlinkSync(`${ROOT}node_modules`, join(copy, "node_modules"), "junction");
  const args = [join(copy, "dist/app/cli/main.js"), "regress", `${ROOT}fixtures/epoc-outage`];
  const regress = () => startProcess(process.execPath, args).ended;
  expect((await regress()).code).toBe(0);
  // The once-a-second decision to add or remove samples is never made.
  const perSecond = join(copy, "dist/core/timing/modes/per-second.js");
  writeFileSync(perSecond, `${read(perSecond)}\nPerSecond.prototype.tick = () => {};\n`);
  const { code, stdout } = await regress();
  expect(code).toBe(1);
  expect(stdout).toMatch(/The fixture must pass, but it fails because of .*drift/);
});

test("a lab adds a recording, whose baseline changes only on --update, and follows its trend", async () => {
  const root = scratchPath("lab");
  const recording = (lagMs: number) =>
    saved([markers(fallingTimes(20)), device({ seconds: 20, lagMs: () => lagMs })]);
  const streams = ["--reference", "Markers", "--target", "Device"];
  const adding = ["regress", "add", await recording(0), "--to", root, "--description", "<b>Room 2"];
  expect((await runCli([...adding, ...streams])).code).toBe(0);
  const baselinePath = join(root, "bench/baseline.json");
  const baseline = read(baselinePath);

  const [history, report, junit] = ["runs.jsonl", "r.html", "j.xml"].map(scratchPath);
  const regress = (...flags: string[]) =>
    runCli(["regress", root, "--history", history!, ...flags]);
  cpSync(await recording(6), join(root, "bench/1-bench.xdf"));
  const moved = await regress("--report", report!, "--junit", junit!);
  expect(moved.code).toBe(1);
  expect(moved.stdout).toMatch(/the offset went from \S+ ms to \+[56].\d+ ms/);
  expect(read(junit!)).toContain('<failure type="regression"');
  expect(read(baselinePath)).toBe(baseline);

  expect((await regress("--update")).code).toBe(0);
  expect(JSON.parse(read(baselinePath)).pairs[0].offsetMs).toBeCloseTo(6, 0);
  const { code, stdout } = await regress("--report", report!, "--json");
  expect([code, JSON.parse(stdout).fixtures[0].status]).toEqual([0, "ok"]);
  const runs = read(history!).trim().split("\n");
  expect(runs.map((line) => JSON.parse(line).verdict)).toEqual(["fail", "pass", "pass"]);
  expect(read(report!)).toMatch(/Runs in the history: 3.*&lt;b&gt;Room 2.*Trend of Device/s);
});

test("a folder without fixtures is no pass", async () => {
  const empty = scratchPath("empty");
  mkdirSync(empty);
  const { code, stderr } = await runCli(["regress", empty]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("no fixtures")]);
});
