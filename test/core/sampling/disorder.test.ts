import { describe, expect, test } from "vitest";
import { restamper } from "../../../core/sampling/smoothing.js";
import { samplingOf } from "../../../core/sampling/survey.js";
import { describeGaps, samplingWarnings } from "../../../core/sampling/warnings.js";
import * as send from "./senders.js";
import { stampsFrom, type Sender } from "./senders.js";

const near = (value: number) => expect.closeTo(value, 6);
const run = (from: number, count: number) => Array.from({ length: count }, (_, at) => from + at);
const shifted = (stamps: number[], places: number[], seconds: number) =>
  stamps.map((at, index) => (places.includes(index) ? at + seconds : at));
const shiftedFrom = (stamps: number[], sample: number, seconds: number) =>
  stamps.map((at, index) => (index >= sample ? at + seconds : at));
const EVEN = stampsFrom(send.even, { rateHz: 100, seconds: 10 });

describe.each<[string, Sender, number]>([
  ["even", send.even, 1e-9],
  ["jittered", send.uniformJitter(0.4), 0.013],
  ["bursty", send.onArrival(10, 0.003), 0.11],
])("among %s stamps", (_, sender, toleranceSeconds) => {
  const truth = stampsFrom(sender, { rateHz: 100, seconds: 10 });

  test.each([
    [[0]],
    [[1]],
    [[500]],
    [[998]],
    [[999]],
    [[0, 1, 2]],
    [[997, 998, 999]],
    [[0, 40, 42, 600, 999]],
    [run(300, 30)],
  ])("wrong ones at %j are put in line", (places) => {
    for (const seconds of [5000, -1000, 30, NaN, Infinity]) {
      const stamps = Float64Array.from(shifted(truth, places, seconds));
      const found = samplingOf(stamps);
      const [outlierCount, invalidCount] = Number.isFinite(seconds)
        ? [places.length, 0]
        : [0, places.length];
      expect(found).toMatchObject({ outlierCount, invalidCount, gapCount: 0, jumpCount: 0 });
      expect(found.rateHz).toBeCloseTo(100, 0.7);
      restamper(found.outliers)(stamps);
      expect([found.firstSeconds, found.lastSeconds]).toEqual([stamps[0], stamps[999]]);
      const errors = truth.map((at, index) => Math.abs(stamps[index] - at));
      expect(Math.max(...errors)).toBeLessThan(toleranceSeconds);
    }
  });

  test.each([0.8, 3, 5000])("a step back of %d s is a jump, and leaves the rate", (seconds) => {
    expect(samplingOf(shiftedFrom(truth, 700, -seconds))).toMatchObject({
      jumpCount: 1,
      jumps: [{ sample: 700, atSeconds: truth[699], seconds: expect.closeTo(seconds - 0.05, 0.8) }],
      gapCount: 0,
      outlierCount: 0,
      rateHz: expect.closeTo(100, 0.5),
    });
  });
});

test("many wrong stamps are not taken for the stream's habit", () => {
  const places = run(1, 30).map((at) => 31 * at);
  for (const seconds of [2, -2]) {
    expect(samplingOf(shifted(EVEN, places, seconds))).toMatchObject({
      outlierCount: 30,
      gapCount: 0,
      rateHz: near(100),
    });
  }
});

test("a stamp that is only a little out is put in line without a word", () => {
  for (const seconds of [0.05, -0.05]) {
    const found = samplingOf(shifted(EVEN, [500], seconds));
    expect(found).toMatchObject({ outlierCount: 0, gapCount: 0, jumpCount: 0, spacing: "even" });
    expect(found.outliers).toEqual([
      { sample: 500, count: 1, startSeconds: near(1005), periodSeconds: near(0.01) },
    ]);
  }
});

test("a wrong stamp beside a gap leaves the gap", () => {
  const stamps = shifted(shiftedFrom(EVEN, 501, 2), [500], -900);
  expect(samplingOf(stamps)).toMatchObject({
    outlierCount: 1,
    gaps: [{ sample: 501, missingSamples: 200 }],
  });
});

test("a few samples beyond a short pause are real, and so are many beyond a long one", () => {
  for (const [sample, seconds] of [
    [1, 9],
    [999, 9],
    [9, 5000],
    [991, 5000],
  ]) {
    expect(samplingOf(shiftedFrom(EVEN, sample, seconds))).toMatchObject({
      outlierCount: 0,
      gaps: [{ sample }],
    });
  }
});

