import { readFileSync } from "node:fs";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import {
  AWKWARD,
  AWKWARD_TEXTS,
  FORMULAS,
  evenTimes,
  markerPlan,
  rampPlan,
  recordingOf,
  rowsOf,
  saved,
  streamOf,
  type StreamPlan,
} from "../../core/formats/recordings.js";
import { judge } from "./judge.js";

const awkward = recordingOf(...AWKWARD);
const labelsOf = ({ channels }: StreamPlan) =>
  channels.map((one) => (typeof one === "string" ? one : one.label));
/** Python has one kind of integer, so a small one comes back as a number. */
const small = (value: unknown) => (value === 7n ? 7 : value);
const expected = AWKWARD.map((plan) => ({
  time: plan.times,
  labels: labelsOf(plan),
  data: rowsOf(plan).map((row) => row.map(small)),
}));
const NUMBER_TYPES = ["float32", "int64", "int16", "int8", "int32", "float64"];

test("pyxdf, h5py and SciPy read back every value, time, label and type", async () => {
  const files = await Promise.all(
    ["xdf", "xdfz", "h5", "mat"].map((end) => saved(awkward, `a.${end}`)),
  );
  const [xdf, xdfz, h5, mat] = await judge(...files.map(({ path }) => path));
  for (const streams of [xdf!, xdfz!, h5!, mat!].map(Object.values)) {
    expect(streams).toMatchObject(expected);
    expect(streams.slice(0, 6).map(({ dtype }) => dtype)).toEqual(NUMBER_TYPES);
  }
  for (const file of [xdf!, h5!]) {
    expect(Object.values(file).map(({ name }) => name)).toEqual(AWKWARD.map(({ name }) => name));
  }
  const rest = ["Fine", "Empty", "Events", "Silent"];
  expect(Object.keys(h5!)).toEqual(["EEG Größe", "Ticks", "Twin_3", "Twin_4", ".._up", ...rest]);
  expect(Object.keys(mat!)).toEqual(["EEG_Grosse", "Ticks", "Twin_3", "Twin_4", "_up", ...rest]);
  for (const eeg of [h5!["EEG Größe"], mat!.EEG_Grosse]) {
    expect(eeg).toMatchObject({ units: ["µV", "", ""], header: awkward.streams[0]!.header.xml });
  }
  expect(files[3]!.said).toContain('"EEG Größe" is EEG_Grosse');
  expect(files[2]!.said).toContain('#4 "Twin" is Twin_4');
});

test("h5py reads more text than is held in memory at once", async () => {
  const texts = Array.from(
    { length: 40 },
    (_, at) => `é${"x".repeat(at % 2 ? 1_700_000 : 3)}${at}`,
  );
  const recording = recordingOf(markerPlan(texts.map((text, at) => [at, text])));
  const { path, verified } = await saved(recording, "a.h5", { verify: true });
  const [file] = await judge(path);
  expect(verified).toBe(true);
  expect(file!.Events!.data.every(([text], at) => text === texts[at])).toBe(true);
  expect(file!.Events!.data).toHaveLength(40);
});

test("pandas reads back CSV and TSV, where only formulas differ", async () => {
  const files = [await saved(awkward, "a.csv"), await saved(awkward, "a.tsv")];
  const tables = (await judge(...files.flatMap(({ paths }) => paths))).map((file) => file[""]);
  const inert = (value: unknown) =>
    [...FORMULAS, "=A1"].includes(`${value}`) ? `'${value}` : value;
  const guarded = expected.map(({ time, labels, data }) => ({
    time,
    labels: labels.map(inert),
    data: data.map((row) => row.map(inert)),
  }));
  expect(tables).toMatchObject([...guarded, ...guarded]);
});

test("openpyxl finds a sheet for each stream, the settings, and no formula", async () => {
  const { path, said } = await saved(awkward, "a.xlsx");
  const { Settings, ...sheets } = (await judge(path))[0]!;
  const inCell = (value: unknown) => {
    if (value === "" || Number.isNaN(value)) return null;
    if (value === Infinity || value === -Infinity) return value > 0 ? "Inf" : "-Inf";
    return typeof value === "bigint" ? `${value}` : value;
  };
  expect(Object.values(sheets)).toMatchObject(
    expected.map((stream) => ({ ...stream, data: stream.data.map((row) => row.map(inCell)) })),
  );
  expect(Object.keys(sheets).slice(0, 5)).toEqual([
    "EEG Größe",
    "Ticks",
    "Twin_3",
    "Twin_4",
    ".._up",
  ]);
  expect(Settings!.data).toEqual(
    expect.arrayContaining([
      ["nominal rate (Hz)", 128],
      ["unit of Fz", "µV"],
      ["name", "../up"],
    ]),
  );
  for (const change of ["NaN values are empty", "infinite values are text", "over 15 digits"]) {
    expect(said).toContain(change);
  }
});

test("a stream past Excel's last row continues on the next sheet", async () => {
  const stampsSeconds = new Float64Array(1_048_577).map((_, index) => index);
  const { spec } = streamOf(
    rampPlan(0, 1, { name: "A name that is longer than a sheet's", channels: [] }),
  );
  const recording = memoryRecording([
    { spec, blocks: [{ stampsSeconds, values: new Float64Array() }] },
  ]);
  const { path, said } = await saved(recording, "a.xlsx");
  const [book] = await judge(`${path}?rows=3`);
  expect(book).toMatchObject({
    "A name that is longer than ": { samples: 1_048_575, time: [0, 1, 2] },
    "A name that is longer than  (2)": { samples: 2, time: [1_048_575, 1_048_576] },
  });
  const [first] = Object.values(
    unzipSync(readFileSync(path), { filter: ({ name }) => name.endsWith("sheet1.xml") }),
  );
  expect(strFromU8(first!.subarray(-80))).toContain(
    '<row r="1048576"><c><v>1048574</v></c></row></sheetData>',
  );
  expect(said).toMatch(/continues on/);
});

