import { createHash } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { expect } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { fileWith, readAll, saved, type Value } from "../../core/formats/recordings.js";
import { askPython, referencePath, testWithSamples } from "../peers.js";

const sample = (path: string) => referencePath(`samples/${path}`);
const EXACT = ["xdf", "xdfz", "clis", "h5", "mat"];

testWithSamples(
  "all real XDF files convert to every format, and agree with pyxdf",
  async () => {
    const names = readdirSync(sample("xdf")).filter((name) => name.endsWith(".xdf"));
    expect(names).toHaveLength(14);
    const jobs = [];
    for (const name of names) {
      const original = sample(`xdf/${name}`);
      const recording = await openRecording(original);
      const outputs: Record<string, string[]> = {};
      for (const end of [...EXACT, "csv", "xlsx", "edf", "bdf"]) {
        const file = name.replace(/xdf$/, end);
        const { paths, verified } = await saved(recording, file, { verify: true });
        expect(verified, file).toBe(EXACT.includes(end) && !recording.isDamaged);
        if (end !== "clis") outputs[end] = paths;
      }
      await recording.close();
      jobs.push({ original, damaged: recording.isDamaged, outputs });
    }
    const env = { PYTHONDONTWRITEBYTECODE: "1" };
    const list = fileWith("jobs.json", JSON.stringify(jobs));
    expect(await askPython("formats/compare.py", [list], { env })).toEqual([]);
  },
  600_000,
);

interface ExpectedClis {
  password: string | null;
  headerTruncated: boolean;
  variables: { name: string; type: string; rows: number; cols: number; rawSha256: string }[];
  markers: [row: number, value: number][];
  strings?: unknown[];
}

const ARRAYS = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** Of the values as CLIS stores them, which is big-endian. */
function hashOf(type: string, values: Value[]): string {
  const Type = ARRAYS[type as keyof typeof ARRAYS];
  const array = new Type(values.length);
  values.forEach((value, at) => (array[at] = value as never));
  const bytes = Buffer.from(array.buffer);
  const width = Type.BYTES_PER_ELEMENT;
  if (width > 1) bytes[`swap${8 * width}` as "swap16"]();
  return createHash("sha256").update(bytes).digest("hex");
}

testWithSamples("LSLRec's files give every expected value, time and marker", async () => {
  const all = JSON.parse(readFileSync(sample("clis/expected.json"), "utf8")) as Record<
    string,
    ExpectedClis
  >;
  expect(Object.keys(all)).toHaveLength(10);
  for (const [name, { password, headerTruncated, variables, markers, strings }] of Object.entries(
    all,
  )) {
    const { first, warnings } = await readAll(sample(`clis/${name}`), {
      password: password ?? undefined,
    });
    const [data, time] = [variables[0]!, variables.at(-1)!];
    expect(warnings, name).toEqual(headerTruncated ? [expect.stringMatching(/truncated/)] : []);
    expect([`data_${first.name}`, first.sampleCount]).toEqual([data.name, time.rows]);
    expect(hashOf(time.type, first.times), name).toBe(time.rawSha256);
    if (strings) expect(first.rows.flatMap((row) => row.slice(0, -1))).toEqual(strings.flat());
    else expect(hashOf(data.type, first.rows.flat()), name).toBe(data.rawSha256);
    const column = first.rows.map((row, at) => [at, Number(row.at(-1))]);
    expect(
      column.filter(([, value]) => value !== 0),
      name,
    ).toEqual(markers);
  }
});

testWithSamples.each([
  ["emotiv/cortex-eeg-14ch-128hz.csv", 912, 1649066937.6317, "AF3", 3768654.486],
  ["emotiv/epocx-128hz-a.csv", 649, 1638427502.119345, "EEG.AF3", 2707076.412],
  ["emotiv/insight-128hz-interpolated-a.csv", 3906, 1645060466.861149, "EEG.AF3", 16548239.491],
  [
    "shimmer3/ppg-accel-504hz.consensys.csv",
    1482,
    1584614540.601715,
    "SEEMOO_PPG_A13_UNCAL",
    371323,
  ],
  [
    "shimmer3/imu-73hz.consensys.csv.gz",
    2149,
    1629403337.780731,
    "Shimmer_952D_Battery_UNCAL",
    6112341,
  ],
  [
    "shimmer3/gsr-ppg-256hz-a.consensys.csv",
    12000,
    1679145337.558492,
    "Shimmer_92E8_PPG_A13_CAL",
    (24757441 * 3000) / 4095,
  ],
])("the vendor's export %s is read as it is", async (path, samples, firstSeconds, label, sum) => {
  const { streams, first, warnings } = await readAll(sample(path));
  expect([streams.length, first.sampleCount, warnings]).toEqual([1, samples, []]);
  expect(first.times[0]).toBeCloseTo(firstSeconds, 5);
  const column = first.labels.indexOf(label);
  expect(first.rows.reduce((total, row) => total + Number(row[column]), 0)).toBeCloseTo(sum, 2);
  if (label.endsWith("_CAL")) expect(channelsOf(first.header)[column]!.unit).toBe("mV");
});
