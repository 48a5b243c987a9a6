import { describe, expect, test } from "vitest";
import { samplingOf } from "../../../core/sampling/survey.js";
import * as send from "./senders.js";
import { stampsFrom, type Plan, type Sender } from "./senders.js";

const RATE_HZ = 250.2;
const gapsOf = (stamps: number[], options = {}) =>
  samplingOf(stamps, options).gaps.map(({ sample, missingSamples }) => [sample, missingSamples]);

// With each, the shortest loss that must be found, and how its spacing is described.
describe.each<[string, Sender, number, string]>([
  ["even", send.even, 1, "even"],
  ["rounded to milliseconds", send.rounded(0.0015), 1, "jittered"],
  ["jittered by 0.4 periods", send.uniformJitter(0.4), 1, "jittered"],
  ["jittered by a period", send.normalJitter(1), 10, "bursts"],
  ["from a 64 Hz timer", send.rounded(1 / 64), 30, "bursts"],
  ["on arrival, one by one", send.onArrival(1, 0.001), 3, "jittered"],
  ["on arrival, in twelves", send.onArrival(12, 0.003), 12, "bursts"],
  ["on arrival, twice a second", send.onArrival(120, 0.005), 120, "bursts"],
  ["dated back in tens", send.datedBack(10, 0.002), 10, "bursts"],
  ["dated back in thirties", send.datedBack(30, 0.01), 30, "bursts"],
  ["from a program that stalls", send.stalling(3, 0.2), 2, "jittered"],
])("stamps that are %s", (name, sender, least, spacing) => {
  // Nothing tells where, within a stall, samples were lost.
  const stallSamples = name.includes("stalls") ? 50 : 0;
  test.each([250, 0])("show no gap and the true rate, declaring %d Hz", (nominalRateHz) => {
    for (const seed of [1, 2, 3]) {
      const found = samplingOf(stampsFrom(sender, { rateHz: RATE_HZ, seed }), { nominalRateHz });
      expect(found).toMatchObject({ gapCount: 0, jumpCount: 0, outlierCount: 0, spacing });
      expect(Math.abs(found.rateHz! / RATE_HZ - 1)).toBeLessThan(spacing === "even" ? 1e-9 : 1e-3);
    }
  });

  test.each([250, 0])("show each loss and the same rate, declaring %d Hz", (nominalRateHz) => {
    const losses: Plan["losses"] = [
      [1200, least],
      [3600, 600],
      [6000, least],
      [8400, 30_000],
    ];
    const stamps = stampsFrom(sender, { rateHz: RATE_HZ, seconds: 40, losses });
    const found = samplingOf(stamps, { nominalRateHz });
    expect(Math.abs(found.rateHz! / RATE_HZ - 1)).toBeLessThan(spacing === "even" ? 1e-9 : 1e-3);
    expect(found.gapCount).toBe(4);
    for (const [index, [sample, missing]] of losses.entries()) {
      expect(Math.abs(found.gaps[index].sample - sample)).toBeLessThanOrEqual(
        least > 10 ? 4 : stallSamples,
      );
      const error = Math.abs(found.gaps[index].missingSamples - missing);
      expect(error).toBeLessThanOrEqual(Math.ceil(missing / 2000) - 1 + least / 8);
    }
  });
});

test("a gap has its place, time and length, and the totals add up", () => {
  const losses: Plan["losses"] = [
    [100, 5],
    [101, 1],
  ];
  const near = (value: number) => expect.closeTo(value, 9);
  const stamps = stampsFrom(send.even, { rateHz: 100, seconds: 3, losses });
  expect(samplingOf(stamps)).toEqual({
    count: 300,
    rateDoubtHz: expect.closeTo(0, 6),
    firstSeconds: 1000,
    lastSeconds: near(1003.05),
    rateHz: near(100),
    spacing: "even",
    jitterSeconds: near(0),
    gapCount: 2,
    gapSeconds: near(0.06),
    missingSamples: 6,
    jumpCount: 0,
    invalidCount: 0,
    outlierCount: 0,
    gaps: [
      { sample: 100, atSeconds: near(1000.99), seconds: near(0.05), missingSamples: 5 },
      { sample: 101, atSeconds: near(1001.05), seconds: near(0.01), missingSamples: 1 },
    ],
    jumps: [],
    outliers: [],
    stretches: [
      { sample: 0, count: 100, startSeconds: near(1000), periodSeconds: near(0.01) },
      { sample: 100, count: 1, startSeconds: near(1001.05), periodSeconds: near(0.01) },
      { sample: 101, count: 199, startSeconds: near(1001.07), periodSeconds: near(0.01) },
    ],
  });
});

test.each([
  [0.45, []],
  [0.55, [[500, 1]]],
])("a lasting delay of %d periods", (periods, gaps) => {
  expect(gapsOf(stampsFrom(send.even, { losses: [[500, periods]] }))).toEqual(gaps);
});

test("every fifth sample can be lost, and the first and last step can be gaps", () => {
  const losses: Plan["losses"] = Array.from({ length: 500 }, (_, at) => [1 + 4 * at, 1]);
  const stamps = stampsFrom(send.even, { seconds: 1998 / 250, losses });
  expect(gapsOf(stamps)).toEqual(losses);
  expect(samplingOf(stamps).rateHz).toBeCloseTo(250, 6);
});

test("a loss every second is found among jitter, and two that are close stay two", () => {
  const losses: Plan["losses"] = Array.from({ length: 19 }, (_, at) => [250 * (at + 1), 3]);
  losses.splice(1, 0, [260, 8]);
  expect(gapsOf(stampsFrom(send.uniformJitter(0.4), { losses }))).toEqual(losses);
});

