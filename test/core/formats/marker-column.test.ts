import { expect, test } from "vitest";
import type { Recording } from "../../../core/formats/recording.js";
import type { SaveOptions } from "../../../core/formats/save.js";
import { describeMarkerFlags } from "../../../core/stream/marker-flags.js";
import {
  cellsOf,
  evenTimes,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  saved,
} from "./recordings.js";

async function columnOf(recording: Recording, options: SaveOptions = {}) {
  const settings = { streamIds: [1], markerColumn: true, ...options };
  const { path, said } = await saved(recording, "a.csv", settings);
  const [titles, ...rows] = cellsOf(path);
  expect(titles).toEqual(["time", "Cz", "marker"]);
  return { column: rows.map((row) => Number(row[2])), said };
}

const signal = rampPlan(5, 1);

test("each flag is OR-ed into the first row at or after its marker", async () => {
  const desc = describeMarkerFlags(new Map(Object.entries({ left: 4, right: 8 })));
  const markers = markerPlan(
    [
      [99, "1"],
      [100.2, "left"],
      [100.9, "right"],
      [103, "16"],
    ],
    { desc },
  );
  expect(await columnOf(recordingOf(signal, markers))).toEqual({
    column: [1, 12, 0, 16, 0],
    said: "",
  });
});

test("whatever the column cannot hold is counted, by cause", async () => {
  const markers = markerPlan([
    [100, "hello"],
    [100, "bye"],
    [101, "256"],
    [102, "0"],
    [103, "3"],
    [103, "1"],
    [104.1, "2"],
  ]);
  const { column, said } = await columnOf(recordingOf({ ...signal, format: "int8" }, markers));
  expect(column).toEqual([0, 0, 0, 3, 0]);
  for (const cause of [
    '2 markers of free text (such as "hello")',
    "1 marker too large for int8",
    "1 marker of value 0",
    "1 marker sharing a row and a bit",
    "1 marker after the last row",
  ])
    expect(said).toContain(cause);
});

test("flags that float32 would round are left out, and not changed", async () => {
  const markers = markerPlan([
    [100, "1"],
    [100, String(2 ** 24)],
  ]);
  const { column, said } = await columnOf(recordingOf({ ...signal, format: "float32" }, markers));
  expect(column[0]).toBe(1);
  expect(said).toContain("too large for float32");
});

test("a marker stream that declares a rate it does not keep is still one", async () => {
  const markers = markerPlan(
    [
      [101, 4],
      [103, 8],
    ],
    { format: "int32", rateHz: 100 },
  );
  expect((await columnOf(recordingOf(signal, markers))).column).toEqual([0, 4, 0, 8, 0]);
});

test("with raw stamps, markers from another computer still find their row", async () => {
  const synced = recordingOf(signal, markerPlan([[102, "4"]]));
  const raw = recordingOf({ ...signal, times: evenTimes(5, 1, 7) }, markerPlan([[5000, "4"]]));
  const twoHosts: Recording = {
    ...synced,
    blocks: (options) => (options?.stamps === "raw" ? raw : synced).blocks(options),
  };
  expect((await columnOf(twoHosts, { stamps: "raw" })).column).toEqual([0, 0, 4, 0, 0]);
});

test("more free text than can be held does not stop the column", async () => {
  const chatty = markerPlan(evenTimes(40, 10).map((seconds) => [seconds, "x".repeat(1e6)]));
  const recording = recordingOf(signal, chatty);
  expect((await columnOf(recording)).said).toContain("40 markers of free text");
  await expect(saved(recording, "a.edf")).rejects.toThrow(/Choose fewer marker streams/);
});

test("CLIS has the column unasked, but a marker stream does not repeat itself in it", async () => {
  const { paths } = await saved(recordingOf(signal, markerPlan([[102, "4"]])), "a.clis");
  expect((await readAll(paths[0]!)).first.rows.map((row) => row[1])).toEqual([0, 0, 4, 0, 0]);
  expect((await readAll(paths[1]!)).first.rows).toEqual([["4"]]);
});
