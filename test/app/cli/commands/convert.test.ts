import { readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { writeXdfFile } from "../../../../core/formats/xdf/write.js";
import { headerOf } from "../../../../core/stream/header.js";
import {
  cellsOf,
  evenTimes,
  fileWith,
  markerPlan,
  rampPlan,
  streamOf,
} from "../../../core/formats/recordings.js";
import { runCli, startCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";
import { until } from "../../../support/wait.js";

/** The signal's clock is 50 s behind the recorder's, and its stamps jitter by 1 ms. */
async function session() {
  const path = scratchPath("session.xdf");
  const times = evenTimes(40, 10).map((seconds, at) => seconds + (at % 2 ? -0.001 : 0.001));
  const plans = [rampPlan(0, 10, { times }), markerPlan([[151, "go"]])];
  await writeXdfFile(path, {}, (encoder) => {
    for (const [index, { spec, blocks }] of plans.map(streamOf).entries()) {
      encoder.addStream(index + 1, headerOf(spec));
      const [senderSeconds, offsetSeconds] = index === 0 ? [100, 50] : [150, 0];
      encoder.addClockOffset(index + 1, { senderSeconds, offsetSeconds });
      for (const block of blocks) encoder.addBlock(index + 1, block);
    }
  });
  return { path, beside: (name: string) => join(dirname(path), name) };
}

test.each([
  [[], 150.001],
  [["--stamps", "raw"], 100.001],
  [["--stamps", "smoothed"], 150],
])("with %j, one stream goes to exactly OUT and starts at %d", async (flags, firstSeconds) => {
  const { path, beside } = await session();
  const { code } = await runCli(["convert", path, beside("a.csv"), "--stream", "#1", ...flags]);
  const [titles, ...rows] = cellsOf(beside("a.csv"));
  expect([code, titles, rows.length]).toEqual([0, ["time", "Cz"], 40]);
  expect(Number(rows[0]![0])).toBeCloseTo(firstSeconds, 3);
});

test("--merge makes one table of a span, and --json one document", async () => {
  const { path, beside } = await session();
  const flags = ["--merge", "--rate", "5", "--from", "0.75", "--to", "1.25", "--json"];
  const { code, stdout } = await runCli(["convert", path, beside("a.csv"), ...flags]);
  expect([code, JSON.parse(stdout).paths]).toEqual([0, [beside("a.csv")]]);
  expect(cellsOf(beside("a.csv")).map((row) => row[2])).toEqual(["Events", "", "go", ""]);
});

test("a table becomes an encrypted CLIS file, and info tells the same of both", async () => {
  const table = fileWith("eeg.csv", "Pilot\r\nTIME;Fz\r\n1,5;7\r\n2,0;8,25\r\n");
  const clis = table.replace(/csv$/, "clis");
  const env = { DRIFTLOCK_PASSWORD: "correct-horse" };
  const made = await runCli(["convert", table, clis, "--encrypt", "--verify"], { env });
  expect(made).toMatchObject({ code: 0, stderr: expect.stringMatching(/weak[^]*Verified/) });
  const stream = {
    id: 1,
    name: "eeg",
    channels: 1,
    nominalRate: 2,
    effectiveRate: 2,
    samples: 2,
    first: 1.5,
    last: 2,
  };
  for (const [format, path] of Object.entries({ csv: table, clis })) {
    const { stdout } = await runCli(["info", path, "--json"], { env });
    expect(JSON.parse(stdout)).toMatchObject({ format, streams: [stream], warnings: [] });
  }
  const refused = await runCli(["info", clis], { env: { DRIFTLOCK_PASSWORD: undefined } });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("DRIFTLOCK_PASSWORD") });
});

test.each([
  ["a.csv", ["--merge"], /Add --rate/],
  ["session.xdf", ["--force"], /is also the input/],
])("%s with %j is refused in one line, and nothing changes", async (output, flags, message) => {
  const { path, beside } = await session();
  const before = readFileSync(path);
  const { code, stdout, stderr } = await runCli(["convert", path, beside(output), ...flags]);
  expect([code, stdout, stderr.trim().split("\n")]).toEqual([
    2,
    "",
    [expect.stringMatching(message)],
  ]);
  expect([readdirSync(dirname(path)), readFileSync(path)]).toEqual([["session.xdf"], before]);
});

test.skipIf(process.platform === "win32")("Ctrl-C leaves no file behind", async () => {
  const { path, beside } = await session();
  const run = startCli(["convert", path, beside("a.csv"), "--merge", "--rate", "1e7"]);
  await until(() => readdirSync(dirname(path)).length > 1);
  expect((await run.stop("SIGINT")).code).toBe(130);
  expect(readdirSync(dirname(path))).toEqual(["session.xdf"]);
});
