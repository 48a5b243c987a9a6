import { expect, test } from "vitest";
import { seededRandom } from "../../core/random.js";
import { gsrChain } from "../../analysis/gsr/conductance.js";
import type { ProcessingSettings } from "../../analysis/processing/settings.js";
import { device, fallingTimes, judge, markers } from "../sync-tests/bench.js";
import { START, derive, largestDifference, sampled, sine } from "./derive.js";

/** Of what comes out for a sine, away from the ends. */
function response(hz: number, rateHz: number, settings: ProcessingSettings) {
  const [{ stamps, signals }] = derive(
    { rateHz, signals: [sampled(20, rateHz, (at) => Math.cos(2 * Math.PI * hz * at))] },
    settings,
  );
  const inner = [...stamps.keys()].filter((at) => Math.abs(stamps[at] - START - 10) < 5);
  const [real, imaginary] = [Math.cos, Math.sin].map((wave) =>
    inner.reduce(
      (sum, at) => sum + signals[0][at] * wave(2 * Math.PI * hz * (stamps[at] - START)),
      0,
    ),
  );
  return {
    gain: Math.sqrt((2 * inner.reduce((sum, at) => sum + signals[0][at] ** 2, 0)) / inner.length),
    lagMs: (1000 * Math.atan2(imaginary, real)) / (2 * Math.PI * hz),
  };
}

test.each([
  ["50", 128],
  ["60", 128],
  ["50", 100],
  ["60", 100],
  ["50", 250],
  ["60", 2048],
] as const)("the %s Hz notch at a rate of %d removes hum, and leaves 5 Hz", (notch, rateHz) => {
  expect(response(Number(notch), rateHz, { notch }).gain).toBeLessThan(1e-6);
  const { gain, lagMs } = response(5, rateHz, { notch });
  expect(gain).toBeCloseTo(1, 2);
  expect(Math.abs(lagMs)).toBeLessThan(0.01);
});

test("the published notch is the published difference equation, less its delay", () => {
  const random = seededRandom(1);
  const input = sampled(2, 250, (at) => (at > 0 ? random.normal() : 0));
  const expected: number[] = [];
  input.forEach((value, at) => {
    const [x1 = 0, x2 = 0, y1 = 0, y2 = 0] = [
      input[at - 1],
      input[at - 2],
      expected[at - 1],
      expected[at - 2],
    ];
    expected.push(value - 0.618 * x1 + x2 + 0.601 * y1 - 0.92 * y2);
  });
  const [{ signals }] = derive({ rateHz: 250, signals: [input] }, { notch: "published" });
  expect(largestDifference(signals[0], expected)).toBeLessThan(1e-12);
  expect(Math.abs(response(2, 250, { notch: "published" }).lagMs)).toBeLessThan(0.01);
});

test("an offset does not make a notch ring", () => {
  const flat = sampled(1, 128, () => 4200);
  const [{ signals }] = derive({ rateHz: 128, signals: [flat] }, { notch: "50" });
  expect(largestDifference(signals[0], flat)).toBeLessThan(1e-9);
});

test("a band-pass keeps its band, edges included, with no lag, and stops the rest", () => {
  const band = { highPassHz: 1, lowPassHz: 40 };
  for (const hz of [1, 10, 40]) {
    const { gain, lagMs } = response(hz, 256, band);
    expect(Math.abs(gain - 1)).toBeLessThan(0.01);
    expect(Math.abs(lagMs)).toBeLessThan(0.2);
  }
  for (const hz of [0, 50, 100]) expect(response(hz, 256, band).gain).toBeLessThan(0.01);
});

test("decimation keeps the time, and lets nothing fold back", () => {
  const { gain, lagMs } = response(10, 512, { decimate: 4 });
  expect(gain).toBeCloseTo(1, 2);
  expect(Math.abs(lagMs)).toBeLessThan(0.01);
  expect(response(100, 512, { decimate: 4 }).gain).toBeLessThan(0.005);
});

