import { expect, test } from "vitest";
import { keepsItsRate } from "../../../core/sampling/limits.js";
import { LiveGapFinder } from "../../../core/sampling/live-gaps.js";
import { mapTimes } from "../../../core/sampling/sampling.js";
import { canBeSmoothed, restamper } from "../../../core/sampling/smoothing.js";
import { StampSurvey, samplingOf, surveyOptionsOf } from "../../../core/sampling/survey.js";
import { withProvenance } from "../../../core/stream/provenance.js";
import { element } from "../../../core/stream/xml.js";
import { specOf } from "../lsl/helpers.js";
import * as send from "./senders.js";
import { stampsFrom, type Plan, type Sender } from "./senders.js";

const near = (value: number) => expect.closeTo(value, 6);

function inBlocks(stamps: number[], size: number): Float64Array[] {
  return Array.from({ length: Math.ceil(stamps.length / size) }, (_, index) =>
    Float64Array.from(stamps.slice(index * size, (index + 1) * size)),
  );
}

test("live and stored stamps give the same findings, however they are cut and looked at", () => {
  const losses: Plan["losses"] = Array.from({ length: 40 }, (_, at) => [384 * (at + 1), 9]);
  const stamps = stampsFrom(send.uniformJitter(0.4), { rateHz: 100, seconds: 160, losses });
  // These lie across the places at which windows end.
  stamps.fill(NaN, 3060, 3080).fill(0, 5880, 5900);
  const stored = samplingOf(stamps);
  expect(stored).toMatchObject({ count: 16_000, invalidCount: 20, outlierCount: 20 });
  expect(stored.outliers).toMatchObject([
    { sample: 3060, count: 20 },
    { sample: 5880, count: 20 },
  ]);
  expect(stored.gaps.map(({ missingSamples }) => missingSamples)).toEqual(losses.map(() => 9));
  expect(stored.gaps.at(-1)!.sample).toBe(15_360);
  for (const size of [701, 4096]) {
    const live = new StampSurvey();
    for (const block of inBlocks(stamps, size)) live.add(block).sampling();
    expect(live.sampling()).toEqual(stored);
  }
});

test.each([30_000, 0])(
  "a fast stream's half-second bursts are no gaps, at %d Hz",
  (nominalRateHz) => {
    const plan: Plan = { rateHz: 30_000, seconds: 12, losses: [[195_000, 15_000]] };
    const stamps = stampsFrom(send.rounded(0.5), plan).map((at) => at + 1e-9);
    expect(samplingOf(stamps, { nominalRateHz })).toMatchObject({
      gaps: [{ sample: expect.closeTo(195_000, -1), seconds: expect.closeTo(0.5, 2) }],
      rateHz: expect.closeTo(30_000, -1),
    });
  },
);

test("a long run of missing stamps, at the start or later, is counted once", () => {
  const stamps = stampsFrom(send.even, { rateHz: 100, seconds: 200 });
  const found = samplingOf(stamps.fill(NaN, 0, 5000).fill(NaN, 9000, 16_000));
  expect(found).toMatchObject({ invalidCount: 12_000, gapCount: 0, rateHz: near(100) });
});

test("what is beyond the limit of a list is still counted", () => {
  const losses: Plan["losses"] = [100, 200, 300].map((sample) => [sample, 2]);
  const found = new StampSurvey({ maxListed: 2 }).add(stampsFrom(send.even, { losses })).sampling();
  expect(found).toMatchObject({
    gapCount: 3,
    missingSamples: 6,
    gaps: [{ sample: 100 }, { sample: 200 }],
  });
});

test("an interruption is a gap of the given length, whatever clock follows it", () => {
  const stamps = stampsFrom(send.even, { seconds: 2 });
  for (const holdsEvents of [false, true]) {
    const survey = new StampSurvey({ holdsEvents }).add(stamps);
    survey.interrupt(3);
    const gaps = holdsEvents
      ? []
      : [{ sample: 500, atSeconds: stamps[499], seconds: 3, missingSamples: 750 }];
    expect(survey.sampling().gaps).toEqual(gaps);
    expect(survey.add(stamps.map((at) => at - 900)).sampling()).toMatchObject({
      count: 1000,
      gaps,
      jumpCount: 0,
      rateHz: near(250),
    });
  }
});

