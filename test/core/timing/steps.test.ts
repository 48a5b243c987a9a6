// Steps in the arrivals, on a link with next to no noise, so that each result is exact.
import { expect, test } from "vitest";
import { ClockTracker } from "../../../core/timing/clock-tracker.js";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import { LiveStamper } from "../../../core/timing/live-stamper.js";
import { largest, stepsOf } from "./drive.js";

interface Link {
  wrap?: number;
  seconds?: number;
  /** Added to the delay at this time. NaN loses the packet. */
  delayMs: (seconds: number) => number;
}

const clockOf = (wrap?: number) => ({
  nominalRateHz: 100,
  ...(wrap && { ticksPerSample: 1, tickWrap: wrap }),
});

/** 100 Hz, in packets of 5. Errors are in ms, by true time. */
function run({ wrap, seconds = 40, delayMs }: Link) {
  const [arrivals, ticks, truth]: number[][] = [[], [], []];
  for (let first = 0; first < 100 * seconds; first += 5) {
    const sent = (first + 4) / 100;
    const delay = (delayMs(sent) + 0.1 * (first % 3)) / 1000;
    if (Number.isNaN(delay)) continue;
    const arrival = Math.max(arrivals.at(-1) ?? 0, sent + delay);
    for (let index = first; index < first + 5; index++) {
      arrivals.push(arrival);
      ticks.push(index % (wrap ?? 1));
      truth.push(index / 100);
    }
  }
  const log = {
    arrivalSeconds: new Float64Array(arrivals),
    ticks: wrap ? new Float64Array(ticks) : undefined,
  };
  const [live, hindsight] = [stampLive, stampWithHindsight].map((stamp) => {
    const { stampsSeconds, uncertaintiesSeconds, report } = stamp(log, clockOf(wrap));
    const at = (time: number) => truth.findIndex((taken) => taken >= time);
    const errorsMs = truth.map((time, index) => (stampsSeconds[index] - time) * 1000);
    return {
      lost: report.lostSamples,
      errorAt: (time: number) => errorsMs[at(time)],
      boundAt: (time: number) => uncertaintiesSeconds[at(time)] * 1000,
      largestFrom: (time: number) => largest(errorsMs.slice(at(time))),
    };
  });
  return { live, hindsight, both: [live, hindsight] };
}

const during = (from: number, to: number, ms: number) => (time: number) =>
  time >= from && time < to ? ms : 0;

test("with no counter, a lost packet is counted exactly, claimed while in doubt, and put in its place", () => {
  const { live, hindsight } = run({ delayMs: during(20, 20.05, NaN) });
  expect([live.lost, hindsight.lost]).toEqual([5, 5]);
  expect(live.largestFrom(21)).toBeLessThan(0.1);
  expect(hindsight.largestFrom(0)).toBeLessThan(0.1);
  expect(hindsight.boundAt(20.06)).toBeGreaterThan(50);
  expect(
    [hindsight.boundAt(19.9), hindsight.boundAt(20.3), live.boundAt(30)].filter((ms) => ms > 0.5),
  ).toEqual([]);
});

test("a loss in the first second, before the rate is known, is still found", () => {
  for (const { lost, largestFrom } of run({ delayMs: during(0.4, 0.7, NaN) }).both) {
    expect(lost).toBe(30);
    expect(largestFrom(25)).toBeLessThan(0.5);
  }
});

test.each([3, 15])(
  "a steady backlog of %i s passes for a loss, which is taken back when it clears",
  (seconds) => {
    const { live, hindsight } = run({ seconds: 50, delayMs: during(20, 20 + seconds, 50) });
    expect(live.errorAt(22)).toBeCloseTo(50, 0);
    expect([live.lost, hindsight.lost]).toEqual([0, 0]);
    expect(live.largestFrom(21 + seconds)).toBeLessThan(0.2);
    expect(hindsight.largestFrom(0)).toBeLessThan(0.2);
  },
);

test("a backlog that wavers is no loss, but the bound allows for one meanwhile", () => {
  const { live } = run({ delayMs: (time) => during(20, 24, 80 + 30 * Math.sin(9 * time))(time) });
  expect(live.lost).toBe(0);
  expect(live.largestFrom(10)).toBeLessThan(0.3);
  expect(live.boundAt(22)).toBeGreaterThan(45);
});

test.each([4, -4, 15])(
  "a delay that is %i ms longer after an outage stays out of the stamps",
  (ms) => {
    const delayMs = (time: number) => (time < 20 ? 0 : time < 23 ? NaN : ms);
    const { live, hindsight } = run({ wrap: 65536, delayMs });
    expect([live.lost, hindsight.lost]).toEqual([300, 300]);
    expect(live.largestFrom(10)).toBeLessThan(0.2);
    expect(hindsight.largestFrom(0)).toBeLessThan(0.2);
    for (const { boundAt } of [live, hindsight]) expect(boundAt(39)).toBeGreaterThan(boundAt(19));
  },
);

