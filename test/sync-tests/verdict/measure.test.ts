import { describe, expect, test } from "vitest";
import { exactEvents, type TimedEvents } from "../../../sync-tests/events/timed-events.js";
import {
  largest,
  measure,
  passes,
  smallest,
  withoutLag,
  type Comparison,
} from "../../../sync-tests/verdict/measure.js";

const EVERY_SECOND = Array.from({ length: 40 }, (_, at) => 100 + at);

function compare(targets: number[], more: Partial<Comparison> = {}) {
  return measure({
    references: exactEvents(EVERY_SECOND),
    targets: exactEvents(targets),
    targetSpanSeconds: [90, 150],
    resolutionSeconds: 0.008,
    stampErrorOf: () => 0,
    expectOffsetMs: 0,
    ...more,
  });
}

const lateBy = (msOf: (event: number) => number) =>
  EVERY_SECOND.map((at, event) => at + msOf(event) / 1000);
const near = (value: number) => expect.closeTo(value, 3);

test("the default tolerance is the resolution, and a given one replaces it", () => {
  expect(passes(compare(lateBy(() => 7.99)))).toBe(true);
  expect(passes(compare(lateBy(() => 8.01)))).toBe(false);
  expect(
    passes(
      compare(
        lateBy(() => 19.99),
        { toleranceMs: 20 },
      ),
    ),
  ).toBe(true);
  expect(
    passes(
      compare(
        lateBy(() => 20.01),
        { toleranceMs: 20 },
      ),
    ),
  ).toBe(false);
});

test("the figures are those of target minus reference", () => {
  const found = compare(
    lateBy((event) => 30 - event / 2),
    { expectOffsetMs: 40, stampErrorOf: () => 0.004 },
  );
  expect(found).toMatchObject({
    events: 40,
    matched: 40,
    offsetMs: near(20.25),
    driftPpm: near(-500),
    jitterMs: near(0),
    maxErrorMs: near(29.5),
    spreadMs: near(19.5),
    startSeconds: 100,
    isUnrelated: false,
  });
  expect([found.series.atSeconds[2], found.series.lagsMs[2], found.steadyLagsMs[2]]).toEqual([
    2,
    near(29),
    near(25),
  ]);
  expect([largest([-3, -1]), smallest([3, 1]), largest([])]).toEqual([-1, 1, NaN]);
});

test("of lags a period apart, the one nearest to the expected offset is taken", () => {
  const targets = Array.from({ length: 56 }, (_, at) => 92.1 + at);
  expect(compare(targets, { expectOffsetMs: 2000 }).offsetMs).toBeCloseTo(2100);
  expect(compare(targets, { expectOffsetMs: "auto" }).offsetMs).toBeCloseTo(100);
});

test("the scatter of both sides adds up", () => {
  const references = { ...exactEvents(EVERY_SECOND), scatterSeconds: 0.003 };
  const targets = {
    ...exactEvents(lateBy((event) => (event % 2 ? 6 : -6))),
    scatterSeconds: 0.004,
  };
  expect(compare([], { references, targets }).assessment?.scatterMs).toBeCloseTo(5);
});

test("noise does not excuse stamps that are uneven by more than the tolerance", () => {
  const uneven = (ms: number, share: number) =>
    compare([], {
      targets: {
        ...exactEvents(lateBy((event) => ms * [0, 1, -1][event % 3])),
        scatterSeconds: 0.04,
      },
      stampErrorOf: (reference, target) => share * (target - reference),
    });
  expect([passes(uneven(15.9, 0.5)), passes(uneven(16.1, 0.5))]).toEqual([true, false]);
  expect([passes(uneven(30, 0.29)), passes(uneven(30, 0.31))]).toEqual([true, false]);
});

