// A busy computer stalls a bridge most often as it starts, when neither rate nor wrap is known.
import { expect, test } from "vitest";
import { createCompensator } from "../../../core/timing/compensator.js";
import { stampLive } from "../../../core/timing/hindsight.js";
import { largest, stepsOf } from "./drive.js";
import { LEAST_DELAY_SECONDS, clockOf, traceOf, type Scenario } from "./scenarios.js";

const PERIOD_SECONDS = 1 / 126.89;

/** An EPOC whose counter first wraps after 100 samples. The backlog comes `drainMs` apart. */
function stall(fromSeconds: number, seconds: number, drainMs: number) {
  const compensator = createCompensator({
    mode: "per-second",
    clock: { nominalRateHz: 128, ticksPerSample: 1 },
    channels: [{ label: "a" }],
    latencySeconds: 0,
  });
  const stamps: number[] = [];
  const problems = new Set<string | undefined>();
  let [hostSeconds, taken] = [0, 0];
  for (let sample = 0; taken < fromSeconds + 2 * seconds + 5; sample++) {
    taken = sample * PERIOD_SECONDS;
    const ready = taken < fromSeconds ? taken : Math.max(taken, fromSeconds + seconds);
    hostSeconds = Math.max(ready + (sample % 3) / 1000, hostSeconds + drainMs / 1000);
    const arrival = { hostSeconds, sampleCount: 1, ticks: [(28 + sample) % 128] };
    stamps.push(...compensator.push(arrival, new Float64Array(1)).stampsSeconds);
    problems.add(compensator.report().problem);
  }
  return { stamps, problems, errorSeconds: stamps.at(-1)! - taken, report: compensator.report() };
}

test.each([
  ["just as the counter first wraps", 99.5 * PERIOD_SECONDS, 0.3, 0.01],
  ["for seconds as the counter first wraps", 99.5 * PERIOD_SECONDS, 3, 1],
  ["before the rate is known", 0.19, 1.5, 1],
  ["before the first sample", 0, 1.5, 1],
  ["and then catches up slowly", 1.2, 2.9, 4],
  ["once the grid is laid", 4, 0.25, 0.01],
])("a link that stalls %s leaves no gap", (_, fromSeconds, seconds, drainMs) => {
  const { stamps, problems, errorSeconds, report } = stall(fromSeconds, seconds, drainMs);
  expect(largest(stepsOf(stamps))).toBeLessThan(1.5 * PERIOD_SECONDS);
  expect(Math.abs(errorSeconds)).toBeLessThan(PERIOD_SECONDS);
  expect(report).toMatchObject({ lostSamples: 0, duplicateSamples: 0, restarts: 0 });
  expect([...problems]).toEqual([undefined]);
});

const EPOC = { rateHz: 128, wrap: 128, driftPpm: -8693, jitterMs: 2, seconds: 20 };

test.each<[string, Partial<Scenario>, number]>([
  ["on Windows' tick", { hostTickMs: 15.625 }, 5],
  ["on a host that is busy from its third second", { busy: [[2.5, 14]] }, 4],
  ["on a busy host that stalls", { busy: [[0, 8]], stalls: [[1.2, 1]] }, 5],
])("an EPOC that starts %s keeps within a sample", (_, faults, fromSeconds) => {
  for (let seed = 1; seed <= 12; seed++) {
    // The phase against the tick depends on the rate.
    const scenario = { ...EPOC, ...faults, seed, driftPpm: EPOC.driftPpm + 40 * seed };
    const trace = traceOf(scenario);
    const { stampsSeconds } = stampLive(trace, clockOf(scenario));
    const errors = Array.from(trace.truth, (taken, index) =>
      Math.abs(stampsSeconds[index] - taken - LEAST_DELAY_SECONDS),
    );
    expect(largest(errors.slice(fromSeconds * 128)), `seed ${seed}`).toBeLessThan(PERIOD_SECONDS);
  }
});