test("MNE reads EDF and BDF: values within the stated step, markers, gaps and the date", async () => {
  const wave = (seconds: number) => 4200 + 80 * Math.sin(2 * Math.PI * 6 * seconds);
  const even = rampPlan(1000, 128, {
    channels: [{ label: "Fz", unit: "microvolts" }, "COUNTER"],
    row: (seconds, index) => [wave(seconds), index],
  });
  const texts = [AWKWARD_TEXTS[0]!, AWKWARD_TEXTS[1]!, "=1+1"];
  const markers = markerPlan([
    ...texts.map((text, at): [number, string] => [101.2345 + at, text]),
    [100, "two\nlines"],
    [99, "early"],
  ]);
  const fileHeaderXml =
    "<info><wall_clock><lsl_seconds>90</lsl_seconds><local_time>2024-03-02T14:05:49.500+01:00</local_time></wall_clock></info>";
  const simple = { ...recordingOf(even, markers), fileHeaderXml };
  const drifting = rampPlan(2000, 256, {
    channels: ["A label that is too long", "Größe"],
    times: Array.from({ length: 2560 }, (_, at) => 100 + at / 256.4).filter(
      (at) => at < 104 || at > 105.5,
    ),
    row: (seconds) => [wave(seconds), 1e-9 * wave(seconds)],
  });
  const slow = rampPlan(320, 32, {
    name: "GSR",
    channels: ["GSR"],
    row: (at) => [Math.sin(2 * Math.PI * at)],
  });
  const files = [
    await saved(simple, "a.edf"),
    await saved(simple, "a.bdf"),
    await saved(recordingOf(drifting, slow), "a.bdf"),
    await saved(awkward, "a.edf"),
  ];
  const [edf, bdf, mixed, odd] = (await judge(...files.map(({ path }) => path))).map(
    (file) => file[""]!,
  );

  for (const [index, raw] of [edf!, bdf!].entries()) {
    const stepMicrovolts = Number(/step is (\S+) microvolts/.exec(files[index]!.said)![1]);
    const rows = raw.data.slice(0, 1000) as number[][];
    const errors = rows.map(([volts], at) => Math.abs(1e6 * volts! - wave(100 + raw.time[at]!)));
    expect(stepMicrovolts).toBeLessThan(161 / [2 ** 16, 2 ** 24][index]!);
    expect(Math.max(...errors)).toBeLessThan(0.51 * stepMicrovolts);
    expect(rows.map((row) => row[1])).toEqual([...Array(1000).keys()]);
    expect(raw).toMatchObject({ labels: ["Fz", "COUNTER"], date: "2024-03-02T14:05:59+00:00" });
    expect(raw.annotations).toEqual([
      [0, 0, "two lines"],
      [1.2345, 0, texts[0]],
      [2.2345, 0, texts[1]],
      [3.2345, 0, texts[2]],
      [1000 / 128, 24 / 128, "BAD_ACQ_SKIP"],
    ]);
    expect(files[index]!.said).toMatch(/1 marker before or after the signals/);
    expect(files[index]!.said).not.toMatch(/resampled/);
  }

  expect(mixed!.labels).toEqual(["A l~ is too long", "Grosse", "GSR"]);
  expect(files[2]!.said).toMatch(/"EEG" was resampled from 256.400 Hz to a constant 256 Hz/);
  const [onset, duration] = mixed!.annotations!.find(([, , text]) => text === "BAD_gap EEG")!;
  expect([onset, onset + duration]).toEqual([expect.closeTo(4, 2), expect.closeTo(5.5, 2)]);
  for (const [at, [volts, tiny, gsr]] of (mixed!.data as number[][]).entries()) {
    const seconds = mixed!.time[at]!;
    if (![0, 4, 4.5, 5, 5.5, 10].every((edge) => Math.abs(seconds - edge) > 0.3)) continue;
    expect(Math.abs(volts! - wave(100 + seconds))).toBeLessThan(0.08);
    expect(Math.abs(1e9 * tiny! - wave(100 + seconds))).toBeLessThan(0.08);
    expect(Math.abs(gsr! - Math.sin(2 * Math.PI * seconds))).toBeLessThan(1e-3);
  }

  expect(new Set(odd!.labels).size).toBe(8);
  expect(odd!.data.flat().every(Number.isFinite)).toBe(true);
  expect(files[3]!.said).toMatch(/NaN or infinite values filled in/);
  expect(files[3]!.said).toMatch(/"Empty" has no samples/);
});

test("only a gap in the EEG, or else in the fastest stream, makes MNE skip data", async () => {
  const withGap = (name: string, rateHz: number, gapSeconds: number) => {
    const times = evenTimes(10 * rateHz, rateHz).filter((at) => Math.floor(at) !== gapSeconds);
    return rampPlan(0, rateHz, { name, type: name, channels: [name], times });
  };
  const others = [withGap("Gaze", 256, 104), withGap("GSR", 32, 106)];
  const files = [
    await saved(recordingOf(withGap("EEG", 128, 102), ...others), "a.edf"),
    await saved(recordingOf(...others), "a.edf"),
  ];
  const marks = (await judge(...files.map(({ path }) => path))).map((file) =>
    file[""]!.annotations!.filter(([, seconds]) => seconds > 0.5).map(([, , text]) => text),
  );
  expect(marks).toEqual([
    ["BAD_gap EEG", "gap Gaze", "gap GSR", "BAD_ACQ_SKIP"],
    ["BAD_gap Gaze", "gap GSR", "BAD_ACQ_SKIP"],
  ]);
});
