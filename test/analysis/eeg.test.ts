import { expect, test } from "vitest";
import { seededRandom } from "../../core/random.js";
import { amuse } from "../../analysis/eeg/amuse.js";
import { commonAverage } from "../../analysis/eeg/reference.js";
import { combine, dot } from "../../analysis/eeg/rows.js";
import { signalOfBands, waveletBands } from "../../analysis/eeg/wavelet.js";
import type { ProcessingSettings } from "../../analysis/processing/settings.js";
import { applyFilter } from "../../analysis/steps/step.js";
import { derive, largestDifference, sampled, sine } from "./derive.js";
import { scoreCleaning, simulateEeg } from "./simulated-eeg.js";

const METHODS = ["fixed", "energy", "wavelet"] as const;
const head = simulateEeg({ channelCount: 14, rateHz: 128, seconds: 30 });
const referenced = (signals: Float64Array[]) => applyFilter(commonAverage, signals);
const clean = (signals: Float64Array[], settings: ProcessingSettings) =>
  derive({ rateHz: 128, signals }, settings)[0].signals;
const farthest = (a: Float64Array[], b: Float64Array[]) =>
  Math.max(...a.map((signal, channel) => largestDifference(signal, b[channel])));

test("the average reference takes each sample's mean off", () => {
  const signals = [
    [1, 10],
    [2, 10],
    [6, 10],
  ].map((row) => Float64Array.from(row));
  expect(clean(signals, { eeg: "car" }).map((row) => [...row])).toEqual([
    [-2, 0],
    [-1, 0],
    [3, 0],
  ]);
});

test("AMUSE recovers mixed sources, slowest first, and no more than there are", () => {
  const sources = [2, 11, 37].map((hz) => sampled(10, 128, sine(hz)));
  const mixed = combine(
    [
      [1, 2, 3],
      [3, -1, 1],
      [0.5, 1, -2],
      [4, 1, 4],
      [0, 0, 0],
    ],
    sources,
  );
  const found = amuse(mixed).sources;
  const likeness = found.map(
    (source, at) => dot(source, sources[at]) ** 2 / dot(sources[at], sources[at]),
  );
  expect(likeness).toEqual([1, 1, 1].map((value) => expect.closeTo(value, 3)));
});

test("wavelet bands add up to the signal, whatever its length", () => {
  const random = seededRandom(1);
  for (const length of [5, 64, 333]) {
    const signal = sampled(length, 1, () => random.normal());
    expect(largestDifference(signalOfBands(waveletBands(signal, 5)), signal)).toBeLessThan(1e-10);
  }
});

test.each(METHODS)("%s removes most of each blink, and keeps most of the EEG", (eeg) => {
  const score = scoreCleaning(head, clean(head.recorded, { eeg }), referenced);
  expect(score.blinkRemoved).toBeGreaterThan(0.8);
  expect(score.eegKept).toBeGreaterThan(0.7);
});

test.each(["energy", "wavelet"] as const)("%s leaves EEG without blinks nearly as it is", (eeg) => {
  expect(scoreCleaning(head, clean(head.brain, { eeg }), referenced).eegKept).toBeGreaterThan(0.98);
});

test.each(METHODS)("%s gives the same in volts, and on an offset", (eeg) => {
  const volts = head.recorded.map((signal) => signal.map((value) => (value + 4200) / 1e6));
  const back = clean(volts, { eeg }).map((signal) => signal.map((value) => value * 1e6));
  expect(farthest(back, clean(head.recorded, { eeg }))).toBeLessThan(1e-4);
});

test.each(METHODS)("%s gives the same whatever the channels' order and sign", (eeg) => {
  const turned = (signals: Float64Array[]) =>
    signals.toReversed().map((signal) => signal.map((value) => -value));
  const back = turned(clean(turned(head.recorded), { eeg }));
  expect(farthest(back, clean(head.recorded, { eeg }))).toBeLessThan(1e-6);
});

test.each(METHODS)("%s works beside a flat channel and a bridged pair", (eeg) => {
  const flat = head.lids.map(() => 4200.1);
  const cleaned = clean([...head.recorded, flat, head.recorded[0]], { eeg, car: false });
  expect(scoreCleaning(head, cleaned.slice(0, 14)).blinkRemoved).toBeGreaterThan(0.75);
  expect(largestDifference(cleaned[14], flat)).toBeLessThan(1e-6);
  expect(largestDifference(cleaned[15], cleaned[0])).toBeLessThan(1e-6);
});

test.each(METHODS)("%s leaves a dead amplifier's channels flat", (eeg) => {
  const flat = [0, 0.1, 7].map((level) => sampled(6, 128, () => level));
  expect(farthest(clean(flat, { eeg }), flat)).toBeLessThan(1e-9);
});

test("windows leave no seam: removing nothing gives the input, at any length", () => {
  for (const length of [100, 640, 641, 959, 960, 2000]) {
    const signals = head.recorded.map((signal) => signal.subarray(0, length));
    expect(farthest(clean(signals, { removeFirst: 0, removeLast: 0, car: false }), signals)).toBe(
      0,
    );
  }
});

test.each([
  [1, /: AMUSE with wavelet/],
  [14, /average reference; AMUSE with wavelet/],
  [64, /average reference; AMUSE with wavelet/],
  [256, /average reference; AMUSE without its first/],
])("the default for %d channels follows the published findings", (count, description) => {
  const signals = Array.from({ length: count }, () => new Float64Array(4));
  expect(derive({ rateHz: 256, signals }, {})[0].report.description).toMatch(description);
});

test.each<[number, ProcessingSettings, RegExp]>([
  [1, { eeg: "car" }, /one EEG channel/],
  [4, { removeFirst: 2, removeLast: 1 }, /3 components, so nothing is left/],
  [4, { eeg: "fixed", energyRatio: 9 }, /mix the EEG methods fixed and energy/],
  [4, { eeg: "car", car: false }, /contradict/],
  [513, {}, /too large for AMUSE/],
])("for %d channels, %o is refused", (count, settings, message) => {
  const signals = Array.from({ length: count }, () => new Float64Array(4));
  expect(() => clean(signals, settings)).toThrow(message);
});
