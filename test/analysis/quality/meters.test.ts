import { expect, test } from "vitest";
import { ChannelHistory, findMainsHz } from "../../../analysis/quality/channel-history.js";
import { GazeMeter } from "../../../analysis/quality/gaze.js";
import { GsrMeter } from "../../../analysis/quality/gsr.js";
import { SignalMeter, type QualityWindow } from "../../../analysis/quality/signal-meter.js";
import { SpreadSample } from "../../../analysis/quality/spread-sample.js";
import { seededRandom } from "../../../core/random.js";
import { sliceBlock } from "../../../core/stream/samples.js";
import { noise, signal, sine, type Wave } from "../../sync-tests/quality/streams.js";

function measured(waves: Wave[], options: Parameters<typeof signal>[1] = {}, blockSamples = 1e9) {
  const { spec, blocks } = signal(waves, { seconds: 13, ...options });
  const windows: QualityWindow[] = [];
  const meter = new SignalMeter(spec, spec.nominalRateHz, (window) => windows.push(window));
  for (let at = 0; at < blocks[0]!.stampsSeconds.length; at += blockSamples)
    meter.add(sliceBlock(blocks[0]!, at, at + blockSamples));
  const histories = waves.map(() => new ChannelHistory());
  for (const { channels } of windows) for (const one of channels) histories[one.index]!.add(one);
  return { windows, histories, statuses: histories.map((history) => history.status()) };
}

const quiet = (count: number) => Array.from({ length: count }, (_, at) => noise(10, at + 1));
const sum =
  (...waves: Wave[]): Wave =>
  (seconds) =>
    waves.reduce((total, wave) => total + wave(seconds), 0);

test("each fault is told from the others", () => {
  const loud = noise(40, 20);
  const faulty: Wave[] = [
    () => NaN,
    () => -187500,
    noise(0.02, 21),
    (seconds) => Math.min(loud(seconds), 30),
    (seconds) => Math.max(loud(seconds), -30),
    noise(130, 22),
    sum(noise(10, 23), sine(50, 60)),
  ];
  expect(measured([...faulty, ...quiet(5)]).statuses.join(" ")).toBe(
    "missing flat flat clipped clipped noisy hum good good good good good",
  );
});

test("blinks, alpha, drift, coarse steps and a few lost values are no faults", () => {
  const [coarse, holed] = [noise(2, 30), noise(10, 31)];
  const uniform = seededRandom(32);
  const ordinary: Wave[] = [
    sum(noise(10, 33), (seconds) => 250 * Math.exp(-(((seconds % 1.7) - 0.8) ** 2) / 0.0072)),
    sum(noise(10, 34), sine(10, 30)),
    sum(noise(10, 35), (seconds) => 200_000 + 900 * seconds),
    (seconds) => Math.round(coarse(seconds)),
    () => Math.round(128 * uniform.uniform()) / 8,
    (seconds) => (seconds % 1 < 0.02 ? NaN : holed(seconds)),
    (seconds) => (seconds % 1 < 0.1 ? 40 : 0),
  ];
  const { windows } = measured([...ordinary, ...quiet(4)]);
  const statuses = windows.flatMap(({ channels }) => channels.map(({ status }) => status));
  expect(new Set(statuses)).toEqual(new Set(["good"]));
});

test("noise that all channels share shows only if the unit is known", () => {
  const inVolts = () => [1, 2, 3, 4].map((seed) => noise(300e-6, seed));
  expect(measured(inVolts(), { unit: "V" }).statuses).toEqual(Array(4).fill("noisy"));
  expect(measured(inVolts(), { unit: "a.u." }).statuses).toEqual(Array(4).fill("good"));
  expect(measured([noise(100, 9), ...quiet(4)], { unit: "" }).statuses[0]).toBe("noisy");
});

test.each([
  [128, 60],
  [250, 50],
  [5000, 60],
])("at %d Hz, the amplitude and a %d Hz line are measured", (rateHz, mainsHz) => {
  const wave = sum(noise(0.1, 1), sine(20, 10 * Math.SQRT2), sine(mainsHz + 0.04, 7 * Math.SQRT2));
  const [history] = measured([wave], { rateHz, seconds: 7 }).histories;
  expect(history!.amplitude()).toBeCloseTo(10, 1);
  expect(history!.hum(mainsHz)).toBeCloseTo(7, 0.8);
  expect(findMainsHz([history!.spectrum()!])).toBe(mainsHz);
});

test("white noise has its known density, and no mains line", () => {
  const spectra = measured(quiet(4)).histories.map((history) => history.spectrum()!);
  const densities = spectra.flatMap(({ density }) => [...density.subarray(4)]);
  expect(densities.reduce((a, b) => a + b) / densities.length).toBeCloseTo(100 / 125, 1);
  expect(findMainsHz(spectra)).toBeNull();
});

test.each([250, 2000])("at %d Hz the windows do not depend on the blocks", (rateHz) => {
  const options = { rateHz, seconds: 5 };
  const { windows } = measured(quiet(2), options);
  expect(windows).toHaveLength(2);
  expect(measured(quiet(2), options, 7).windows).toEqual(windows);
});

function validShare(position: Wave[]): number {
  const { blocks } = signal(position, { rateHz: 60, seconds: 20 });
  const meter = new GazeMeter(position.length, [...position.keys()]);
  for (let at = 0; at < 1200; at += 50) meter.add(sliceBlock(blocks[0]!, at, at + 50));
  return meter.validCount() / 1200;
}

test.each([0, -1, NaN, "held"] as const)("gaze that is lost as %s is not valid", (mark) => {
  const axis = (seed: number): Wave => {
    const moving = noise(100, seed);
    let last = 0;
    return (seconds) =>
      seconds % 2 < 1.8 ? (last = moving(seconds)) : mark === "held" ? last : mark;
  };
  expect(validShare([axis(1), axis(2)])).toBeCloseTo(0.9, 1.7);
});

test("one eye is enough, repeated positions can be valid, and a frozen tracker is not", () => {
  expect(validShare([noise(1, 1), noise(1, 2), () => 0, () => 0])).toBe(1);
  const fixations: Wave = (seconds) => 1 + Math.floor(seconds * 3);
  expect(validShare([fixations, fixations])).toBe(1);
  expect(validShare([() => 512, () => 384])).toBeCloseTo(0.1, 1.7);
});

test.each([
  ["microsiemens", [0.01, 5, 5, 200], { inRangeShare: 0.5, medianMicrosiemens: 5 }],
  ["kOhm", [0, 200, 200, 200], { inRangeShare: 0.75, medianMicrosiemens: 5 }],
  ["counts", [1, 2, 3, 4], { inRangeShare: null, medianMicrosiemens: null }],
])("skin conductance in %s", (unit, values, expected) => {
  const meter = new GsrMeter({ label: "GSR", unit });
  meter.add(Float64Array.from(values));
  expect(meter.result()).toEqual(expected);
});

test("a long series keeps its quantiles", () => {
  const sample = new SpreadSample();
  for (let value = 0; value < 100_000; value++) sample.add(value);
  expect(Math.abs(sample.quantile(0.5)! - 50_000)).toBeLessThan(100);
});
