import { existsSync, readFileSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { runCli } from "../support/processes.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";

// Alignment to the sample is shown on the simulated clock, by the fixtures. Here the host may be busy.
// The emulated blinks vary, and fewer than about 15 may scatter too widely for a verdict.
test("an emulated kit runs the published pairs and the blink test", async () => {
  const junit = scratchPath("junit.xml");
  const flags = ["--emulate", "--duration", "45", "--out", scratchFolder(), "--junit", junit];
  flags.push("--tolerance-ms", "100");
  const { code, stdout, stderr } = await runCli(["sync", "run", "lightweight", ...flags, "--json"]);
  const { verdict, pairs, recording, reports } = JSON.parse(stdout);

  expect(pairs.map(({ target, verdict }) => `${target.split(":")[0]} ${verdict}`)).toEqual([
    "EPOC pass",
    "Shimmer pass",
    "EBNeuro_BePLusLTM_127.0.0.9 pass",
    "iViewX pass",
  ]);
  expect([code, verdict]).toEqual([0, "pass"]);
  expect(stderr).toMatch(/Recorder: recording, \d+ of 45 s/);
  expect([recording, ...reports].map(existsSync)).toEqual([true, true, true]);
  expect(readFileSync(junit, "utf8").match(/<testcase /g)).toHaveLength(pairs.length);
});

test("a flag that the test cannot use is refused before anything is recorded", async () => {
  const out = scratchFolder();
  const flags = ["--emulate", "--out", out, "--period-seconds", "1"];
  const { code, stderr } = await runCli(["sync", "run", "lightweight", ...flags]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("--test overlay")]);
  expect(readdirSync(out)).toEqual([]);
});
