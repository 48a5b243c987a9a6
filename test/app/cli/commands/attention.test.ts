import { expect, test } from "vitest";
import { memoryRecording, type StreamInMemory } from "../../../../core/formats/memory-recording.js";
import { writeXdf } from "../../../../core/formats/xdf/write.js";
import { describeStream } from "../../../../core/stream/header.js";
import { OFF, ON, plantedRun } from "../../../analysis/attention/planted.js";
import { runCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";

const { readings, markers } = plantedRun(ON, OFF, 11);

function stream(
  name: string,
  labels: string[],
  rows: { seconds: number }[],
  values: Float32Array | string[],
) {
  const format = Array.isArray(values) ? "string" : "float32";
  const channels = labels.map((label) => ({ label }));
  return {
    spec: describeStream({ name, type: "", format, nominalRateHz: 0, channels }),
    blocks: [{ stampsSeconds: Float64Array.from(rows, ({ seconds }) => seconds), values }],
  };
}

const levels = (name: string) =>
  stream(
    name,
    ["poor_signal", "attention"],
    readings,
    Float32Array.from(readings.flatMap(({ level }) => [0, level])),
  );
const parts = stream(
  "parts",
  ["part"],
  markers,
  markers.map(({ text }) => text),
);
const switches = stream("switch", ["state"], [{ seconds: 5001 }], ["on"]);

async function score(streams: StreamInMemory[], ...flags: string[]) {
  const path = scratchPath("training.xdf");
  await writeXdf(memoryRecording(streams), path, {});
  return runCli(["attention", "score", path, ...flags]);
}

test("it finds the level and the markers, and prints the planted times", async () => {
  const { code, stdout } = await score([switches, levels("headset"), parts]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/t_on +to rise above 50 +4\.00 +0\.82 +7/);
  expect(stdout).toContain("Shortest scanning period: 6.00 s, valid");
});

test("two headsets need a choice", async () => {
  const streams = [levels("one"), levels("two"), parts];
  expect(await score(streams)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--stream"),
  });
  const { stdout } = await score(streams, "--stream", "two", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ tS: { meanSeconds: 11 }, scanningPeriodSeconds: 6 });
});

test("a recording without the training's markers is refused", async () => {
  expect(await score([levels("headset"), switches])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("No marker has the text"),
  });
});
