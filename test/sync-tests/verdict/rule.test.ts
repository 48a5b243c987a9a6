import { describe, expect, test } from "vitest";
import {
  assessLags,
  isComplete,
  shortTermDeviation,
  type Limits,
} from "../../../sync-tests/verdict/rule.js";

const EXACT: Limits = { toleranceMs: 8, expectOffsetMs: 0, mostScatterMs: 0, isBlink: false };
const BLINKS = { isBlink: true, mostScatterMs: 30, expectOffsetMs: [-40, 80] } as const;

type Lag = (event: number) => number;

/** One event a second. */
function assess(lagOf: Lag, limits: Partial<Limits> = {}, length = 64) {
  const events = Array.from({ length }, (_, at) => at);
  return assessLags(
    events.map((at) => 100 + at),
    events.map(lagOf),
    { ...EXACT, ...limits },
  );
}

/** Scatter that a running median removes whole. Its short-term deviation is about 1.2 times `ms`. */
const scatter = (ms: number) => (event: number) => ms * [0, 1, -1][event % 3];
const during = (from: number, count: number, ms: number) => (event: number) =>
  event >= from && event < from + count ? ms : 0;
const plus = (one: Lag, other: Lag) => (event: number) => one(event) + other(event);

/** The smallest size at which an error shows. */
function threshold(errorOf: (ms: number) => Lag, limits: Partial<Limits> = {}, length = 64) {
  let [low, high] = [0, 1024];
  while (high - low > 1e-3) {
    const middle = (low + high) / 2;
    if (assess(errorOf(middle), limits, length).showsError) high = middle;
    else low = middle;
  }
  return high;
}

test("90 % of the events must be matched", () => {
  expect(isComplete({ events: 100, matched: 90 })).toBe(true);
  expect(isComplete({ events: 100, matched: 89 })).toBe(false);
  expect(isComplete({ events: 0, matched: 0 })).toBe(false);
});

test("the short-term deviation ignores offset and drift, and a step adds little", () => {
  const lags = Array.from({ length: 101 }, (_, at) => (at % 2 ? 3 : -3));
  expect(shortTermDeviation(lags)).toBeCloseTo(6 / Math.SQRT2);
  expect(shortTermDeviation(lags.map((lag, at) => lag + 50 + 7 * at))).toBeCloseTo(6 / Math.SQRT2);
  const stepped = lags.map((lag, at) => lag + (at > 50 ? 1000 : 0));
  expect(shortTermDeviation(stepped)).toBeCloseTo(Math.sqrt((99 * 36 + 324) / 200));
});

describe("without scatter, the tolerance is the limit", () => {
  test.each<[string, (ms: number) => Lag]>([
    ["late", (ms) => () => ms],
    ["early", (ms) => () => -ms],
    ["one event late", (ms) => during(20, 1, ms)],
    ["the first event early", (ms) => during(0, 1, -ms)],
    ["the last event late", (ms) => during(63, 1, ms)],
    ["a drift", (ms) => (event) => (ms * event) / 63],
  ])("%s", (_, errorOf) => {
    expect(threshold(errorOf)).toBeCloseTo(8, 2);
    expect(assess(errorOf(8.000001)).showsError).toBe(false);
  });

  test("about the expected offset", () => {
    expect(threshold((ms) => () => 50 + ms, { expectOffsetMs: 50 })).toBeCloseTo(8, 2);
    expect(threshold((ms) => () => 50 - ms, { expectOffsetMs: 50 })).toBeCloseTo(8, 2);
    expect(assess(() => 0, { expectOffsetMs: 50 })).toMatchObject({
      expectedOffsetMs: 50,
      allowedOffsetsMs: [50, 50],
      detectable: { offsetMs: 8, changeMs: 8, eventMs: 8 },
    });
  });

  test.each([400, -400])("about the median of %d ms, where any offset is accepted", (offsetMs) => {
    const auto = { expectOffsetMs: "auto" } as const;
    expect(threshold((ms) => plus(() => offsetMs, during(9, 5, ms)), auto)).toBeCloseTo(8, 2);
    expect(assess(() => offsetMs, auto)).toMatchObject({
      expectedOffsetMs: offsetMs,
      detectable: { offsetMs: null },
    });
  });
});

