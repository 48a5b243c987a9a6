import { expect, test } from "vitest";
import { seededRandom } from "../../core/random.js";
import { IntervalStatistics } from "../../analysis/heart/variability.js";
import { standardDeviation } from "../../core/statistics.js";
import { START, derive, sampled, sine } from "./derive.js";

const bump = (seconds: number, width: number) => Math.exp(-((seconds / width) ** 2) / 2);
const slope = (seconds: number, width: number) => 1 / (1 + Math.exp(-seconds / width));

/** One beat, at a time from its peak. */
const SHAPES = {
  PPG: (at: number) => bump(at, 0.06) + 0.35 * bump(at - 0.22, 0.08),
  ECG: (at: number) =>
    bump(at, 0.01) -
    0.2 * bump(at - 0.03, 0.01) +
    0.3 * bump(at - 0.22, 0.04) +
    0.1 * bump(at + 0.15, 0.025),
};
type Kind = keyof typeof SHAPES;

function heart(shape: (at: number) => number, bpm: number, rateHz: number, seconds = 30) {
  const random = seededRandom(bpm);
  const beats = [0.6];
  while (beats.at(-1)! < seconds - 2) {
    const last = beats.at(-1)!;
    beats.push(last + (60 / bpm) * (1 + 0.05 * sine(0.25)(last) + 0.02 * random.normal()));
  }
  const signal = sampled(beats.at(-1)! + 0.45, rateHz, (at) =>
    beats.reduce(
      (sum, beat) => (Math.abs(at - beat) < 1 ? sum + shape(at - beat) : sum),
      5 + 0.2 * sine(0.2)(at) + 0.02 * random.normal(),
    ),
  );
  return { beats, signal };
}

function follow(type: Kind, rateHz: number, signal: Float64Array, hrvSeconds?: number) {
  const [beats, readings] = derive(
    { rateHz, type, signals: [signal] },
    { heart: true, hrvSeconds },
  );
  const [rates, rmssd, sdnn] = readings.signals;
  const times = [...beats.stamps].map((seconds) => seconds - START);
  return {
    times,
    intervals: beats.signals[0],
    rates,
    rmssd,
    sdnn,
    findings: beats.report.findings!,
  };
}

test.each<[Kind, number, number, number]>([
  ["PPG", 42, 128, 1],
  ["PPG", 72, 25, 1],
  ["PPG", 72, 128, -1e-3],
  ["PPG", 150, 128, 1],
  ["ECG", 42, 250, 1],
  ["ECG", 72, 130, -1e3],
  ["ECG", 180, 250, 1e-3],
])(
  "every beat of %s at %d bpm and %d Hz, times %d, is found in place",
  (kind, bpm, rateHz, gain) => {
    const { beats, signal } = heart(SHAPES[kind], bpm, rateHz);
    const { times, rates } = follow(
      kind,
      rateHz,
      signal.map((value) => gain * value),
    );
    expect(times).toHaveLength(beats.length);
    const errorsMs = times.map((seconds, index) => 1000 * Math.abs(seconds - beats[index]));
    expect(Math.max(...errorsMs)).toBeLessThan(kind === "ECG" ? 3 : 12);
    for (const rate of rates.slice(5)) expect(Math.abs(rate / bpm - 1)).toBeLessThan(0.05);
  },
);

test("a pulse with a flat top is timed by its middle, whatever noise does there", () => {
  const flatTop = (at: number) => slope(at + 0.16, 0.02) * slope(0.16 - at, 0.025);
  const { beats, signal } = heart(flatTop, 46, 51.2);
  const { times } = follow("PPG", 51.2, signal);
  expect(times).toHaveLength(beats.length);
  expect(standardDeviation(times.map((at, index) => at - beats[index]))).toBeLessThan(0.008);
});

test("RMSSD and SDNN follow their definitions, and skip an unknown interval", () => {
  const sums = [800, 830, 790, NaN, 900].reduce((all, ms) => all.add(ms), new IntervalStatistics());
  expect(sums.rmssdMs).toBeCloseTo(Math.sqrt((30 ** 2 + 40 ** 2) / 2), 9);
  expect(sums.sdnnMs).toBeCloseTo(standardDeviation([800, 830, 790, 900]), 9);
  expect(sums.rateBpm).toBeCloseTo(60_000 / 830, 9);
  expect(new IntervalStatistics().add(800)).toMatchObject({ rmssdMs: NaN, sdnnMs: NaN });
});

test.each(["PPG", "ECG"] as const)("RMSSD and SDNN from %s are the planted ones", (kind) => {
  const { beats, signal } = heart(SHAPES[kind], 66, 128, 60);
  const intervalsMs = beats.slice(1).map((at, index) => 1000 * (at - beats[index]));
  const steps = intervalsMs.slice(1).map((ms, index) => ms - intervalsMs[index]);
  const [rmssdMs, sdnnMs] = [
    Math.hypot(...steps) / Math.sqrt(steps.length),
    standardDeviation(intervalsMs),
  ];
  const { findings, rmssd, sdnn } = follow(kind, 128, signal);
  for (const found of [findings.rmssdMs, rmssd.at(-1)!])
    expect(Math.abs(found - rmssdMs)).toBeLessThan(2);
  for (const found of [findings.sdnnMs, sdnn.at(-1)!])
    expect(Math.abs(found - sdnnMs)).toBeLessThan(2);
  expect([rmssd[20], sdnn[20]]).toEqual([NaN, NaN]);
});

const random = seededRandom(7);
let walk = 0;
const NO_HEART = {
  "a flat line": () => 1500.1,
  "no numbers": () => NaN,
  noise: () => random.normal(),
  "a random walk": () => (walk += random.normal()),
  hum: (at: number) => sine(50)(at) + 0.01 * random.normal(),
  "a sine": sine(1.2),
  "the test wave": (at: number) => Math.sign(sine(1)(at + 0.001)) + 0.01 * random.normal(),
};

test.each(Object.entries(NO_HEART))("%s gives no beat and no number", (_, signal) => {
  for (const kind of ["PPG", "ECG"] as const) {
    const { times, rates } = follow(kind, 128, sampled(40, 128, signal));
    expect(times, kind).toEqual([]);
    expect([...rates], kind).toEqual(Array(40).fill(NaN));
  }
});

test.each(["PPG", "ECG"] as const)("while a %s sensor is loose, the rate is withheld", (kind) => {
  const { beats, signal } = heart(SHAPES[kind], 72, 128, 60);
  signal.set(
    sampled(15, 128, () => 5 + random.normal()),
    20 * 128,
  );
  const { times, rates, intervals } = follow(kind, 128, signal);
  expect(times.filter((at) => !beats.some((beat) => Math.abs(at - beat) < 0.05))).toEqual([]);
  expect([...rates.slice(23, 35)]).toEqual(Array(12).fill(NaN));
  for (const rate of [rates[18], rates[50]]) expect(Math.abs(rate - 72)).toBeLessThan(3);
  expect(intervals.filter((ms) => ms > 1000)).toHaveLength(0);
});

test("a rate too low for beats is refused", () => {
  expect(() => follow("ECG", 50, new Float64Array(9))).toThrow(/beats in ECG needs 100 Hz/);
});
