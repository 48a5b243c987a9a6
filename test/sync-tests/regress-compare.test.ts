import { expect, test } from "vitest";
import { regressionsFrom } from "../../sync-tests/regress/compare.js";

/** A 128 Hz stream, whose stamps at three indices are this many periods late. */
const stream = (samples: number, latePeriods: number[]) => ({
  pairs: [],
  streams: [
    {
      name: "EEG",
      nominalRateHz: 128,
      samples,
      levels: {},
      stampsSeconds: Object.fromEntries(
        latePeriods.map((late, at) => [2048 * (at + 1), 16 * (at + 1) + late / 128]),
      ),
    },
  ],
});

test("a grid that begins a few edits later is no regression, but a later loss or a delay is", () => {
  const count = (samples: number, late: number[]) =>
    regressionsFrom(stream(9000, [0, 0, 0]), stream(samples, late)).length;
  expect(count(8994, [6, 6, 6])).toBe(0);
  expect(count(8994, [0, 0, 6])).toBe(2);
  expect(count(8994, [6, 6, 12])).toBe(1);
  expect(count(9000, [6, 6, 6])).toBe(1);
  expect(count(8970, [30, 30, 30])).toBe(2);
});

test("less drift in a pair that passes is no regression", () => {
  const pair = {
    reference: "A",
    target: "B",
    verdict: "pass",
    faults: [],
    matched: 60,
    toleranceMs: 4,
    spanSeconds: 60,
    offsetMs: 0,
    jitterMs: 1,
    maxErrorMs: 3,
  };
  const count = (was: number, is: number) =>
    regressionsFrom(
      { streams: [], pairs: [{ ...pair, driftPpm: was }] },
      { streams: [], pairs: [{ ...pair, driftPpm: is }] },
    ).length;
  expect([count(50, 0), count(0, 50), count(50, -60)]).toEqual([0, 1, 1]);
});
