import { expect, test } from "vitest";
import { quantile } from "../../../core/statistics.js";
import { readAll } from "../../core/formats/recordings.js";
import { START, derive } from "../../analysis/derive.js";
import { referencePath, testWithSamples } from "../peers.js";
import { judge } from "./judge.js";

function ourBeats(type: string, rateHz: number, signal: Iterable<number>) {
  const [{ stamps, report }] = derive({ rateHz, type, signals: [Float64Array.from(signal)] }, {});
  return { places: [...stamps].map((seconds) => (seconds - START) * rateHz), ...report.findings };
}

/** Each side must have 98 % of the other's beats within 50 ms. A beat cut by an end does not count. */
function expectAgreement(ours: number[], theirs: number[], rateHz: number, sampleCount: number) {
  for (const [some, others] of [
    [ours, theirs],
    [theirs, ours],
  ]) {
    const whole = some.filter((place) => Math.min(place, sampleCount - place) > rateHz / 2);
    const matched = whole.filter((place) =>
      others.some((other) => Math.abs(other - place) <= 0.05 * rateHz),
    );
    expect(matched.length / whole.length).toBeGreaterThanOrEqual(0.98);
  }
}

async function column(path: string, stream: RegExp, label: RegExp) {
  const { streams } = await readAll(referencePath(`samples/${path}`));
  const { rows, labels } = streams.find(({ name }) => stream.test(name))!;
  return rows.map((row) => Number(row[labels.findIndex((text) => label.test(text))]));
}

test("beats in NeuroKit2's simulated PPG agree with its own", async () => {
  const answers = await judge(
    ["simulated_ppg", [], 128, 55],
    ["simulated_ppg", [], 128, 75],
    ["simulated_ppg", [], 128, 110],
  );
  for (const [signal, theirs] of answers)
    expectAgreement(ourBeats("PPG", 128, signal).places, theirs, 128, signal.length);
});

testWithSamples(
  "real beats agree with NeuroKit2's, and a Shimmer that shows no pulse gives none",
  async () => {
    const ecg = await column("xdf/polar-imu-bursts.xdf", /ECG/, /./);
    const ppg = await column("shimmer3/gsr-ppg-256hz-a.consensys.csv", /./, /PPG/);
    const ours = ourBeats("ECG", 130, ecg);
    const [theirs, [rmssdMs, sdnnMs], crests] = await judge(
      ["beats", ecg, 130, "ECG"],
      ["variability", ours.places.map((place) => Math.round(place * 1e4)), 130e4],
      ["beats", ppg, 256, "PPG"],
    );
    expectAgreement(ours.places, theirs, 130, ecg.length);
    expect(ours).toMatchObject({
      rmssdMs: expect.closeTo(rmssdMs, 1),
      sdnnMs: expect.closeTo(sdnnMs, 1),
    });

    // NeuroKit2 marks the crests of this noise, at rates that no heart alternates between.
    const ratesBpm = crests.slice(1).map((place, index) => (60 * 256) / (place - crests[index]));
    expect(quantile(ratesBpm, 0.9)).toBeGreaterThan(2 * quantile(ratesBpm, 0.1));
    expect(ourBeats("PPG", 256, ppg).places).toEqual([]);
  },
);