test.each<[string, Sender, number]>([
  ["jitter", send.normalJitter(0.3), 0],
  ["bursts", send.onArrival(20, 0.001), 9.5 / 250 + 0.001],
])("smoothing takes out %s, also from a short stretch between gaps", (_, sender, lateSeconds) => {
  const plan: Plan = {
    losses: [
      [2000, 400],
      [2060, 400],
    ],
  };
  const truth = stampsFrom(send.even, plan);
  const stamps = stampsFrom(sender, plan);
  const blocks = inBlocks(stamps, 333);
  blocks.forEach(restamper(samplingOf(stamps).stretches));
  const errors = blocks
    .flatMap((block) => [...block])
    .map((at, index) => Math.abs(at - lateSeconds - truth[index]));
  expect(Math.max(...errors)).toBeLessThan(0.001);
});

test("a header tells what is surveyed as events, and what may be smoothed", () => {
  const eeg = specOf({ type: "EEG", nominalRateHz: 100 });
  const markers = { ...eeg, type: "Markers" };
  expect(surveyOptionsOf(eeg)).toEqual({ nominalRateHz: 100, holdsEvents: false, isFitted: false });
  expect(surveyOptionsOf(markers).holdsEvents).toBe(true);
  expect(surveyOptionsOf(withProvenance(eeg, { compensation: "clock-fit" })).isFitted).toBe(true);
  const desc = element("desc", { synchronization: { can_drop_samples: "true" } });
  expect([eeg, markers, { ...eeg, desc }].map((spec) => canBeSmoothed(spec, 100))).toEqual([
    true,
    false,
    false,
  ]);
  expect(canBeSmoothed(eeg, 50)).toBe(false);
  expect([89, 91, 109, 111, null].map((rateHz) => keepsItsRate(100, rateHz))).toEqual([
    false,
    true,
    true,
    false,
    false,
  ]);
});

test("findings moved to another clock are those of the moved stamps", () => {
  const stamps = stampsFrom(send.even, {
    seconds: 4,
    losses: [
      [200, 50],
      [600, -2000],
    ],
  }).with(400, NaN);
  const moved = (seconds: number) => 2 * seconds + 7;
  const rounded = (value: unknown) =>
    JSON.stringify(value, (_, each) => (typeof each === "number" ? +each.toFixed(6) : each));
  expect(rounded(mapTimes(samplingOf(stamps), moved, 2))).toBe(
    rounded(samplingOf(stamps.map(moved))),
  );
  expect(mapTimes(samplingOf([]), moved, 2)).toEqual(samplingOf([]));
});

function liveGaps(stamps: number[]): number[] {
  const finder = new LiveGapFinder(250);
  return inBlocks(stamps, 50).flatMap((block, index) =>
    finder.placesIn(block).map((place) => 50 * index + place),
  );
}

test.each<[string, Sender]>([
  ["even", send.even],
  ["rounded to milliseconds", send.rounded(0.0015)],
  ["rounded to seconds", send.rounded(1)],
  ["those of arrivals in bursts", send.onArrival(30, 0.005)],
  ["jittered", send.uniformJitter(2.5)],
])("live, among stamps that are %s, only an outage is a gap once they are known", (_, sender) => {
  const stamps = stampsFrom(sender, { seconds: 50, losses: [[7500, 750]] });
  expect(liveGaps(stamps).filter((sample) => sample > 500)).toEqual([7500]);
});

test("live, one lost sample and a new clock are found at once, and a stall is forgotten", () => {
  const losses: Plan["losses"] = [
    [20, 1],
    [5000, 1],
    [9000, 1],
    [9500, -1000],
  ];
  const stamps = stampsFrom(send.even, { seconds: 40, losses });
  stamps.fill(stamps[1050], 1000, 1050);
  expect(liveGaps(stamps)).toEqual([20, 1000, 9000, 9500]);
});
