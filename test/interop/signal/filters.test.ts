import { expect, test } from "vitest";
import { seededRandom } from "../../../core/random.js";
import { signalOfBands, waveletBands } from "../../../analysis/eeg/wavelet.js";
import type { ProcessingSettings } from "../../../analysis/processing/settings.js";
import { START, derive, largestDifference, sampled } from "../../analysis/derive.js";
import { judge } from "./judge.js";

const random = seededRandom(1);
const noise = sampled(8192, 1, () => 3 + random.normal());

test("notches, band-pass, decimation and the GSR chain agree with SciPy", async () => {
  const ours = (rateHz: number, settings: ProcessingSettings, type = "EEG") =>
    derive({ rateHz, type, signals: [noise] }, settings)[0];
  const [notch50, notch60, delay, band, decimated, [whole, tonic]] = await judge(
    ["notch", noise, 128, 50],
    ["notch", noise, 1000, 60],
    ["notch_delay", [], 128, 50],
    ["band", noise, 256, 845, 0.5, 85, 45],
    ["decimate", noise, 512, 4],
    ["gsr", noise, 250],
  );
  const gsr = ours(250, {}, "GSR").signals;
  const differences = {
    notch50: largestDifference(ours(128, { notch: "50" }).signals[0], notch50),
    notch60: largestDifference(ours(1000, { notch: "60" }).signals[0], notch60),
    delay: Math.abs(START - ours(128, { notch: "50" }).stamps[0] - delay[0]),
    band: largestDifference(ours(256, { highPassHz: 1, lowPassHz: 40 }).signals[0], band),
    // SciPy pads with zeros, and we mirror.
    decimate: largestDifference(
      ours(512, { decimate: 4 }).signals[0].slice(10, -10),
      decimated.slice(10, -10),
    ),
    gsr: largestDifference(gsr[0], whole),
    tonic: largestDifference(gsr[1], tonic),
  };
  for (const [name, difference] of Object.entries(differences))
    expect(difference, name).toBeLessThan(1e-9);
});

test("the wavelet transform, and its inverse on edited bands, agree with PyWavelets", async () => {
  const bands = waveletBands(noise.subarray(0, 1024), 5);
  const edited = bands.map((band) => band.map((value) => (Math.abs(value) > 1 ? value : 0)));
  const [theirs, sum] = await judge(
    ["wavelet_bands", noise.subarray(0, 1024), 0, 5],
    ["wavelet_sum", edited, 0],
  );
  expect(theirs).toHaveLength(6);
  bands.forEach((band, level) => expect(largestDifference(band, theirs[level])).toBeLessThan(1e-9));
  expect(largestDifference(signalOfBands(edited), sum)).toBeLessThan(1e-9);
});
