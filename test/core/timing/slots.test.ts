// Links whose time slots hide drift, and links that only look as if they did.
import { expect, test } from "vitest";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import { LEAST_DELAY_SECONDS, clockOf, score, traceOf, type Scenario } from "./scenarios.js";

function scored(scenario: Scenario, stamp = stampLive) {
  const trace = traceOf(scenario);
  return score(stamp(trace, clockOf(scenario)).stampsSeconds, trace.truth);
}

test.each([-576, -250, -150, 120, 200])(
  "an EPOC only %i ppm off stays within 8 ms on Windows' tick",
  (driftPpm) => {
    const epoc = { rateHz: 128, wrap: 128, hostTickMs: 15.625, jitterMs: 0.5, driftPpm };
    expect(scored(epoc).p95Ms).toBeLessThan(8);
  },
);

// Their packets take a whole number of ticks, and their clocks are as good as the host's.
const LIKE_THE_TICK = { rateHz: 256, packet: 16, wrap: 65536, jitterMs: 0.4, seconds: 150 };

test.each([1, 2, 3, 4])("a clock %i ppm off gets no step of half a tick in a recording", (ppm) => {
  const busy: Scenario["busy"] = [[60, 30]];
  expect(scored({ ...LIKE_THE_TICK, driftPpm: ppm, seed: ppm, busy }).maxMs).toBeLessThan(1);
});

test("a new delay after an outage is not put down to the tick", () => {
  const scenario: Scenario = { ...LIKE_THE_TICK, outages: [[70, 5]], delayStep: [72, -9] };
  expect(scored(scenario).maxMs).toBeLessThan(1);
  expect(scored(scenario, stampWithHindsight).maxMs).toBeLessThan(1);
});

test.each([
  [40, 8.5],
  [-40, 1.5],
  [60, 7],
])("after the first jump, %i ppm leave no error of over half a slot", (driftPpm, waitMs) => {
  const link = { rateHz: 100, packet: 1, wrap: 65536, slotMs: 10, jitterMs: 0.3, seconds: 200 };
  const scenario = { ...link, driftPpm, slotPhaseMs: 10 - waitMs };
  const trace = traceOf(scenario);
  const { stampsSeconds } = stampLive(trace, clockOf(scenario));
  const errorsMs = stampsSeconds
    .map((seconds, index) => Math.abs(seconds - LEAST_DELAY_SECONDS - trace.truth[index]) * 1000)
    .subarray(60 * link.rateHz);
  expect(errorsMs.reduce((a, b) => Math.max(a, b))).toBeLessThan(5);
});

test.each([
  { rateHz: 100, packet: 1, wrap: 65536, slotMs: 10, jitterMs: 0.2, driftPpm: 300 },
  { rateHz: 128, wrap: 128, hostTickMs: 15.625, jitterMs: 0.1, driftPpm: -200 },
])("a jump during an outage is not taken for a new delay at $rateHz Hz", (link) => {
  for (const fromSeconds of [61, 76]) {
    const scenario: Scenario = { ...link, seconds: 240, outages: [[fromSeconds, 7.4]] };
    expect(scored(scenario, stampWithHindsight).p95Ms).toBeLessThan(2);
    expect(scored(scenario).maxMs).toBeLessThan(16);
  }
});