describe("events with no partner", () => {
  test("fail a pair from 10 % on", () => {
    const without = (count: number) => compare(EVERY_SECOND.toSpliced(0, count));
    expect([passes(without(4)), passes(without(5))]).toEqual([true, false]);
    expect(without(2)).toMatchObject({ startSeconds: 100, series: { unmatchedAtSeconds: [0, 1] } });
  });

  /** The target is 300 ms late, and runs from event `from` to event `to`. */
  const running = (from: number, to: number, marginSeconds: number, blindSeconds = 0) =>
    compare([], {
      targets: { ...exactEvents(lateBy(() => 300).slice(from, to + 1)), blindSeconds },
      targetSpanSeconds: [100.3 + from - marginSeconds, 100.3 + to + marginSeconds],
    });

  test("count outside the target's span, unless that differs by 2.5 s at most", () => {
    expect(running(3, 36, 0.57)).toMatchObject({ events: 34, beforeTarget: 0, afterTarget: 0 });
    expect(running(3, 36, 0.55)).toMatchObject({ events: 40, beforeTarget: 3, afterTarget: 3 });
    expect(running(0, 9, 0.5)).toMatchObject({ events: 40, matched: 10, afterTarget: 30 });
  });

  test("do not count where the target's end cuts them off", () => {
    expect([running(1, 38, 1.055).events, running(1, 38, 1.06).events]).toEqual([38, 40]);
    expect([running(1, 38, 1.35, 0.3).events, running(1, 38, 1.36, 0.3).events]).toEqual([38, 40]);
  });

  test("are placed by the lag at that end of a drifting run", () => {
    const targets = lateBy((event) => 20 * event).slice(0, 39);
    expect(compare(targets, { targetSpanSeconds: [90, 139.7] }).events).toBe(39);
  });

  test("leave no lag where fewer than five have one", () => {
    const first = (count: number) => compare(lateBy(() => 3).slice(0, count));
    expect(first(5).offsetMs).toBeCloseTo(3);
    expect(first(4)).toMatchObject({
      matched: 4,
      offsetMs: NaN,
      driftPpm: NaN,
      maxErrorMs: NaN,
      assessment: undefined,
    });
    expect(first(0)).toMatchObject({
      events: 40,
      matched: 0,
      startSeconds: 100,
      isUnrelated: false,
    });
    expect(passes(first(0))).toBe(false);
  });
});

describe("a target that does not follow", () => {
  const wandering = (ms: number) => lateBy((event) => ms * Math.sin(event / 3));

  test("is unrelated, unless sampling explains it or the tolerance allows it", () => {
    expect(compare(wandering(60)).isUnrelated).toBe(true);
    expect(compare(wandering(60), { resolutionSeconds: 0.03 }).isUnrelated).toBe(true);
    expect(compare(wandering(60), { resolutionSeconds: 0.045 }).isUnrelated).toBe(false);
    expect(compare(wandering(60), { toleranceMs: 100 }).isUnrelated).toBe(false);
  });

  test("is not one that jitters and dies", () => {
    const targets = lateBy((event) => 40 * (event % 2));
    const middle = targets.slice(12, 27);
    expect(compare(middle, { targetSpanSeconds: [111.5, 126.5] }).isUnrelated).toBe(false);
    expect(compare(middle).isUnrelated).toBe(true);
  });

  test("keeps its events and loses every lag", () => {
    expect(withoutLag(compare(wandering(60).toSpliced(9, 2)))).toMatchObject({
      events: 40,
      matched: 0,
      offsetMs: NaN,
      jitterMs: NaN,
      assessment: undefined,
      steadyLagsMs: [],
      series: { atSeconds: [], lagsMs: [], unmatchedAtSeconds: EVERY_SECOND.map((at) => at - 100) },
    });
  });
});