test("short trials with long pauses between them are no bursts", () => {
  const losses: Plan["losses"] = [1, 2, 3, 4, 5].map((trial) => [trial * 125, 400]);
  expect(gapsOf(stampsFrom(send.even, { seconds: 3, losses }))).toEqual(losses);
});

test("even stamps at the declared rate are no bursts, however little arrives", () => {
  const losses: Plan["losses"] = [1, 2, 3, 4, 5].map((packet) => [packet * 25, 50]);
  const stamps = stampsFrom(send.even, { seconds: 0.6, losses });
  expect(gapsOf(stamps, { nominalRateHz: 250 })).toEqual(losses);
  expect(gapsOf(stamps)).toEqual([]);
});

test("one long outage does not make the samples around it bursts", () => {
  const losses: Plan["losses"] = [[20, 1000]];
  expect(gapsOf(stampsFrom(send.even, { seconds: 0.16, losses }))).toEqual(losses);
});

test("a stall is no gap, also while the backlog is still coming", () => {
  const stamps = stampsFrom(send.even).map((at, index) =>
    index >= 2000 && index < 2500 ? 1010 - (2500 - index) * 1e-6 : at,
  );
  for (const end of [2100, 2400, 5000]) expect(gapsOf(stamps.slice(0, end))).toEqual([]);
  expect(samplingOf(stamps).jitterSeconds).toBeCloseTo(2, 2);
  expect(samplingOf(stamps).rateHz).toBeCloseTo(250, 3);
});

test("a last packet that is no later than others have been is no gap", () => {
  const late = (index: number) => [100, 200, 300, 499].includes(Math.floor(index / 10));
  const stamps = stampsFrom(send.even).map((at, index) => at + (late(index) ? 0.006 : 0));
  expect(gapsOf(stamps)).toEqual([]);
});

test("a latency that rises and falls is no loss, but a larger step is", () => {
  const wander = (index: number) =>
    index < 2500 ? 0 : 0.02 * Math.min(Math.max((5100 - index) / 100, 0), 1);
  const jittered = (losses: Plan["losses"]) =>
    stampsFrom(send.uniformJitter(0.4), { seconds: 32, losses }).map((at, i) => at + wander(i));
  expect(gapsOf(jittered([]))).toEqual([]);
  expect(gapsOf(jittered([[1200, 12]]))).toEqual([[1200, 12]]);
});

test.each([250, 0])("a queue that is mostly draining loses nothing, at %d Hz", (nominalRateHz) => {
  const stamps = stampsFrom(send.even, { seconds: 24.01 }).map(
    (at, index) => at - (Math.floor(index / 10) % 30) * 0.008,
  );
  expect(samplingOf(stamps, { nominalRateHz })).toMatchObject({
    gapCount: 0,
    rateHz: expect.closeTo(250, 0),
  });
});

test("a device that runs far from its declared rate has that rate, and its gaps", () => {
  for (const rateHz of [200, 300]) {
    const stamps = stampsFrom(send.uniformJitter(0.4), { rateHz, losses: [[900, 7]] });
    expect(samplingOf(stamps, { nominalRateHz: 250 })).toMatchObject({
      gaps: [{ sample: 900, missingSamples: 7 }],
      rateHz: expect.closeTo(rateHz, 1),
    });
  }
});

test("stamps rounded to whole seconds are bursts", () => {
  const stamps = stampsFrom(send.rounded(1), { seconds: 30, losses: [[2500, 1000]] });
  expect(samplingOf(stamps)).toMatchObject({
    gaps: [{ sample: 2500, missingSamples: 1000 }],
    rateHz: expect.closeTo(250, 1),
  });
});

test("the rate of stamps rounded to milliseconds is right to 1 ppm, gaps aside", () => {
  const plan: Plan = { rateHz: 128.04, seconds: 300, losses: [[500, 400]] };
  const { rateHz } = samplingOf(stampsFrom(send.rounded(0.001), plan));
  expect(Math.abs(rateHz! / 128.04 - 1)).toBeLessThan(1e-6);
});

test("a bridge's correction of its fit is no gap, but a lost sample or an outage is", () => {
  const losses: Plan["losses"] = [
    [100, 1.3],
    [900, 1],
    [2000, 100.4],
  ];
  const stamps = stampsFrom(send.even, { losses });
  expect(gapsOf(stamps).length).toBe(3);
  expect(gapsOf(stamps, { isFitted: true })).toEqual([
    [900, 1],
    [2000, 100],
  ]);
  expect(samplingOf(stamps, { isFitted: true }).rateHz).toBeCloseTo(250, 6);
});

test("slow, uneven values have gaps only if they declare a rate", () => {
  const stamps = stampsFrom(send.uniformJitter(0.2), { rateHz: 2, seconds: 99, losses: [[50, 9]] });
  expect(samplingOf(stamps)).toMatchObject({ gapCount: 0, spacing: "irregular" });
  expect(gapsOf(stamps, { nominalRateHz: 2 })).toEqual([[50, 9]]);
  expect(gapsOf(stampsFrom(send.even, { rateHz: 2, losses: [[9, 3]] }))).toEqual([[9, 3]]);
});

test("fast values that keep to no rate are irregular", () => {
  const swaying: Sender = (taken, period, random) =>
    send
      .uniformJitter(0.4)(taken, period, random)
      .map((at) => at + Math.sin(at / 3));
  expect(samplingOf(stampsFrom(swaying, { seconds: 60 }))).toMatchObject({
    gapCount: 0,
    spacing: "irregular",
  });
});