test("decimation loses no trigger of one sample, and blends no counter", () => {
  const counter = Float64Array.from({ length: 1000 }, (_, index) => index);
  const trigger = counter.map((index) => (index % 37 === 0 ? index + 1 : 0));
  const input = { rateHz: 500, signals: [counter, trigger, counter] };
  const [{ signals, spec }] = derive(
    { ...input, channels: ["Cz", "Trigger", "Counter"] },
    { decimate: 5 },
    () => 7,
  );
  expect(spec.nominalRateHz).toBe(100);
  expect(signals[1].filter(Boolean)).toEqual(trigger.filter(Boolean));
  expect(signals[2]).toEqual(counter.filter((index) => index % 5 === 0));
});

test.each<[ProcessingSettings, RegExp]>([
  [{ notch: "published" }, /is for 250 Hz.*--notch 50/],
  [{ lowPassHz: 64 }, /cannot be filtered at 64 Hz/],
  [{ highPassHz: 1e-6 }, /cannot be filtered at 0.000001 Hz/],
  [{ highPassHz: 30, lowPassHz: 1 }, /No frequency is above 30 Hz/],
])("at 128 Hz, %o is refused", (settings, message) => {
  const input = { rateHz: 128, signals: [sampled(1, 128, sine(3))] };
  expect(() => derive(input, settings)).toThrow(message);
});

test.each<ProcessingSettings>([
  { notch: "50" },
  { notch: "published" },
  { lowPassHz: 30 },
  { notch: "50", highPassHz: 0.2, lowPassHz: 40, decimate: 2 },
])("a square wave still passes the sync check after %o", async (settings) => {
  const [{ stampsSeconds, values }] = device({ rateHz: 250, seconds: 20, hum: 0.02 }).blocks;
  const input = { rateHz: 250, stamps: stampsSeconds, signals: [values as Float64Array] };
  const pair = await judge([markers(fallingTimes(20)), ...derive(input, settings)]);
  expect(pair).toMatchObject({ verdict: "pass", matched: 20 });
  expect(Math.abs(pair.offsetMs!)).toBeLessThan(0.5);
});

const skin = (signal: (at: number) => number, unit = "microsiemens") => ({
  rateHz: 250,
  type: "GSR",
  channels: [{ label: "GSR", unit }],
  signals: [sampled(60, 250, signal)],
});

test("the published GSR chain has 31 taps, keeps one sample in 25, and is not 60 ms late", () => {
  expect(gsrChain(250)).toMatchObject({ kernel: { length: 31 }, factor: 25 });
  const [{ spec, stamps, signals }] = derive(
    skin((at) => at),
    { tonicSeconds: 0 },
  );
  expect(spec).toMatchObject({ name: "In-gsr", nominalRateHz: 10, channelCount: 1 });
  const ramp = sampled(60, 10, (at) => at);
  expect(
    largestDifference(
      stamps,
      ramp.map((at) => START + at),
    ),
  ).toBeLessThan(1e-9);
  expect(largestDifference(signals[0].slice(1), ramp.slice(1))).toBeLessThan(1e-9);
});

test("a response goes to the phasic part, and a slow rise to the tonic one", () => {
  const level = (at: number) => 4 + at / 200;
  const bump = (at: number) => 0.8 * Math.exp(-((at - 30) ** 2));
  const [{ signals }] = derive(
    skin((at) => level(at) + bump(at)),
    {},
  );
  const [whole, tonic, phasic] = signals;
  expect(largestDifference(tonic, sampled(60, 10, level))).toBeLessThan(0.03);
  expect(largestDifference(phasic, sampled(60, 10, bump))).toBeLessThan(0.03);
  expect(Math.min(...phasic)).toBe(0);
  expect(
    largestDifference(
      whole,
      tonic.map((value, at) => value + phasic[at]),
    ),
  ).toBeLessThan(1e-12);
});

test("resistance becomes conductance, and a resistance of zero no number", () => {
  const [{ signals }] = derive(
    skin((at) => (at === 30 ? 0 : 250), "kOhms"),
    {},
  );
  expect(signals.map((signal) => signal[100])).toEqual(
    [4, 4, 0].map((value) => expect.closeTo(value, 9)),
  );
  expect(signals[0].filter(Number.isNaN)).toHaveLength(1);
  expect(signals[0][300]).toBeNaN();
});
