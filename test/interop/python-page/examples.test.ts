import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { saveRecording } from "../../../core/formats/save.js";
import { seededRandom } from "../../../core/random.js";
import { evenTimes, markerPlan, readAll, recordingOf } from "../../core/formats/recordings.js";
import { runCli, startCli } from "../../support/processes.js";
import { scratchFolder } from "../../support/scratch.js";
import { startPython } from "../peers.js";

const SECTIONS = readFileSync(new URL("../../../docs/python.md", import.meta.url), "utf8")
  .split(/^## /m)
  .slice(1);
const ELECTRODES = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split(" ");

function example(heading: string, cwd: string) {
  const section = SECTIONS.find((text) => text.startsWith(heading))!;
  const block = (language: string) => section.split(`\`\`\`${language}`)[1]!.split("```")[0]!;
  return {
    args: () => block("sh").trim().split(" ").slice(1),
    async run(...more: string[]) {
      const options = { cwd, env: { MPLBACKEND: "agg" } };
      const script = startPython("python-page/run-example.py", [block("python"), ...more], options);
      const { code, stdout, stderr } = await script.ended;
      expect(code, stderr).toBe(0);
      return stdout;
    },
  };
}

async function startEpoc() {
  const kit = startCli(["kit", "lightweight", "--emulate"]);
  await kit.printed(/emotiv +streaming/);
  return kit;
}

test("the page has no example that is not run", () => {
  expect(SECTIONS.map((text) => text.split("```python").length - 1)).toEqual([1, 1, 1, 1]);
});

test("the live examples work with an emulated EPOC", async () => {
  const cwd = scratchFolder();
  const kit = await startEpoc();

  async function sendMarkers() {
    const { args, run } = example("Send markers", cwd);
    const recorder = startCli(args(), { cwd });
    const flips = (await run())
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect((await recorder.stop()).code).toBe(0);
    const recording = await openRecording(join(cwd, "p01.xdf"));
    const streamIds = recording.streams.filter((s) => s.header.name === "Stimuli").map((s) => s.id);
    const [texts, stamps] = [[], []];
    for await (const block of recording.blocks({ streamIds, stamps: "raw" })) {
      texts.push(...block.values);
      stamps.push(...block.stampsSeconds);
    }
    await recording.close();
    expect(texts).toEqual(["standard", "standard", "target", "standard"]);
    expect(flips.map(([letter]) => letter).join("")).toBe("OOXO");
    for (const [index, [, flipped, done]] of flips.entries()) {
      expect(stamps[index]).toBeGreaterThanOrEqual(flipped);
      expect(stamps[index]).toBeLessThanOrEqual(done);
    }
  }

  async function controlRecorder() {
    const { args, run } = example("Control the recorder", cwd);
    const withFreePort = args().flatMap((arg) => (arg === "--remote" ? [arg, "0"] : arg));
    const recorder = startCli(withFreePort, { cwd });
    const [, port] = await recorder.printed(/127\.0\.0\.1:(\d+)/);
    const [, path] = /Saved (.*sub-01.*task-rest.*\.xdf)/.exec(await run(port!))!;
    await recorder.stop();
    const { streams } = await readAll(resolve(cwd, path!));
    expect(streams.find(({ name }) => name === "EPOC")!.sampleCount).toBeGreaterThan(128);
    expect(streams.flatMap(({ rows }) => rows)).toContainEqual(["eyes closed"]);
  }

  async function readLive() {
    const lines = [
      ...(await example("Read a stream", cwd).run()).matchAll(/14 channels, SD (\S+)/g),
    ];
    expect(lines).toHaveLength(3);
    for (const [, microvolts] of lines) expect(Math.log10(Number(microvolts))).toBeCloseTo(1, 0);
  }

  await Promise.all([sendMarkers(), controlRecorder(), readLive()]);
  await kit.stop();
});

test("the ERP example finds a planted response in a drifting recording with a gap", async () => {
  const cwd = scratchFolder();
  const random = seededRandom(1);
  const isTarget = (trial: number) => trial % 4 === 0;
  const trials = evenTimes(100, 1, 105);
  const response = (seconds: number) =>
    isTarget(Math.floor(seconds) - 105)
      ? 12 * Math.exp(-((((seconds % 1) - 0.375) / 0.03) ** 2))
      : 0;
  const recording = recordingOf(
    {
      name: "EPOC",
      rateHz: 128,
      channels: [...ELECTRODES.map((label) => ({ label, unit: "microvolts" })), "COUNTER"],
      // Counting samples at the nominal rate would be nearly a second off by the end.
      times: evenTimes(14_000, 127).filter((seconds) => seconds < 150.3 || seconds > 150.6),
      row: (seconds) => [
        ...ELECTRODES.map(
          (label) => 4200 + random.normal() + (label === "P8" ? response(seconds) : 0),
        ),
        Math.round(seconds * 127) % 128,
      ],
    },
    markerPlan(trials.map((seconds, trial) => [seconds, isTarget(trial) ? "target" : "standard"])),
  );
  await saveRecording(recording, join(cwd, "p01.xdf"));
  const { args, run } = example("From a recording", cwd);
  expect((await runCli(args(), { cwd })).code).toBe(0);
  expect(await run()).toMatch(/99 epochs\. Peak: 1[12]\.\d uV at 375 ms in P8/);
  expect(existsSync(join(cwd, "erp.png"))).toBe(true);
});
