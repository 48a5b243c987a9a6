import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import {
  evenTimes,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  saved,
} from "../../core/formats/recordings.js";
import { askPython } from "../peers.js";

test("MNE reads our BrainVision files, and we read pybv's", { timeout: 120_000 }, async () => {
  const all = evenTimes(3000, 126.891);
  const signal = rampPlan(0, 128, {
    times: all.filter((_, at) => at < 1000 || at >= 1050),
    channels: [
      { label: "Fz", unit: "microvolts" },
      { label: "Ω,1", unit: "millivolts" },
      "COUNTER",
    ],
    row: (_, at) => [at, -at, at % 128],
  });
  const markers = markerPlan([
    [all[5], "7"],
    [all[2990], "Größe, 脳"],
  ]);
  const { path } = await saved(recordingOf(signal, markers), "a.vhdr");
  expect(await askPython("bids/brainvision.py", [path])).toMatchObject({
    rate: expect.closeTo(126.891, 6),
    labels: ["Fz", "Ω,1", "COUNTER"],
    types: ["eeg", "eeg", "misc"],
    last: [expect.closeTo(2949e-6, 12), expect.closeTo(-2.949, 9), 2949 % 128],
    measured: 2950,
    annotations: [
      [5, "Stimulus/S  7"],
      [1000, "Bad Interval/BAD_gap"],
      [2990, "Comment/Größe, 脳"],
    ],
    codes: { "Stimulus/S  7": 7 },
  });
  for (const name of ["floats.vhdr", "shorts.vhdr"]) {
    const { streams, fileHeaderXml } = await readAll(join(dirname(path), name));
    expect(streams[0].labels).toEqual(["Fz", "a,b"]);
    expect(streams[0].rows.flat()).toEqual(
      [1, -4, 2, -5, 3, -6].map((value) => expect.closeTo(value, 4)),
    );
    expect(streams[1]).toMatchObject({ rows: [["S  7"]], times: [expect.closeTo(2 / 126.5, 9)] });
    expect(fileHeaderXml).toContain("2024-05-06T07:08:09");
  }
});
