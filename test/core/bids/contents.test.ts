import { expect, test } from "vitest";
import { seededRandom } from "../../../core/random.js";
import { evenTimes, markerPlan, rampPlan } from "../formats/recordings.js";
import { EEG, dataset, xdfOf } from "./datasets.js";

const SKIN = rampPlan(0, 50, {
  name: "Wrist band",
  type: "GSR",
  format: "float32",
  channels: [
    { label: "GSR", unit: "microsiemens" },
    { label: "PPG", unit: "millivolts" },
    "Counter",
  ],
  times: evenTimes(100, 50, 99.5).filter((_, at) => at !== 60),
  row: (_, at) => [at / 10, -at, at],
});
const GAZE = rampPlan(120, 60, {
  name: "Tracker",
  type: "Gaze",
  channels: ["left_gaze_y", "left_gaze_x", "right_gaze_x", "right_gaze_y", "right_pupil_diameter"],
  row: (_, at) => [at === 1 ? NaN : 1, 2, 3, 4, 5],
});

test("signals and markers count from the first EEG sample, and gaps are marked", async () => {
  const times = evenTimes(300, 100).filter((_, at) => at < 100 || at >= 125);
  const markers = markerPlan([
    [99, "early"],
    [102.0045, "=go\tnow"],
  ]);
  const { add, rows, json } = dataset();
  const { warnings } = await add(await xdfOf([SKIN, { ...EEG, times }, markers]));
  expect(rows("events.tsv").slice(1)).toEqual([
    ["-1", "0", "early", "Events"],
    ["1", "0.25", "BAD_gap", "EEG"],
    ["2.0045", "0", "'=go now", "Events"],
  ]);
  expect(warnings.join()).toMatch(/1 marker had to be changed.*1 marker from before or after/);
  expect(json("Wristband_physio.json")).toMatchObject({
    StartTime: -0.5,
    SamplingFrequency: 50,
    Columns: ["eda", "cardiac"],
    eda: { Units: "µS" },
  });
  expect(rows("physio.tsv.gz").slice(59, 62)).toEqual([
    ["5.9", "-59"],
    ["n/a", "n/a"],
    ["6", "-60"],
  ]);
  expect(rows("scans.tsv")[1]).toEqual(["eeg/sub-01_task-t_eeg.vhdr", "2024-05-06T07:08:07Z"]);
});

test.each([undefined, 25])(
  "a trigger channel's codes are events at their own samples, with the EEG at %s Hz",
  async (eegRateHz) => {
    const codes: Record<number, number> = { 0: 9, 1: 9, 51: 5, 52: 5, 53: 7, 150: 5 };
    const channels = ["Cz", "Trigger", "Stim level"];
    const eeg = { ...EEG, channels, row: (_: number, at: number) => [at, codes[at] ?? 0, at / 2] };
    const skin = { ...SKIN, channels: ["GSR", "Button"] };
    skin.row = (_, at) => [1, Number(at === 30)];
    const { add, rows } = dataset();
    const path = await xdfOf([eeg, skin, markerPlan([[101, "5"]])]);
    expect((await add(path, { eegRateHz })).events).toBe(5);
    expect(rows("events.tsv").slice(1)).toEqual([
      ["0.1", "0", "Button/1", "Wrist band"],
      ["0.51", "0", "Trigger/5", "EEG"],
      ["0.53", "0", "Trigger/7", "EEG"],
      ["1", "0", "5", "Events"],
      ["1.5", "0", "Trigger/5", "EEG"],
    ]);
  },
);

test("a trigger channel that never rests is left out of the events, with a warning", async () => {
  const plan = rampPlan(100_010, 1000, { channels: ["Cz", "Status"], row: (_, at) => [0, at] });
  const run = await dataset().add(await xdfOf([plan]), { retime: false, sourcedata: false });
  expect(run.events).toBe(0);
  expect(run.warnings.join()).toMatch(/"Status" of "EEG" changes more than 100000 times/);
});