describe("blinks", () => {
  const TIMES = Array.from({ length: 40 }, (_, at) => 100 + 4 * at + Math.sin(at * at));

  function blinks(seconds: number[], heightOf: (blink: number) => number = () => 100): TimedEvents {
    const all = seconds.map((at, blink) => ({
      seconds: at,
      startSeconds: at - 0.1,
      endSeconds: at + 0.1,
      height: heightOf(blink),
    }));
    return {
      ...exactEvents(seconds),
      scatterSeconds: 0.04,
      blinks: new Map(all.map((one) => [one.seconds, one])),
    };
  }

  const compareBlinks = (references: TimedEvents, targets: TimedEvents) =>
    compare([], { references, targets, targetSpanSeconds: [90, 270] });
  const isSeen = (_: number, blink: number) => blink % 5 !== 2;

  test("that are low and unseen are partial, and not counted", () => {
    const unseenAt = (height: number) =>
      compareBlinks(
        blinks(TIMES, (blink) => (isSeen(0, blink) ? 100 : height)),
        blinks(TIMES.filter(isSeen)),
      );
    expect(unseenAt(84)).toMatchObject({ events: 32, matched: 32, partialBlinks: 8 });
    expect(unseenAt(85)).toMatchObject({ events: 40, matched: 32, partialBlinks: 0 });
  });

  test("that leave only a brief dropout are partial too", () => {
    const briefAt = (seconds: number) => {
      const gaze = TIMES.map((at) => at + 0.2);
      const briefSeconds = gaze.filter((at, blink) => !isSeen(at, blink)).map((at) => at + seconds);
      return compareBlinks(blinks(TIMES), { ...blinks(gaze.filter(isSeen)), briefSeconds })
        .partialBlinks;
    };
    expect([briefAt(0.09), briefAt(-0.09), briefAt(0.11), briefAt(-0.11)]).toEqual([8, 8, 0, 0]);
  });

  test("are partial in half of the cases at most", () => {
    const seen = (count: number) =>
      compareBlinks(
        blinks(TIMES, (blink) => (blink < count ? 100 : 50)),
        blinks(TIMES.slice(0, count)),
      ).events;
    expect([seen(20), seen(19)]).toEqual([20, 40]);
  });

  test("are followed by the part that varies least, and keep the offset of peak and middle", () => {
    const varied = (
      change: (at: number, by: number) => [start: number, middle: number, end: number],
    ) => {
      const all = TIMES.map((at, blink) => change(at, 0.03 * [0, 1, -1][blink % 3]));
      const entries = all.map(
        ([startSeconds, seconds, endSeconds]) =>
          [seconds, { startSeconds, seconds, endSeconds }] as const,
      );
      return compareBlinks(blinks(TIMES), {
        ...blinks(all.map(([, at]) => at)),
        blinks: new Map(entries),
      });
    };
    const steady = { offsetMs: near(25), jitterMs: near(0) };
    expect(varied((at, by) => [at - 0.05, at + 0.025 + by, at + 0.1 + 2 * by])).toMatchObject(
      steady,
    );
    expect(varied((at, by) => [at - 0.1 - by, at + 0.025, at + 0.2 + 2 * by])).toMatchObject(
      steady,
    );
    expect(varied((at, by) => [at - 0.1 - by, at + 0.025 + by, at + 0.2 + by])).toMatchObject(
      steady,
    );
  });

  test("that are far off keep their partners if three in a row agree", () => {
    const ending = (lags: number[], losses: number[] = []) => {
      const gaze = TIMES.map((at, blink) => at + (lags[blink - 40 + lags.length] ?? 0));
      const sorted = [...gaze, ...losses.map((by) => TIMES[38] + by)].sort((a, b) => a - b);
      return compareBlinks(blinks(TIMES), blinks(sorted));
    };
    expect(ending([0.9, 0.95, 0.85])).toMatchObject({ matched: 40, maxErrorMs: near(950) });
    expect(passes(ending([-0.9, -0.9, -0.9]))).toBe(false);
    expect(ending([0.9, 0.9]).matched).toBe(38);
    expect(ending([0.9, 0.97, 0.9]).matched).toBe(37);
    expect(ending([0.9, 0, 0, 0, 0.9, 0.9]).matched).toBe(40);
    expect(ending([0.9, 0, 0, 0, 0, 0.9, 0.9]).matched).toBe(37);
    expect(ending([0.9, 0.9, 0.9], [1.2]).matched).toBe(40);
    expect(ending([0.9, 0.9, 0.9], [1.2, 1.5]).matched).toBe(37);
    expect([ending([9.9, 9.9, 9.9]).matched, ending([10.1, 10.1, 10.1]).matched]).toEqual([40, 37]);
  });

  test("that are late by about the time between them do not hide behind chance partners", () => {
    const eeg = [...TIMES, 270, 274.5, 279, 282];
    const found = compareBlinks(blinks(eeg), blinks(eeg.map((at) => (at >= 270 ? at + 3 : at))));
    expect(found.maxErrorMs).toBeCloseTo(3000);
    expect(passes(found)).toBe(false);
  });

  test("that are late by the time between them are found at every such lag", () => {
    const eeg = [...TIMES, 270, 273.9, 276.8, 279.8, 283.8, 286.5];
    for (let lag = 2.5; lag < 4.5; lag += 0.05) {
      const gaze = eeg.map((at) => (at >= 270 ? at + lag : at));
      expect(compareBlinks(blinks(eeg), blinks(gaze)).maxErrorMs).toBeCloseTo(1000 * lag);
    }
  });

  test("that are evenly spaced keep their own partners where each side misses some", () => {
    const cued = TIMES.map((_, blink) => 100 + 4 * blink);
    const without = (...missed: number[]) => blinks(cued.filter((_, at) => !missed.includes(at)));
    expect(compareBlinks(without(14), without(10, 12)).maxErrorMs).toBeCloseTo(0);
  });
});