test("a long run of displaced stamps is a gap and a jump", () => {
  expect(samplingOf(shifted(EVEN, run(300, 64), 50))).toMatchObject({
    outlierCount: 64,
    gapCount: 0,
  });
  expect(samplingOf(shifted(EVEN, run(300, 65), 50))).toMatchObject({
    outlierCount: 0,
    gaps: [{ sample: 300 }],
    jumps: [{ sample: 365 }],
  });
});

test("small jumps are found though the stamps soon pass their old time, as are gaps after them", () => {
  const stamps = shiftedFrom(shiftedFrom(shiftedFrom(EVEN, 200, -0.1), 300, -0.1), 600, 0.5);
  expect(samplingOf(stamps)).toMatchObject({
    jumps: [{ sample: 200, seconds: near(0.09) }, { sample: 300 }],
    gaps: [{ sample: 600, missingSamples: 50 }],
    outliers: [],
    rateHz: near(100),
  });
});

test("a long packet that was stamped late is neither a gap nor a jump", () => {
  expect(samplingOf(shifted(EVEN, run(400, 100), 0.3))).toMatchObject({
    gapCount: 0,
    jumpCount: 0,
  });
});

test("events have a mean rate and no gaps, and may be dated back a little", () => {
  const events = (stamps: number[]) => samplingOf(stamps, { holdsEvents: true });
  expect(events([1, 2, 3, 2.9, 4, 101])).toMatchObject({
    gapCount: 0,
    jumpCount: 0,
    rateHz: near(0.05),
    spacing: "irregular",
  });
  expect(events([101, 105, 109, 113, 57, 61, 65])).toMatchObject({
    jumps: [{ sample: 4, atSeconds: 113, seconds: 56 }],
    rateHz: near(0.25),
  });
  expect(events([NaN, 1, NaN, 9, 5000])).toMatchObject({
    invalidCount: 2,
    outlierCount: 0,
    firstSeconds: 1,
    lastSeconds: 5000,
  });
});

test("stamps that run backwards, stand still or are all missing have no rate", () => {
  const backwards = samplingOf(EVEN.toReversed(), { nominalRateHz: 100 });
  expect(backwards.rateHz).toBeNull();
  expect(backwards.jumpCount).toBeGreaterThan(30);
  expect(samplingOf([5, 5, 5])).toMatchObject({ rateHz: null, gapCount: 0, jumpCount: 0 });
  expect(samplingOf([NaN, NaN])).toMatchObject({
    rateHz: null,
    invalidCount: 2,
    firstSeconds: null,
    stretches: [],
  });
  expect(samplingOf([])).toMatchObject({ count: 0, rateHz: null, lastSeconds: null });
  expect(samplingOf([7])).toMatchObject({ rateHz: null, firstSeconds: 7, lastSeconds: 7 });
  expect(samplingOf([7, 9])).toMatchObject({ rateHz: 0.5, gapCount: 0 });
});

test.each([
  [EVEN, []],
  [new Array<number>(1024).fill(5), []],
  [new Array<number>(1025).fill(5), ["has time stamps that do not increase"]],
  [shiftedFrom(EVEN, 9, 0.9), []],
  [shiftedFrom(shiftedFrom(EVEN, 90, 1.5), 400, 0.1), ["has 2 gaps, 1.60 s in total"]],
  [shifted(EVEN, [9], NaN), ["has 1 time stamp that is not a number"]],
  [
    shifted(EVEN, [9], 70),
    ["has 1 time stamp far from those of the neighbouring samples, starting at sample 10"],
  ],
  [
    shifted(shifted(EVEN, [9, 20], NaN), [50, 60], 70),
    [
      "has 2 time stamps that are not numbers",
      "has 2 time stamps far from those of the neighbouring samples",
    ],
  ],
  [shiftedFrom(EVEN, 400, -3), ["goes back 2.99 s in time after sample 400"]],
  [
    shiftedFrom(shiftedFrom(EVEN, 400, -3), 800, -9),
    ["goes back 2.99 s in time after sample 400, and jumps back 1 more time"],
  ],
])("warning %#", (stamps, warnings) => {
  expect(samplingWarnings(samplingOf(stamps))).toEqual(warnings);
});

test("a caller can name the places, and short gaps are given in milliseconds", () => {
  const jumped = samplingOf(shiftedFrom(EVEN, 400, -3));
  expect(samplingWarnings(jumped, (sample) => `line ${sample + 2}`).join()).toContain("line 401");
  expect(describeGaps(samplingOf(shiftedFrom(EVEN, 400, 0.012)))).toBe("1 gap, 0.012 s in total");
});