test("each eye gets a file, which is gaze on a screen only if the screen is known", async () => {
  const path = await xdfOf([GAZE]);
  const { add, rows, json, files } = dataset();
  expect((await add(path)).notes.join()).toMatch(/screen-distance-cm/);
  expect(files()).toContain("sub-01/beh/sub-01_task-t_events.tsv");
  expect(json("eye1_physio.json")).toMatchObject({
    RecordedEye: "left",
    SampleCoordinateSystem: "custom",
  });
  expect(rows("eye1_physio.tsv.gz").slice(0, 2)).toEqual([
    ["0.000000", "2", "1"],
    ["0.016667", "2", "n/a"],
  ]);
  expect(rows("eye2_physio.tsv.gz")[0]).toEqual(["0.000000", "3", "4", "5"]);
  await add(path, {
    overwrite: true,
    screenDistanceCm: 60,
    screenSizeCm: [53, 30],
    screenPixels: [800, 600],
  });
  expect(json("eye2_physio.json").SampleCoordinateSystem).toBe("gaze-on-screen");
  expect(json("events.json").StimulusPresentation).toMatchObject({
    ScreenDistance: 0.6,
    ScreenSize: [0.53, 0.3],
  });
});

test("a stream of unknown type is taken for the EEG, and retimed unless that is turned off", async () => {
  const random = seededRandom(1);
  const arrivals = evenTimes(3000, 99).map((at) => at + 0.004 * random.uniform() ** 4);
  const channels = ["ch0", "ch1", "ch2"];
  const row = (_: number, at: number) => [Math.sin(at), Math.cos(at), at];
  const path = await xdfOf([{ ...EEG, type: "Data", channels, times: arrivals, row }]);
  const { add, rows, json } = dataset();
  expect((await add(path)).notes.join()).toMatch(/No stream is labelled as EEG/);
  expect(rows("channels.tsv").map(([, type]) => type)).toEqual(["type", "EEG", "EEG", "MISC"]);
  expect(json("eeg.json")).toMatchObject({
    SamplingFrequency: expect.closeTo(99, 2),
    PowerLineFrequency: "n/a",
    Timing: { Retimed: true, Placement: "copied", MedianUncertaintyMs: expect.any(Number) },
  });
  await add(path, {
    overwrite: true,
    retime: false,
    eeg: "EEG:1",
    eegUnit: "mV",
    eegRateHz: 100,
    mainsHz: 60,
  });
  expect(rows("channels.tsv").slice(1, 3)).toEqual([
    ["ch0", "MISC", "n/a"],
    ["ch1", "EEG", "mV"],
  ]);
  expect(json("eeg.json")).toMatchObject({
    SamplingFrequency: 100,
    PowerLineFrequency: 60,
    Timing: { Retimed: false, Placement: "resampled", MedianUncertaintyMs: "n/a" },
  });
});

test("a restarted sender is one EEG with a gap, and a second EEG is named", async () => {
  const later = { ...EEG, times: evenTimes(200, 100, 105) };
  const { add, rows } = dataset();
  const { eeg, warnings, physio } = await add(await xdfOf([later, { ...EEG, name: "Other" }, EEG]));
  expect([eeg?.seconds, physio]).toEqual([7, []]);
  expect(rows("events.tsv")[1]).toEqual(["2", "3", "BAD_gap", "EEG"]);
  expect(warnings.join()).toMatch(/"Other" was left out/);
});

test("without dates, no file holds one", async () => {
  const channels = ["Cz", "Timestamp"];
  const path = await xdfOf([
    { ...EEG, channels, times: evenTimes(200, 128, 1714979287), row: (at) => [1, at] },
  ]);
  const { add, contents } = dataset();
  await add(path, { dates: false });
  expect(JSON.stringify(contents())).not.toMatch(/2024|1714979|Timestamp|sourcedata/);
});
