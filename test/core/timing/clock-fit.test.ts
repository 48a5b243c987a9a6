import { expect, test } from "vitest";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import { LiveStamper } from "../../../core/timing/live-stamper.js";
import { drive, largest, smallestStep } from "./drive.js";
import { KINDS, clockOf, packetsOf, score, traceOf, type Scenario } from "./scenarios.js";

/** Each test must hold for any seed. TIMING_SEED tries another. */
const seed = Number(process.env.TIMING_SEED ?? 101);
const EPOC = { rateHz: 128, wrap: 128, driftPpm: -8693, seconds: 75, seed };

/** Checks the goal, live and with hindsight, and gives both reports. */
function expectAccurate(scenario: Scenario) {
  const trace = traceOf(scenario);
  return [stampLive, stampWithHindsight].map((stamp, index) => {
    const { stampsSeconds, report } = stamp(trace, clockOf(scenario));
    expect(score(stampsSeconds, trace.truth).p95Ms, stamp.name).toBeLessThan([0.5, 0.25][index]);
    expect(smallestStep(stampsSeconds)).toBeGreaterThan(0);
    return report;
  });
}

/** Samples missing between those that came. */
function lostIn(scenario: Scenario) {
  const { truth } = traceOf(scenario);
  const trueRateHz = scenario.rateHz * (1 + (scenario.driftPpm ?? 0) / 1e6);
  return Math.round((truth.at(-1)! - truth[0]) * trueRateHz) + 1 - truth.length;
}

test.each(Object.entries(KINDS))("the goal is met on the kind %s", (_, kind) => {
  expectAccurate({ ...kind, seed, seconds: 300 });
});

test.each([100, 128, 256, 65536])("losses are counted across a wrap at %i", (wrap) => {
  const scenario = { ...EPOC, wrap, loss: 0.01, stall: 0.002 };
  for (const report of expectAccurate(scenario))
    expect(report).toMatchObject({ lostSamples: lostIn(scenario), restarts: 0 });
});

test.each([100, 128, 256])("a wrap at %i that is not given is learnt", (wrap) => {
  const scenario = { ...EPOC, wrap, loss: 0.005 };
  const { errorsMs, report } = drive(scenario, "clock-fit", { learnWrap: true });
  expect(largest(errorsMs.slice(30 * 128))).toBeLessThan(0.5);
  expect(report).toMatchObject({ lostSamples: lostIn(scenario), restarts: 0 });
});

test.each([1.3, 3.02, 20.5])("an outage of %f s, longer than a wrap, stays a gap", (seconds) => {
  const scenario: Scenario = { ...EPOC, outages: [[45, seconds]] };
  for (const report of expectAccurate(scenario)) expect(report.lostSamples).toBe(lostIn(scenario));
});

test.each([128, undefined])("a stall longer than a wrap (%s) loses nothing", (wrap) => {
  for (const report of expectAccurate({ ...EPOC, wrap, stalls: [[45, 2.5]] }))
    expect(report.lostSamples).toBe(0);
});

test("duplicates are dropped and counted", () => {
  const scenario = { ...EPOC, duplicate: 0.02 };
  const { stamps, errorsMs, received, report } = drive(scenario, "clock-fit");
  const distinct = new Set(traceOf(scenario).truth).size;
  expect(received).toBeGreaterThan(distinct);
  expect(stamps).toHaveLength(distinct);
  expect(report).toMatchObject({ duplicateSamples: received - distinct, lostSamples: 0 });
  expect(largest(errorsMs.slice(30 * 128))).toBeLessThan(0.5);
});

test.each([128, 65536, 2 ** 32])("a restart of a counter that wraps at %i is seen", (wrap) => {
  for (const report of expectAccurate({ ...EPOC, wrap, restarts: [[50, 4.4]] }))
    expect(report.restarts).toBe(1);
});

test.each([128, 65536, undefined])("a host that slept is followed (wrap %s)", (wrap) => {
  expectAccurate({ ...EPOC, wrap, seconds: 700, sleeps: [[50, 600.4]] });
});

test("with no counter, an outage is measured from the arrivals", () => {
  const scenario: Scenario = { ...KINDS["no counter"], seed, seconds: 120, outages: [[60, 2]] };
  for (const report of expectAccurate(scenario))
    expect(Math.abs(report.lostSamples - lostIn(scenario))).toBeLessThanOrEqual(2);
});

