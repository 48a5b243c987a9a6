import { expect, test } from "vitest";
import { hashToUnit } from "../../../core/random.js";
import {
  cellsOf,
  evenTimes,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  saved,
  type StreamPlan,
} from "./recordings.js";

const sine = (hz: number, seconds: number) => Math.sin(2 * Math.PI * hz * seconds);

async function merged(mergeRateHz: number, ...plans: StreamPlan[]) {
  const { path, said } = await saved(recordingOf(...plans), "a.csv", { mergeRateHz });
  const [titles, ...rows] = cellsOf(path);
  /** The largest error of a column, away from the ends, which the filter cannot see past. */
  const errorOf = (column: number, truth: (seconds: number) => number, margin = 20) =>
    Math.max(
      ...rows.slice(margin, -margin).map((row) => Math.abs(+row[column]! - truth(+row[0]!))),
    );
  return { titles, rows, said, errorOf };
}

test("streams of different true rates meet on one even grid", async () => {
  const { titles, rows, errorOf } = await merged(
    100,
    rampPlan(0, 256, { times: evenTimes(2560, 256.3), row: (at) => [sine(7, at)] }),
    rampPlan(0, 51.2, {
      name: "GSR",
      times: evenTimes(512, 51.1, 100.004),
      row: (at) => [sine(7, at)],
    }),
  );
  expect(titles).toEqual(["time", "EEG_Cz", "GSR_Cz"]);
  expect(rows.map(([time]) => +time!)).toEqual(evenTimes(1001, 100));
  expect(errorOf(1, (at) => sine(7, at), 40)).toBeLessThan(1e-3);
  expect(errorOf(2, (at) => sine(7, at), 40)).toBeLessThan(1e-3);
});

test.each([
  [5, 1],
  [38, 1],
  [55, 0],
  [90, 0],
  [410, 0],
])("from 1000 Hz to 100 Hz, a tone of %d Hz has gain %d within 0.001", async (hz, gain) => {
  const tone = rampPlan(3000, 1000, { row: (at) => [4200 + sine(hz, at)] });
  const { errorOf } = await merged(100, tone);
  expect(errorOf(1, (at) => 4200 + gain * sine(hz, at))).toBeLessThan(1e-3);
});

test.each([20, 100, 400])(
  "at %d Hz a gap is empty, and nothing leaks across it",
  async (rateHz) => {
    const times = [...evenTimes(201, 100), ...evenTimes(201, 100, 103)];
    const { rows } = await merged(
      rateHz,
      rampPlan(0, 100, { times, row: (at) => [at < 103 ? 1 : 9] }),
    );
    for (const [time, value] of rows) {
      expect(value).toBe(+time! < 102.001 ? "1" : +time! < 102.999 ? "" : "9");
    }
    expect(rows.length).toBe(5 * rateHz + 1);
  },
);

test("a stream is empty before it starts and after it ends", async () => {
  const short = rampPlan(0, 10, { name: "Short", times: evenTimes(3, 10, 100.2) });
  const { rows } = await merged(10, rampPlan(7, 10), short);
  expect(rows.map((row) => row[2])).toEqual(["", "", "0", "1", "2", "", ""]);
});

test("a NaN stays in its own row and channel", async () => {
  const holed = rampPlan(400, 100, {
    channels: ["x", "y"],
    row: (_, index) => [index === 200 ? NaN : 5, 6],
  });
  const { rows } = await merged(50, holed);
  expect(rows.filter(([, x, y]) => x !== "5" || y !== "6")).toEqual([["102", "", "6"]]);
});

test("counters are not interpolated, and a pulse of one sample survives", async () => {
  const { rows } = await merged(
    30,
    rampPlan(1000, 1000, {
      channels: ["COUNTER", "Trigger"],
      row: (_, at) => [at % 128, at === 505 ? 7 : 0],
    }),
    rampPlan(1000, 1000, { name: "Port", type: "Markers", row: (_, at) => [at === 505 ? 3 : 0] }),
  );
  expect(rows.every(([, counter]) => Number.isInteger(+counter!))).toBe(true);
  const pulses = rows.map((row) => row.slice(2).join()).filter((cells) => cells !== "0,0");
  expect(pulses).toEqual(["7,3"]);
});

test("jittered stamps do not distort a regular signal, and that is said", async () => {
  const times = evenTimes(4000, 200).map((at, index) => at + 0.008 * (hashToUnit(index) - 0.5));
  const jittered = rampPlan(0, 200, { times, row: (_, index) => [sine(5, 100 + index / 200)] });
  const { errorOf, said } = await merged(100, jittered);
  expect(errorOf(1, (at) => sine(5, at))).toBeLessThan(0.01);
  expect(said).toMatch(/"EEG" have jitter/);
});

test("an irregular signal is joined by lines", async () => {
  const times = evenTimes(200, 10).map((at, index) => at + 0.08 * hashToUnit(index));
  const { errorOf } = await merged(50, rampPlan(0, 0, { times, row: (at) => [3 * at] }));
  expect(errorOf(1, (at) => 3 * at)).toBeLessThan(1e-3);
});

test("each marker is in its nearest row, also before and after the signals", async () => {
  const markers = markerPlan([
    [99.8, "start"],
    [100.14, "a"],
    [100.16, "b"],
    [100.24, "c"],
    [100.5, "stop"],
    [9000, "far"],
  ]);
  const { titles, rows, said } = await merged(10, rampPlan(4, 10), markers);
  expect(titles).toEqual(["time", "Cz", "Events"]);
  expect(rows.map((row) => row.slice(1).join())).toEqual([
    ",start",
    ",",
    "0,",
    "1,a",
    "2,b | c",
    "3,",
    ",",
    ",stop",
  ]);
  expect(said).toMatch(/does not include 1 marker.*\n.*1 marker fell in the same row as another/);
});

test("a format without text columns keeps the markers as a stream", async () => {
  const recording = recordingOf(rampPlan(40, 10), rampPlan(40, 10), markerPlan([[101.23, "go"]]));
  const { streams } = await readAll((await saved(recording, "a.xdf", { mergeRateHz: 5 })).path);
  expect(streams).toMatchObject([
    { name: "merged", labels: ["EEG_1_Cz", "EEG_2_Cz"], sampleCount: 20 },
    { name: "Events", times: [101.23], rows: [["go"]] },
  ]);
});

test("what cannot share a time base is refused", async () => {
  const far = rampPlan(0, 10, { name: "Unix", times: evenTimes(10, 10, 1.7e9) });
  await expect(merged(10, rampPlan(10, 10), far)).rejects.toThrow(/far apart.*"Unix" 1700000000/);
  await expect(merged(10, markerPlan([[1, "a"]]))).rejects.toThrow(/No chosen stream is a signal/);
  await expect(merged(1e12, rampPlan(10, 10))).rejects.toThrow(/lower --rate/);
});