test("a new delay with no outage is left out too, but claimed, since the clock may have been set", () => {
  for (const { errorAt, boundAt, lost } of run({ wrap: 65536, delayMs: during(20, 99, 40) }).both) {
    expect([errorAt(35), lost]).toEqual([expect.closeTo(0, 0), 0]);
    expect(boundAt(35)).toBeGreaterThan(40);
  }
});

test("stamps do not stay behind by a steady backlog that the stream opened with", () => {
  for (const { errorAt } of run({ wrap: 65536, delayMs: during(0, 20, 40) }).both)
    expect(errorAt(35)).toBeCloseTo(0, 0);
});

test("a host's clock that is set forward is followed, and is no loss", () => {
  for (const { errorAt, lost } of run({ wrap: 65536, delayMs: during(20, 99, 400) }).both)
    expect([errorAt(19), errorAt(22), lost]).toEqual([
      expect.closeTo(0, 0),
      expect.closeTo(400, 0),
      0,
    ]);
});

test("a loss of exactly one wrap, which the counter cannot show, is counted", () => {
  for (const { lost, largestFrom } of run({ wrap: 20, delayMs: during(20, 20.2, NaN) }).both) {
    expect(lost).toBe(20);
    expect(largestFrom(21)).toBeLessThan(0.2);
  }
});

test("a wrap that was guessed from a late packet is undone when the backlog clears", () => {
  // One packet is lost, the next is late by a wrap, and those behind it catch up one by one.
  const delayMs = (time: number) =>
    time < 20 ? 0 : time < 20.05 ? NaN : Math.max(0, 200 - 800 * (time - 20.09));
  for (const { lost, largestFrom } of run({ wrap: 20, delayMs }).both) {
    expect(lost).toBe(5);
    expect(largestFrom(22)).toBeLessThan(0.3);
  }
});

/** A tracker with no counter that has had 20 s of packets. `send` gives it more, this much late. */
function started() {
  const tracker = new ClockTracker(clockOf());
  let packets = 0;
  const send = (count: number, lateSeconds: number) => {
    for (const end = packets + count; packets < end; packets++)
      tracker.push(
        { hostSeconds: (5 * packets + 4) / 100 + lateSeconds, sampleCount: 5 },
        new Float64Array(5),
      );
    return (tracker.secondsAt(tracker.position) - (5 * packets - 1) / 100) * 1000;
  };
  send(400, 0);
  return { tracker, send };
}

test.each([0, 30])(
  "a loss that the device tells of %i packets later is counted once",
  (packets) => {
    const { tracker, send } = started();
    send(packets, 0.1);
    tracker.skip(10);
    expect(send(200, 0.1)).toBeCloseTo(100, 1);
    expect(tracker.report().lostSamples).toBe(10);
  },
);

test("after a new link with no counter, the first arrival sets the time, and earlier ones correct it", () => {
  const { tracker, send } = started();
  tracker.reconnect();
  expect(send(1, 3.033)).toBeCloseTo(3033, 0);
  expect(send(20, 3.003)).toBeCloseTo(3003, 0);
  expect(tracker.report()).toMatchObject({ lostSamples: 300, restarts: 0 });
});

test("a backlog that drains as the link opens is not reported as a wrong rate", () => {
  const tracker = new ClockTracker(clockOf());
  for (let packet = 0; packet < 300; packet++) {
    tracker.push(
      { hostSeconds: Math.max(2 + packet / 60, packet / 20), sampleCount: 5 },
      new Float64Array(5),
    );
    expect(tracker.report().problem).toBeUndefined();
  }
  expect(tracker.report().trueRateHz).toBeCloseTo(100, 1);
});

test("live stamps follow a moving fit without a gap, and the bound covers their lag", () => {
  const stamper = new LiveStamper(clockOf());
  const stamps: number[] = [];
  expect(stamper.report()).toMatchObject({ trueRateHz: NaN, uncertaintySeconds: NaN });
  for (let packet = 0; packet < 60; packet++) {
    // The first packets are far too late, so the fit swings.
    const hostSeconds = Math.max(0.2, (5 * packet + 4) / 100) + (packet % 7) / 500;
    stamps.push(...stamper.push({ hostSeconds, sampleCount: 5 }).stampsSeconds);
    const { tracker } = stamper;
    const lagSeconds = Math.abs(stamps.at(-1)! - tracker.secondsAt(tracker.position));
    expect(stamper.report().uncertaintySeconds).toBeGreaterThanOrEqual(
      tracker.uncertaintySeconds + lagSeconds,
    );
  }
  expect(largest(stepsOf(stamps))).toBeLessThan(0.014);
  expect(stamps.at(-1)).toBeCloseTo(2.99, 2);
});
