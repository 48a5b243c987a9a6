import { expect, test } from "vitest";
import { createTracedCompensator } from "../../../core/timing/compensator.js";
import { StepSum, backlogSeconds } from "../../../core/timing/hindsight-fit.js";
import { makeRising, stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import type { StepCause } from "../../../core/timing/time-line.js";
import { largest, stepsOf } from "./drive.js";

const CLOCK = { nominalRateHz: 100 };
const step = (cause: StepCause, fromSeconds: number, seconds: number, boundSeconds = 0) => ({
  cause,
  fromSeconds,
  bySeconds: fromSeconds + 1,
  seconds,
  boundSeconds,
});

test("steps add up by cause, and a loss is in the bound until it has surely happened", () => {
  const sum = new StepSum([
    step("delay", 1, 10, 3),
    step("loss", 2, -20, 100),
    step("delay", 4, 30, 4),
    step("clock", 6, 50),
  ]);
  const at = (seconds: number) => {
    sum.advanceTo(seconds);
    return [sum.timeSeconds, sum.delaySeconds, sum.boundAt(seconds)];
  };
  expect([0, 1, 2, 3, 4, 7].map(at)).toEqual([
    [0, 0, 0],
    [0, 10, 3],
    [-20, 10, 23],
    [-20, 10, 3],
    [-20, 40, 5],
    [30, 40, 5],
  ]);
});

test("the backlog is how far the delay ever fell, if that is over 20 ms", () => {
  const falls = [step("delay", 1, -0.015), step("loss", 2, -1)];
  expect(backlogSeconds(falls)).toBe(0);
  expect(backlogSeconds([...falls, step("delay", 3, -0.015), step("delay", 4, 1)])).toBe(0.03);
});

test("a stamp that is missing or too early follows the one before", () => {
  const stamps = makeRising(Float64Array.of(0, NaN, -1, 2), CLOCK);
  expect([...stamps]).toEqual([0, 1e-5, 2e-5, 2]);
  expect(makeRising(Float64Array.of(0, 0), { nominalRateHz: 100_000 })[1]).toBeCloseTo(1e-6, 12);
});

test.each([
  [{ lostSamples: 7, isReconnection: false }, 7],
  [{ lostSamples: 0, isReconnection: true }, 1],
])("what a bridge knew is used: %o", (event, lost) => {
  const truth = Float64Array.from({ length: 300 }, (_, at) => (at < 200 ? at : at + lost) / 100);
  const arrivalSeconds = truth.map((_, at) => truth[at - (at % 5) + 4]);
  const { stampsSeconds, report } = stampWithHindsight(
    { arrivalSeconds, events: new Map([[200, event]]) },
    CLOCK,
  );
  expect(report.lostSamples).toBe(lost);
  expect(largest([...stampsSeconds.map((stamp, at) => stamp - truth[at])])).toBeLessThan(1e-4);
});

test.each([stampLive, stampWithHindsight])("a clean link gives its exact rate: %o", (stamp) => {
  const arrivalSeconds = Float64Array.from({ length: 400 }, (_, at) => 1.7e9 + at / 10.2);
  const { report, rateUncertaintyHz, uncertaintiesSeconds } = stamp(
    { arrivalSeconds },
    { nominalRateHz: 10 },
  );
  expect(report.trueRateHz).toBeCloseTo(10.2, 5);
  expect(report.driftPpm).toBeCloseTo(20_000, 0);
  expect(report.uncertaintySeconds * 1000).toBeCloseTo(0.15, 1);
  expect(uncertaintiesSeconds[399] * 1000).toBeCloseTo(0.15, 1);
  expect(rateUncertaintyHz).toBeGreaterThan(0);
  expect(rateUncertaintyHz).toBeLessThan(1e-4);
});

test.each([
  [0, 0, 7.8125],
  [0.3, 0, 7.8125],
  [0, 3, 0],
])(
  "packets on Windows' tick wait half of it (a shift of %f ms, %f ms of spread)",
  (shiftMs, spreadMs, waitMs) => {
    const arrivalSeconds = Float64Array.from({ length: 128 * 40 }, (_, at) => {
      const packet = at >> 3;
      const spread = packet % 16 === 0 || (packet >> 4) % 3 === 0 ? 0 : spreadMs;
      return (8 * packet + 7) / 128 + (spread + (packet > 500 ? shiftMs : 0)) / 1000;
    });
    const { stampsSeconds } = stampLive({ arrivalSeconds }, { nominalRateHz: 128 });
    expect((arrivalSeconds.at(-1)! - stampsSeconds.at(-1)!) * 1000).toBeCloseTo(waitMs, 0);
  },
);

test("the trace has each stamp with its latency, and counts duplicates among the samples", () => {
  const traced: number[][] = [];
  const compensator = createTracedCompensator(
    {
      mode: "none",
      clock: { ...CLOCK, ticksPerSample: 1, tickWrap: 256 },
      channels: [{ label: "a" }],
      latencySeconds: 0.5,
    },
    (seconds, index) => traced.push([seconds, index]),
  );
  compensator.push({ hostSeconds: 1, sampleCount: 0 }, new Float64Array());
  expect(compensator.secondsOfSample(0)).toBeNaN();
  const arrival = { hostSeconds: 10, sampleCount: 3, ticks: [1, 1, 2] };
  const { stampsSeconds, values } = compensator.push(arrival, Float64Array.of(4, 5, 6));
  expect(traced).toEqual([
    [10, 0],
    [10.01, 2],
  ]);
  expect([...stampsSeconds, ...values]).toEqual([9.5, 9.51, 4, 6]);
  expect(stepsOf([1, 0].map((ago) => compensator.secondsOfSample(ago)))[0]).toBeCloseTo(0.01, 9);
  expect(compensator.secondsOfSample(0)).toBeCloseTo(9.5, 3);
});
