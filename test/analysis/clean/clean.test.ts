import { readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cleanRecording, type CleanOptions } from "../../../analysis/clean/clean-recording.js";
import { memoryRecording, type StreamInMemory } from "../../../core/formats/memory-recording.js";
import { openRecording } from "../../../core/formats/open.js";
import { writeXdfFile } from "../../../core/formats/xdf/write.js";
import type { ProcessingSettings } from "../../../analysis/processing/settings.js";
import { headerOf } from "../../../core/stream/header.js";
import { runCli } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import {
  cellsOf,
  fileWith,
  markerPlan,
  rampPlan,
  readAll,
  saved,
  streamOf,
} from "../../core/formats/recordings.js";
import { START, derive, largestDifference, streamFrom } from "../derive.js";
import { simulateEeg } from "../simulated-eeg.js";

const EEG = {
  name: "Head",
  rateHz: 128,
  signals: simulateEeg({ channelCount: 4, rateHz: 128, seconds: 8 }).recorded,
};
const head = streamFrom(EEG);
const events = streamOf(markerPlan([[101, "go"]]));
const gaze = streamOf(rampPlan(60, 30, { name: "Eyes", type: "Gaze", channels: ["x"] }));

async function cleaned(
  streams: StreamInMemory[],
  settings: ProcessingSettings = {},
  options?: CleanOptions,
) {
  const path = scratchPath("out.xdf");
  const result = await cleanRecording(memoryRecording(streams), path, settings, options);
  const read = await readAll(path);
  return { ...result, ...read, result, path, names: read.streams.map(({ name }) => name) };
}

test("`clean IN OUT` adds the cleaned EEG beside the raw streams, which stay as they were", async () => {
  const input = (await saved(memoryRecording([head, events, gaze]), "in.xdf")).path;
  const [bytes, output] = [readFileSync(input), join(dirname(input), "out.xdf")];
  const { code, stdout } = await runCli(["clean", input, output]);
  expect(code).toBe(0);
  expect(stdout).toContain('"Head-clean" (1024 samples) from "Head"');
  const [before, after] = [await readAll(input), await readAll(output)];
  expect(after.streams.slice(0, -1)).toEqual(before.streams);
  const { rows, times, header } = after.streams.at(-1)!;
  expect(times).toEqual(before.first.times);
  expect(rows.map((row) => row[2])).toEqual([...derive(EEG, {})[0].signals[2]]);
  expect(header.xml).toContain("<name>amuse-wavelet</name>");
  expect(readFileSync(input).equals(bytes)).toBe(true);
  expect(readdirSync(dirname(input)).sort()).toEqual(["in.xdf", "out.xdf"]);
});

const body = (...channels: string[]) =>
  streamOf(
    rampPlan(1024, 128, {
      name: "Body",
      type: "GSR",
      channels,
      row: (seconds) => channels.map(() => 5 + Math.sin(20 * seconds)),
    }),
  );
const meansOf = ({ rows }: { rows: unknown[][] }) =>
  rows[0]!.map(
    (_, at) => Math.round(rows.reduce((sum, row) => sum + row[at], 0) / rows.length) + 0,
  );

test("filters go to the EEG, and leave the streams beside it whole", async () => {
  const streams = [head, body("PPG", "GSR")];
  const example = { notch: "50", highPassHz: 1, lowPassHz: 40, eeg: "wavelet" } as const;
  const plain = await cleaned(streams, example);
  expect([plain.names, plain.result.warnings]).toEqual([["Head", "Body", "Head-clean"], []]);
  const both = await cleaned(streams.toReversed(), { highPassHz: 1, channel: ["1"], gsr: true });
  expect(both.names).toContain("Body-gsr");
  expect(both.names).not.toContain("Body-clean");
  expect(both.result.warnings.join()).toMatch(/Only the EEG was filtered. To filter "Body"/);
  expect((await cleaned(streams, { decimate: 2 })).names).toContain("Body-clean");
});

test.each([
  [["PPG", "GSR"], { highPassHz: 1 }, [0, 5], /was not filtered/],
  [["PPG", "GSR"], { highPassHz: 1, channel: ["GSR"] }, [5, 0], /^$/],
  [["GSR"], { highPassHz: 1 }, [0], /removed the level/],
])("a high-pass on a chosen stream of %j, with %j", async (channels, settings, means, warning) => {
  const done = await cleaned([head, body(...channels)], settings, { streams: ["Body"] });
  expect(meansOf(done.streams.at(-1)!)).toEqual(means);
  expect(done.result.warnings.join()).toMatch(warning);
});

