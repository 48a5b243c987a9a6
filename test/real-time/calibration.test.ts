import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openRecording } from "../../core/formats/open.js";
import { provenanceOf } from "../../core/stream/provenance.js";
import { loadKit } from "../../kits/kit-file.js";
import { runCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";

const GUIDE = readFileSync(new URL("../../docs/first-recording.md", import.meta.url), "utf8");

/** The arguments of the first command under one of the guide's headings. */
function commandOf(step: number) {
  const section = GUIDE.slice(GUIDE.indexOf(`\n## ${step}. `));
  return /```sh\ndriftlock ([^>\n]*)/.exec(section)![1].trim().split(" ");
}

async function followStep2() {
  const cwd = scratchFolder();
  const path = join(cwd, "my-kit.yaml");
  writeFileSync(path, (await runCli(commandOf(2))).stdout);
  return { cwd, path };
}

test("the guide's commands find delays of 70 and 12 ms, and the second run passes", async () => {
  const { cwd, path } = await followStep2();
  const rehearsal = ["--emulate", "--json"];
  rehearsal.push("--set", "emotiv.emulate.latencyMs=70", "--set", "shimmer.emulate.latencyMs=12");

  const first = await runCli([...commandOf(3), ...rehearsal], { cwd });
  expect([first.code, first.stderr]).toEqual([1, expect.not.stringMatching(/preset|adds/)]);
  const [emotiv, smi, shimmer] = (await loadKit(path)).members.map(
    ({ common }) => common.latencyMs,
  );
  expect(Math.abs(emotiv! - 70)).toBeLessThan(2);
  expect(Math.abs(shimmer! - 12)).toBeLessThan(2);
  expect(smi).toBeUndefined();

  const second = await runCli([...commandOf(4), ...rehearsal, "--duration", "6"], { cwd });
  expect(second.code, second.stdout).toBe(0);
  const recording = await openRecording(JSON.parse(second.stdout).recording);
  const { header } = recording.streams.find((stream) => stream.header.name === "EPOC")!;
  await recording.close();
  expect(provenanceOf(header)).toMatchObject({
    emulated: true,
    latencyMs: emotiv,
    latencyMeasured: { reference: "Generator-edges", test: "square" },
  });
}, 300_000);

test.each([[["--emulate"]], [[]], [["--test", "blink", "--generator", "COM4"]]])(
  "with no reference, nothing is recorded or written: %j",
  async (flags) => {
    const { cwd, path } = await followStep2();
    const before = readFileSync(path, "utf8");
    const args = ["sync", "run", "my-kit.yaml", "--write-latency", "my-kit.yaml", ...flags];
    const { code, stderr } = await runCli(args, { cwd });
    expect([code, readFileSync(path, "utf8")]).toEqual([2, before]);
    expect(stderr).toMatch(/^error: No latency can be measured/);
  },
);
