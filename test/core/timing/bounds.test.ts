import { expect, test } from "vitest";
import { median } from "../../../core/statistics.js";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import { clockOf, score, traceOf, type Scenario } from "./scenarios.js";

/** Live and with hindsight: the error, the share of samples within their bound, and the usual bound. */
function judge(scenario: Scenario, fromSeconds = 30) {
  const trace = traceOf(scenario);
  const first = trace.truth.findIndex((time) => time >= trace.truth[0] + fromSeconds);
  return [stampLive, stampWithHindsight].map((stamp) => {
    const { stampsSeconds, uncertaintiesSeconds, ...rest } = stamp(trace, clockOf(scenario));
    const scored = score(stampsSeconds, trace.truth, fromSeconds);
    const bounds = uncertaintiesSeconds.subarray(first);
    const covered = bounds.filter(
      (bound, index) =>
        Math.abs(
          stampsSeconds[first + index] - trace.truth[first + index] - scored.medianMs / 1000,
        ) <= bound,
    );
    return {
      ...scored,
      ...rest,
      covered: covered.length / bounds.length,
      boundMs: median(bounds) * 1000,
    };
  });
}

const ON_TICK = { rateHz: 128, wrap: 128, hostTickMs: 15.625, jitterMs: 1, seconds: 100 };

test.each([-8693, -3500, -1042, 2000])(
  "an EPOC %i ppm off does not lock onto Windows' tick",
  (driftPpm) => {
    for (const { p95Ms, maxMs, covered } of judge({ ...ON_TICK, driftPpm })) {
      expect(p95Ms).toBeLessThan(2);
      expect(maxMs).toBeLessThan(8);
      expect(covered).toBeGreaterThan(0.95);
    }
  },
);

test.each([
  ["Windows' tick", { ...ON_TICK, jitterMs: 0.1, driftPpm: 30 }],
  [
    "a radio's slots",
    {
      rateHz: 250,
      packet: 10,
      wrap: 65536,
      slotMs: 15,
      jitterMs: 0.2,
      driftPpm: -30,
      seconds: 100,
    },
  ],
])("drift that %s hide is within the bound", (_, scenario) => {
  for (const { p95Ms, covered, boundMs } of judge(scenario)) {
    expect(p95Ms).toBeGreaterThan(0.5);
    expect(covered).toBeGreaterThan(0.95);
    expect(boundMs).toBeLessThan(20);
  }
});

test("a step in the delay after a long outage stays out of the stamps of a fast link", () => {
  const scenario: Scenario = {
    rateHz: 200,
    packet: 1,
    wrap: 2 ** 32,
    jitterMs: 1,
    seconds: 70,
    outages: [[35, 12]],
    delayStep: [40, 5],
  };
  for (const { maxMs, covered } of judge(scenario))
    expect([maxMs < 0.2, covered]).toEqual([true, 1]);
});

test("a plain link gets a tight bound that holds, for the stamps and for the rate", () => {
  for (const found of judge({ rateHz: 128, wrap: 128, driftPpm: -1042, seconds: 60 })) {
    expect(found.covered).toBe(1);
    expect(found.boundMs).toBeLessThan(0.4);
    expect(found.rateUncertaintyHz).toBeLessThan(0.002);
    expect(Math.abs(found.report.trueRateHz - 128 * (1 - 1042e-6))).toBeLessThan(
      found.rateUncertaintyHz,
    );
  }
});

test("three seconds in which a backlog drains give a rate whose bound covers the true one", () => {
  const arrivalSeconds = Float64Array.from({ length: 3072 }, (_, index) => {
    const sentSeconds = (index - (index % 32) + 31) / 1024;
    return sentSeconds + 0.03 * Math.exp(-sentSeconds / 2.5);
  });
  const { report, rateUncertaintyHz, uncertaintiesSeconds } = stampWithHindsight(
    { arrivalSeconds },
    { nominalRateHz: 1024 },
  );
  expect(report.trueRateHz - 1024).toBeGreaterThan(3);
  expect(report.trueRateHz - 1024).toBeLessThan(rateUncertaintyHz);
  expect(uncertaintiesSeconds[0]).toBeGreaterThan(0.005);
});

test.each([0, 1, 2, 5])("a log of %i samples gets finite, rising stamps", (length) => {
  const arrivalSeconds = Float64Array.from({ length }, (_, index) => 7 + index / 100);
  for (const stamp of [stampLive, stampWithHindsight]) {
    const { stampsSeconds, uncertaintiesSeconds } = stamp(
      { arrivalSeconds },
      { nominalRateHz: 100 },
    );
    expect([...stampsSeconds]).toEqual(
      [...arrivalSeconds].map((seconds) => expect.closeTo(seconds, 3)),
    );
    expect(uncertaintiesSeconds.every((bound) => bound > 0.01 && bound < 1)).toBe(true);
  }
});

test.each([30, -30])(
  "one jump in the delay tells the direction of a drift of %i ppm",
  (driftPpm) => {
    // The wait for a slot creeps by 10 ms in 333 s, so a run holds one jump.
    const link = { rateHz: 100, packet: 1, wrap: 65536, slotMs: 10, jitterMs: 0.1, seconds: 250 };
    const [, { p95Ms, report }] = judge({ ...link, driftPpm, slotPhaseMs: 5 });
    expect(Math.abs(report.driftPpm - driftPpm)).toBeLessThan(10);
    expect(p95Ms).toBeLessThan(1.2);
  },
);