test.each([-20_000, 20_000])("a rate %i ppm off is measured", (driftPpm) => {
  for (const wrap of [128, undefined]) {
    for (const report of expectAccurate({ ...EPOC, wrap, driftPpm })) {
      expect(Math.abs(report.driftPpm - driftPpm)).toBeLessThan(5);
      expect(report.problem).toBeUndefined();
    }
  }
});

test.each([0.25, 0.5, 0.9, 1.1, 2])("a rate %f times the nominal one is reported", (factor) => {
  const scenario = { ...EPOC, seconds: 30, driftPpm: (factor - 1) * 1e6 };
  const { report } = drive(scenario, "clock-fit");
  expect(report.trueRateHz).toBeCloseTo(128 * factor, 1);
  expect(report.problem).toMatch(/not the nominal 128 Hz/);
});

test("a link that is congested throughout has a far larger uncertainty", () => {
  const link: Scenario = { ...KINDS.congested, seed, seconds: 90, congestion: [] };
  const calm = drive(link, "clock-fit").report;
  const congested = drive({ ...link, congestion: [[0, 90]] }, "clock-fit").report;
  expect(calm.uncertaintySeconds).toBeLessThan(0.001);
  expect(congested.uncertaintySeconds).toBeGreaterThan(10 * calm.uncertaintySeconds);
});

test.each([5, 12, 20])("congestion from %i s on does not outvote the calm seconds", (from) => {
  const scenario: Scenario = { ...KINDS.congested, seed, seconds: 80, congestion: [[from, 40]] };
  expect(largest(drive(scenario, "clock-fit").errorsMs.slice(4 * 250))).toBeLessThan(8);
});

test.each([-150, 104, 400])(
  "the sawtooth of a slotted link is not followed at %i ppm",
  (driftPpm) => {
    expectAccurate({
      ...KINDS["radio slots"],
      rateHz: 200,
      packet: 8,
      slotMs: 7.5,
      driftPpm,
      seed,
      seconds: 900,
    });
  },
);

test("the first seconds are close already", () => {
  const { errorsMs, report } = drive({ ...EPOC, seconds: 31 }, "clock-fit");
  expect(Math.abs(report.driftPpm - EPOC.driftPpm)).toBeLessThan(10);
  expect(largest(errorsMs.slice(128))).toBeLessThan(3);
  expect(largest(errorsMs.slice(5 * 128))).toBeLessThan(1);
  expect(largest(errorsMs.slice(30 * 128))).toBeLessThan(0.3);
});

test.each([128, undefined])("through all faults, stamps rise and are causal (%s)", (wrap) => {
  const scenario: Scenario = {
    ...{ ...EPOC, wrap, loss: 0.02, stall: 0.01, duplicate: 0.01 },
    ...{ outages: [[10, 3]], restarts: [[20, 1]], sleeps: [[30, 9]], congestion: [[45, 20]] },
  };
  const { arrivalSeconds, ticks } = traceOf(scenario);
  const whole = stampLive({ arrivalSeconds, ticks }, clockOf(scenario)).stampsSeconds;
  expect(smallestStep(whole)).toBeGreaterThan(0);
  for (const seconds of [0.5, 13.1, 21.2, 30.3, 50]) {
    const end = arrivalSeconds.findIndex((time) => time > arrivalSeconds[0] + seconds);
    const past = { arrivalSeconds: arrivalSeconds.slice(0, end), ticks: ticks?.slice(0, end) };
    const { stampsSeconds } = stampLive(past, clockOf(scenario));
    expect(stampsSeconds.findIndex((stamp, index) => stamp !== whole[index])).toBe(-1);
  }
});

test("a counter that stands still is reported, and its samples are kept", () => {
  const stamper = new LiveStamper(clockOf(EPOC));
  let last: Float64Array = new Float64Array();
  for (const packet of packetsOf({ ...EPOC, seconds: 10 }))
    last = stamper.push({ ...packet, ticks: [7, 7, 7, 7] }).stampsSeconds;
  expect(stamper.tracker.report().trueRateHz).toBeCloseTo(126.9, 1);
  expect(smallestStep(last)).toBeCloseTo(1 / 126.9, 3);
  expect(stamper.tracker.report().problem).toMatch(/does not advance/);
});

/** How many values can be reached from this one. */
