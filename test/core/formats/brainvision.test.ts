import { readFileSync, readdirSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { expect, test } from "vitest";
import {
  evenTimes,
  fileWith,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  saved,
} from "./recordings.js";

const beside = (path: string, extension: string) => path.replace(/\.vhdr$/, extension);
const floatsOf = (path: string) => [
  ...new Float32Array(new Uint8Array(readFileSync(beside(path, ".eeg"))).buffer),
];
const ramp = (times: number[], rateHz = 128) => rampPlan(0, rateHz, { times, format: "float32" });

test("a drifting signal keeps its values, under its true rate", async () => {
  const times = evenTimes(5000, 126.891);
  const markers = markerPlan([
    [times[0] - 5, "early"],
    [times[10], "7"],
    [times[4990], "a,b\nc"],
  ]);
  const { path, paths, said } = await saved(recordingOf(ramp(times), markers), "a.vhdr");
  expect(paths.map((each) => basename(each))).toEqual(["a.vhdr", "a.eeg", "a.vmrk"]);
  expect(said).toMatch(/does not include 1 marker/);
  const { streams } = await readAll(path);
  expect(streams[0].header.nominalRateHz).toBeCloseTo(126.891, 6);
  expect(streams[0].rows.flat()).toEqual([...times.keys()]);
  expect(streams[1].rows.flat()).toEqual(["S  7", "a,b c"]);
  expect(streams[1].times).toEqual([streams[0].times[10], streams[0].times[4990]]);
});

test("a clock that wanders is resampled, so that each value stays at its time", async () => {
  const times = evenTimes(8000, 128).map((at) => at + 0.02 * Math.sin((at - 100) / 10));
  const wave = (seconds: number) => Math.sin(2 * Math.PI * 5 * seconds);
  const { path, said } = await saved(
    recordingOf({ ...ramp(times), row: (seconds) => [wave(seconds)] }),
    "a.vhdr",
  );
  expect(said).toMatch(/resampled .* 128 Hz/);
  const errors = floatsOf(path).map((value, row) => Math.abs(value - wave(100 + row / 128)));
  expect(Math.max(...errors.slice(20, -20))).toBeLessThan(0.002);
});

test("gaps and rows of NaN are filled and marked, and read as gaps again", async () => {
  const times = evenTimes(1000, 128).filter((_, at) => at < 300 || at >= 340);
  const row = (_: number, at: number) => [at === 0 || at === 600 ? NaN : at];
  const { path } = await saved(recordingOf({ ...ramp(times), row }), "a.vhdr");
  const values = floatsOf(path);
  expect([0, 299, 300, 339, 340, 640, 999].map((at) => values[at])).toEqual([
    1, 299, 299, 299, 300, 599, 959,
  ]);
  expect(readFileSync(beside(path, ".vmrk"), "utf8")).toContain("Bad Interval,BAD_gap,301,40,0");
  const { streams, first } = await readAll(path);
  expect(streams).toHaveLength(1);
  expect(first.sampleCount).toBe(958);
  expect(first.times[first.rows.flat().indexOf(300)]).toBe(340 / 128);
});

test("each signal gets its own files, and markers alone are refused", async () => {
  const markers = markerPlan([[100, "go"]]);
  const signals = [
    rampPlan(9, 10),
    rampPlan(9, 10, { name: "GSR" }),
    rampPlan(0, 1, { name: "X" }),
  ];
  const { path, said } = await saved(recordingOf(...signals, markers), "a.vhdr");
  expect(readdirSync(dirname(path)).filter((name) => name.endsWith("vhdr"))).toEqual([
    "a_EEG.vhdr",
    "a_GSR.vhdr",
  ]);
  expect(said).toMatch(/"X" has no samples/);
  await expect(saved(recordingOf(markers), "a.vhdr")).rejects.toThrow(/needs one/);
});

function foreign(settings: string, data: string | Uint8Array, encoding: BufferEncoding = "latin1") {
  const text = `Brain Vision Data Exchange Header File Version 1.0\r\n; A comment\r\n[Common Infos]
DataFile=$b.eeg\nNumberOfChannels=2\nSamplingInterval=2000\n${settings}
[Channel Infos]\nCh1=Fz,,0.5,µV\nCh2=a\\1b,,2\n[Comment]\nCh1=free text`;
  const path = fileWith("b.vhdr", Buffer.from(text, encoding));
  writeFileSync(beside(path, ".eeg"), data);
  return path;
}
const binary = (order: string, format: string) =>
  `DataFormat=BINARY\nDataOrientation=${order}\n[Binary Infos]\nBinaryFormat=${format}`;
const ascii = (order: string, skip: string) =>
  `DataFormat=ASCII\nDataOrientation=${order}\n[ASCII Infos]\n${skip}=1`;
const bytes = (numbers: Int16Array | Float32Array) => Buffer.from(numbers.buffer);
const SHORTS = () => bytes(Int16Array.of(2, -1, 4, -2, 6, -3));

test.each([
  [binary("MULTIPLEXED", "INT_16"), SHORTS()],
  [binary("MULTIPLEXED", "INT_16\nUseBigEndianOrder=YES"), SHORTS().swap16()],
  [binary("VECTORIZED", "IEEE_FLOAT_32"), bytes(Float32Array.of(2, 4, 6, -1, -2, -3))],
  [ascii("MULTIPLEXED", "SkipLines"), "Fz b\r\n2,0 -1,0\r\n4 -2\r\n6 -3\r\n"],
  [ascii("VECTORIZED", "SkipColumns"), "Fz 2.0 4 6\nb -1 -2 -3"],
])("other programs' layouts are read: %j", async (settings, data) => {
  for (const encoding of ["latin1", "utf8", "utf16le"] as const) {
    const { first } = await readAll(foreign(settings, data, encoding));
    expect(first).toMatchObject({ labels: ["Fz", "a,b"], times: [0, 0.002, 0.004] });
    expect(first.rows.flat()).toEqual([1, -2, 2, -4, 3, -6]);
  }
});

test("renamed, cut and missing files are named", async () => {
  const { path } = await saved(recordingOf(rampPlan(9, 10)), "a.vhdr");
  const renamed = path.replace(/a\.vhdr$/, "c.vhdr");
  renameSync(path, renamed);
  renameSync(beside(path, ".eeg"), beside(renamed, ".eeg"));
  truncateSync(beside(renamed, ".eeg"), 30);
  const { said, first, isDamaged } = await readAll(renamed);
  expect(said).toMatch(/c\.eeg was read in its place[^]*incomplete: it ends after 7/);
  expect([first.sampleCount, isDamaged]).toEqual([7, true]);
  renameSync(beside(renamed, ".eeg"), beside(renamed, ".gone"));
  await expect(readAll(renamed)).rejects.toThrow(/"a.eeg", is missing/);
  await expect(readAll(foreign(binary("MULTIPLEXED", "INT_8"), ""))).rejects.toThrow(
    /BinaryFormat is "INT_8"/,
  );
});
