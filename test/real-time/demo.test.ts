import { readFileSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { childrenOf, stillRunning } from "../support/descendants.js";
import { runCli, startCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";

async function demo(...flags: string[]) {
  const { code, stdout } = await runCli(["demo", "--json", "--out", scratchFolder(), ...flags]);
  return { code, result: JSON.parse(stdout) };
}

test("the demo passes, also on Windows' timer tick, and fails for drift without compensation", async () => {
  const [compensated, drifting, onTick] = await Promise.all([
    demo("--duration", "15"),
    demo("--duration", "15", "--compensation", "none"),
    demo("--duration", "15", "--host-tick-ms", "15.625"),
  ]);
  expect(onTick).toMatchObject({ code: 0, result: { verdict: "pass" } });

  expect(compensated.result).toMatchObject({ verdict: "pass", pairs: [{ target: "EPOC:T7" }] });
  expect(compensated.code).toBe(0);
  expect(compensated.result.pairs[0].matched).toBeGreaterThanOrEqual(13);
  expect(readFileSync(compensated.result.report, "utf8")).toContain("<svg");
  const info = JSON.parse((await runCli(["info", compensated.result.recording, "--json"])).stdout);
  expect(info.warnings).toEqual([]);
  expect(info.streams.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["EPOC", "EPOC-timing", "BePlusLTM Time Marker"]),
  );

  expect(drifting.result).toMatchObject({
    verdict: "fail",
    pairs: [{ faults: expect.arrayContaining([expect.objectContaining({ kind: "drift" })]) }],
  });
  expect(drifting.code).toBe(1);
  // The markers slip by a sample of 3.9 ms now and then, which tilts 15 s by up to 400 ppm.
  expect(Math.abs(drifting.result.pairs[0].driftPpm + 8693)).toBeLessThan(600);
});

test.skipIf(process.platform === "win32")(
  "Ctrl-C keeps the recording and leaves no process behind",
  async () => {
    const folder = scratchFolder();
    const running = startCli(["demo", "--duration", "600", "--out", folder]);
    await running.printed(/Recorder: recording/);
    const children = childrenOf(running.child.pid!);
    expect(children).toHaveLength(5);

    const { stderr } = await running.stop("SIGINT");
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(stillRunning(children)).toEqual([]);
    const recording = readdirSync(folder).find((name) => name.endsWith(".xdf"));
    const info = await runCli(["info", `${folder}/${recording}`, "--json"]);
    expect(JSON.parse(info.stdout).warnings).toEqual([]);
  },
);

test.skipIf(process.platform === "win32")("a killed supervisor leaves no orphan", async () => {
  const running = startCli(["demo", "--duration", "600", "--out", scratchFolder()]);
  const children = await until(() => {
    const found = childrenOf(running.child.pid!);
    return found.length === 5 && found;
  });
  await running.stop("SIGKILL");
  await until(() => stillRunning(children).length === 0);
  expect(stillRunning(children)).toEqual([]);
});

test("a duration too short for a verdict is refused before anything starts", async () => {
  const folder = scratchFolder();
  const { code, stderr } = await runCli(["demo", "--duration", "2", "--out", folder]);
  expect([code, readdirSync(folder)]).toEqual([2, []]);
  expect(stderr).toMatch(/^error: .*longer --duration/);
});