describe("scatter", () => {
  const noisy = { mostScatterMs: 1 };

  test("is the less of what is seen and what the signals explain", () => {
    const seenMs = shortTermDeviation(Array.from({ length: 64 }, (_, at) => scatter(2)(at)));
    expect(assess(scatter(2), noisy).scatterMs).toBe(1);
    const found = assess(scatter(2), { mostScatterMs: 50 });
    expect(found.scatterMs).toBeCloseTo(seenMs * 1.125);
    expect(found.offsetUncertaintyMs).toBeCloseTo((2.5 * seenMs) / 8);
  });

  test("excuses an offset by a standard error of the median", () => {
    expect(threshold((ms) => plus(scatter(1), () => ms), noisy)).toBeCloseTo(8 + 1.25 / 8, 2);
  });

  test("excuses a single event by 10 deviations, and none is judged in heavy noise", () => {
    const single = (ms: number) => plus(scatter(2), during(30, 1, ms));
    expect(threshold(single, noisy)).toBeCloseTo(18, 2);
    expect(threshold(single, { mostScatterMs: 2 })).toBeCloseTo(28, 2);
    expect(assess(single(500), { mostScatterMs: 2.1 })).toMatchObject({
      showsError: false,
      detectable: { eventMs: null },
    });
  });

  test.each([2, 4, 16])("excuses a stretch of %d events by 4.5 standard errors", (count) => {
    const stretch = (ms: number) => (event: number) =>
      during(40, count, ms)(event) || scatter(1)(event);
    expect(threshold(stretch, noisy)).toBeCloseTo(8 + 4.5 / Math.sqrt(count), 2);
  });

  test.each([0, 30, 61])("in heavy noise, takes three events in a row from event %d", (from) => {
    const heavy = { mostScatterMs: 3 };
    expect(assess(plus(scatter(3), during(from, 2, 300)), heavy).showsError).toBe(false);
    expect(assess(plus(scatter(3), during(from, 3, 300)), heavy).showsError).toBe(true);
  });

  test("does not excuse jitter that the signals cannot explain", () => {
    const perMs = shortTermDeviation(Array.from({ length: 64 }, (_, at) => scatter(1)(at)));
    expect(perMs * threshold(scatter, BLINKS)).toBeCloseTo(Math.hypot(30, 8 + (4.5 * 30) / 8), 1);
  });

  test("in heavy noise, a fifth of the edges may be misplaced without making jitter", () => {
    const strays = plus(scatter(3), (event) => (event % 5 === 0 ? 200 : 0));
    expect(assess(strays, { mostScatterMs: 5 }).showsError).toBe(false);
    expect(assess(scatter(30), { mostScatterMs: 5 }).showsError).toBe(true);
  });

  test("widens the errors that could have shown", () => {
    expect(assess(scatter(1), noisy).detectable).toEqual({
      offsetMs: 8.625,
      changeMs: 9.875,
      eventMs: 21,
      driftPpm: expect.closeTo((1000 * 2 * (8 + 7.5 / Math.sqrt(8)) * 64) / 56 / 63),
    });
    expect(assess(scatter(1), noisy, 7).detectable.changeMs).toBeCloseTo(8 + 7.5 / Math.SQRT2);
    expect(assess(scatter(4), { mostScatterMs: 3 }, 7).detectable.changeMs).toBeCloseTo(8 + 11.25);
  });

  test("a lasting bias and the median's own shift widen them too", () => {
    const { detectable } = assess(scatter(1), { ...noisy, biasMs: 2 });
    expect(detectable).toMatchObject({ offsetMs: 10.625, changeMs: 11.875, eventMs: 23 });
    const auto = { ...noisy, expectOffsetMs: "auto" } as const;
    expect(assess(scatter(1), auto).detectable.changeMs).toBe(9.875 + 0.5);
  });

  test("leaves no verdict where it hides more than 100 ms, and more than the tolerance", () => {
    const isInconclusive = (mostScatterMs: number, toleranceMs = 8) =>
      assess(scatter(mostScatterMs), { mostScatterMs, toleranceMs }).isInconclusive;
    expect([isInconclusive(61), isInconclusive(62)]).toEqual([false, true]);
    expect([isInconclusive(123, 200), isInconclusive(124, 200)]).toEqual([false, true]);
  });
});

describe("blinks", () => {
  test("may have any offset in their window", () => {
    expect(threshold((ms) => () => ms, BLINKS)).toBeCloseTo(88, 2);
    expect(threshold((ms) => () => -ms, BLINKS)).toBeCloseTo(48, 2);
    expect(assess(() => 30, BLINKS)).toMatchObject({
      expectedOffsetMs: 30,
      detectable: { offsetMs: 128, changeMs: 28, eventMs: null },
    });
  });

  test.each([0, 30, 62])("count when two in a row from blink %d are off by 20 ms more", (from) => {
    expect(assess(during(from, 1, 300), BLINKS).showsError).toBe(false);
    expect(threshold((ms) => during(from, 2, ms), BLINKS)).toBeCloseTo(28, 2);
  });

  const drift = (ms: number) => (event: number) => (ms * (event - 31.5)) / 63;

  test("show a drift from 20 ms or half the tolerance, which edges do not", () => {
    expect(threshold(drift, BLINKS)).toBeCloseTo(20, 0);
    expect(threshold((ms) => drift(-ms), { ...BLINKS, toleranceMs: 100 })).toBeCloseTo(50, 0);
    expect(assess(drift(25), BLINKS).showsBlinkDrift).toBe(true);
    expect(assess(drift(60), { toleranceMs: 100 })).toMatchObject({
      showsBlinkDrift: false,
      showsError: false,
    });
  });

  test("show no drift within 3.25 standard errors", () => {
    const varied = (ms: number) => plus(scatter(30), drift(ms));
    const errorMs = 30 * Math.sqrt(2 / 3) * Math.sqrt(12 / 64);
    // The scatter's own pattern tilts the line a little, one way.
    const both = [1, -1].map((sign) => threshold((ms) => varied(sign * ms), BLINKS));
    expect((both[0] + both[1]) / 2 / errorMs).toBeCloseTo(3.25, 1);
    expect(assess(varied(0), BLINKS).detectable.driftPpm).toBeCloseTo((7250 * errorMs) / 63, -1.5);
  });

  test("show no drift for one stray blink, and hide none behind it", () => {
    const stray = plus(scatter(5), during(63, 1, -300));
    expect(assess(stray, BLINKS).showsBlinkDrift).toBe(false);
    expect(assess(plus(stray, drift(25)), BLINKS).showsBlinkDrift).toBe(true);
  });
});