test("the input is not replaced, even by force", async () => {
  const input = fileWith("in.csv", "time,Cz\n0,1\n0.5,2\n");
  const { code, stderr } = await runCli(["clean", input, input, "--force"]);
  expect([code, readFileSync(input, "utf8")]).toEqual([2, "time,Cz\n0,1\n0.5,2\n"]);
  expect(stderr).toMatch(/^error: .*\n$/);
});

test("a table keeps its rows, times and other columns, and its rate is not misled by a pause", async () => {
  const rows = Array.from({ length: 600 }, (_, at) => [
    at / 125 + (at < 300 ? 0 : 20),
    at,
    3 * at,
    at % 7,
  ]);
  const input = fileWith("in.csv", ["time,C3,C4,Trigger", ...rows, ""].join("\n"));
  const output = scratchPath("out.csv");
  const { stdout } = await runCli(["clean", input, output, "--eeg", "car", "--json"]);
  expect(JSON.parse(stdout)).toMatchObject({
    paths: [output],
    derived: [{ gaps: 1 }],
    warnings: [],
  });
  const [labels, ...cells] = cellsOf(output);
  expect(labels).toEqual(["time", "C3", "C4", "Trigger"]);
  const expected = rows.flatMap(([time, at, , trigger]) => [time, -at, at, trigger]);
  expect(largestDifference(cells.flat().map(Number), expected)).toBeLessThan(1e-9);
});

test("a stream from another host is cleaned onto the recorder's clock, once", async () => {
  const [input, output] = [scratchPath("in.xdf"), scratchPath("out.xdf")];
  await writeXdfFile(input, {}, async (encoder, pace) => {
    encoder.addStream(1, headerOf(head.spec));
    encoder.addBlock(1, head.blocks[0]);
    for (const senderSeconds of [100, 105])
      encoder.addClockOffset(1, { senderSeconds, offsetSeconds: 40 });
    await pace();
  });
  const recording = await openRecording(input);
  await cleanRecording(recording, output).finally(() => recording.close());
  const [raw, clean] = (await readAll(output)).streams;
  expect(clean.times[0]).toBeCloseTo(START + 40, 9);
  expect(largestDifference(clean.times, raw.times)).toBeLessThan(1e-9);
});

test("a second pass starts from the raw stream, and takes a name of its own", async () => {
  const [first] = derive(EEG, {});
  const { names, derived } = await cleaned([head, first], { notch: "50" });
  expect(names).toEqual(["Head", "Head-clean", "Head-2-clean"]);
  expect(derived.map(({ source }) => source)).toEqual(["Head"]);
});

test("a stream that a step does not suit is passed over aloud, or refused if it was named", async () => {
  const streams = [head, streamFrom({ ...EEG, name: "Slow", rateHz: 64 })];
  const { names, result } = await cleaned(streams, { lowPassHz: 40 }, { raw: false });
  expect(names).toEqual(["Head-clean"]);
  expect(result.warnings).toEqual([expect.stringMatching(/skipped. "Slow" is sampled at 64 Hz/)]);
  await expect(cleaned(streams, { lowPassHz: 40 }, { streams: ["Slow"] })).rejects.toThrow(
    /cannot be filtered/,
  );
});

test("a wrong rate and a guess at the channels are told", async () => {
  const unknown = streamFrom({ ...EEG, type: "", channels: ["1", "2", "3", "4"] });
  const { result } = await cleaned([unknown], {}, { rateHz: 100 });
  expect(result.warnings.join("\n")).toMatch(
    /treated as EEG.*\n.*at 100 Hz, which its time stamps do not confirm/,
  );
});

test.each<[StreamInMemory[], ProcessingSettings, RegExp]>([
  [[events], {}, /nothing to clean/],
  [[gaze], {}, /No channel of "Eyes" is known to be EEG, ECG, PPG or GSR. Name the channels/],
  [[head], { heart: true }, /No channel of "Head" is known to be ECG or PPG/],
  [[head], { channel: ["Oz"] }, /has no channel "Oz"/],
])("what cannot be done is refused, and leaves no file: %#", async (streams, settings, message) => {
  const path = scratchPath("out.xdf");
  await expect(cleanRecording(memoryRecording(streams), path, settings)).rejects.toThrow(message);
  expect(readdirSync(dirname(path))).toEqual([]);
});
