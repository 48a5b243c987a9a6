import { describe, expect, test } from "vitest";
import { fitLine, mean } from "../../../core/statistics.js";
import { createCompensator } from "../../../core/timing/compensator.js";
import { COMPENSATION_MODES } from "../../../core/timing/types.js";
import { drive, largest, smallestStep, stepsOf } from "./drive.js";
import { clockOf, packetsOf, traceOf, type Scenario } from "./scenarios.js";

const SLOW = { rateHz: 128, wrap: 128, driftPpm: -8693, seconds: 40 };
const FAST = { rateHz: 250, packet: 10, driftPpm: 15_000, seconds: 25 };
const DEVICES = Object.entries<Scenario>({ slow: SLOW, fast: FAST });
const TRUTH = { label: "truth", value: (seconds: number) => seconds };
const INDEX = { label: "Index", type: "Counter", value: (_: number, index: number) => index };

/** The grid is laid within 10 s. */
const settled = (values: number[], { rateHz }: Scenario) => values.slice(12 * rateHz);

function expectOnGrid(stamps: number[], scenario: Scenario) {
  const slots = stepsOf(settled(stamps, scenario)).map((step) => step * scenario.rateHz);
  expect(largest(slots.map((step) => step - Math.round(step)))).toBeLessThan(1e-6);
  return slots.map(Math.round);
}

describe.each(COMPENSATION_MODES)("%s", (mode) => {
  test.each(DEVICES)("never invents a counter, marker or quality value: %s", (_, device) => {
    const { columns, received } = drive(device, mode, {
      channels: [
        INDEX,
        { label: "Button", type: "Marker", value: (_, index) => (index % 5 === 2 ? index : 0) },
        { label: "CQ_AF3", value: (_, index) => 4 * (index % 2) },
      ],
    });
    const [indices, markers, quality] = columns;
    expect(indices.every(Number.isInteger)).toBe(true);
    expect(quality.every((value, row) => value === 4 * (indices[row] % 2))).toBe(true);
    // Each marker is there exactly once.
    const sent = Array.from({ length: received }, (_, index) => index).filter((n) => n % 5 === 2);
    expect(markers.filter(Boolean).join()).toBe(sent.join());
  });

  test.each([128, undefined])("keeps an outage a gap (wrap %s)", (wrap) => {
    const { stamps } = drive({ ...SLOW, wrap, outages: [[30, 3.4]] }, mode);
    expect(largest(stepsOf(stamps))).toBeGreaterThan(3.3);
    expect(stamps.length).toBeLessThan(37 * 128);
  });

  test.each([1, 2, 3])("gives rising stamps through all faults, seed %i", (seed) => {
    const scenario: Scenario = {
      ...{ ...(seed === 3 ? FAST : SLOW), seed, seconds: 45, loss: 0.01, stall: 0.01 },
      ...{ duplicate: 0.01, restarts: [[14, 1]], sleeps: [[20, 9]], congestion: [[33, 8]] },
    };
    expect(smallestStep(drive(scenario, mode, { oneByOne: seed === 2 }).stamps)).toBeGreaterThan(0);
  });

  test("keeps the number type, does not overflow it, and takes off the latency", () => {
    const [plain, early] = [0, 0.08].map((latencySeconds) =>
      createCompensator({ mode, clock: clockOf(SLOW), channels: [{ label: "A" }], latencySeconds }),
    );
    const values = Int16Array.of(32767, 32767, 32767, 20000);
    for (const packet of packetsOf({ ...SLOW, seconds: 12 })) {
      const [a, b] = [plain.push(packet, values), early.push(packet, values)];
      expect(a.values).toBeInstanceOf(Int16Array);
      expect(b.stampsSeconds).toEqual(a.stampsSeconds.map((seconds) => seconds - 0.08));
      const signal = a.values.filter((_, index) => index % plain.channels.length === 0);
      expect(Math.min(...signal)).toBeGreaterThan(15_000);
    }
  });
});

test.each(DEVICES)("clock-fit and none leave the samples untouched: %s", (_, device) => {
  for (const mode of ["clock-fit", "none"] as const)
    expect(new Float64Array(drive(device, mode).columns[0])).toEqual(traceOf(device).truth);
});

test("none counts from the first arrival at the nominal rate, and so shows the drift", () => {
  const { stamps, errorsMs } = drive(SLOW, "none");
  const first = traceOf(SLOW).arrivalSeconds[0] - 0.012;
  expect(largest(stamps.map((stamp, index) => stamp - first - index / 128))).toBeLessThan(1e-9);
  expect(errorsMs.at(-1)! - errorsMs[0]).toBeCloseTo(-8.693 * 40, 0);
});

describe("per-second", () => {
  test.each(DEVICES)("keeps the nominal grid, with an error centred on zero: %s", (_, device) => {
    const { stamps, errorsMs } = drive(device, "per-second");
    expect(new Set(expectOnGrid(stamps, device))).toEqual(new Set([1]));
    const driftMs = Math.abs(device.driftPpm!) / 1000;
    expect(largest(settled(errorsMs, device))).toBeLessThan(driftMs / 2 + 1500 / device.rateHz);
    expect(Math.abs(mean(settled(errorsMs, device)))).toBeLessThan(1);
  });

  test("repeats a slow device's samples, and marks each copy", () => {
    const { columns, report } = drive(SLOW, "per-second");
    const [truth, edits] = columns;
    expect(edits).toEqual(truth.map((time, row) => Number(time === truth[row - 1])));
    expect(new Float64Array(new Set(truth))).toEqual(traceOf(SLOW).truth);
    expect(report.addedSamples).toBe(edits.filter(Boolean).length);
    expect(report.addedSamples).toBeGreaterThan(35);
  });

  test.each([false, true])("removes a fast device's samples (one by one: %s)", (oneByOne) => {
    const { columns, report } = drive(FAST, "per-second", { channels: [TRUTH, INDEX], oneByOne });
    const [values, indices, edits] = columns;
    const { truth } = traceOf(FAST);
    expect(stepsOf(indices)).toEqual(edits.slice(1).map((edit) => 1 - edit));
    expect(values).toEqual(
      indices.map((index, row) =>
        edits[row] ? (values[row - 1] + truth[index]) / 2 : truth[index],
      ),
    );
    expect(report.removedSamples).toBe(truth.length - values.length);
    expect(report.removedSamples).toBeGreaterThan(50);
  });

  test("makes no edit for bursts, stalls or losses", () => {
    const scenario = { ...SLOW, driftPpm: 0, packet: 16, stall: 0.03, loss: 0.01 };
    expect(drive(scenario, "per-second").report).toMatchObject({
      addedSamples: 0,
      removedSamples: 0,
    });
  });

  test("shows no drift to events that come once a second", () => {
    const { columns, errorsMs } = drive({ ...SLOW, seconds: 1200, packet: 16 }, "per-second");
    const [truth] = columns;
    for (const phase of [0.1, 0.35, 0.6, 0.85]) {
      const events = [...truth.keys()].filter(
        (row) => Math.floor(truth[row] - phase) > Math.floor(truth[row - 1] - phase),
      );
      const line = fitLine(
        events.map((row) => truth[row]),
        events.map((row) => errorsMs[row]),
      );
      expect(Math.abs(line.slope * 1000)).toBeLessThan(1);
    }
  });
});

describe("resample", () => {
  test.each(DEVICES)("gives a tone its value at each stamp: %s", (_, device) => {
    const tone = (seconds: number) => Math.sin(2 * Math.PI * 0.3 * device.rateHz * seconds);
    const { stamps, columns, errorsMs } = drive(device, "resample", {
      channels: [TRUTH, { label: "tone", value: tone }],
    });
    const inner = (values: number[]) => settled(values, device).slice(0, -32);
    expect(new Set(expectOnGrid(stamps, device))).toEqual(new Set([1]));
    expect(largest(inner(errorsMs))).toBeLessThan(0.7);
    const [truth, values] = columns;
    expect(largest(inner(values.map((value, row) => value - tone(truth[row]))))).toBeLessThan(
      0.005,
    );
  });

  test("does not interpolate across a gap", () => {
    const scenario: Scenario = { ...SLOW, outages: [[30, 0.3]] };
    const channels = [{ label: "level", value: (seconds: number) => (seconds < 5030.1 ? 1 : 9) }];
    const { stamps, columns } = drive(scenario, "resample", { channels });
    expect(new Set(columns[0].map((value) => value.toFixed(6))).size).toBe(2);
    expect(expectOnGrid(stamps, scenario).filter((slots) => slots > 1)).toHaveLength(1);
  });
});

test.each(["per-second", "resample"] as const)("%s does not absorb a wrong rate", (mode) => {
  const { stamps, received, report } = drive({ ...SLOW, driftPpm: 1e6, seconds: 60 }, mode);
  expect(report.problem).toMatch(/256 Hz, not the nominal 128 Hz/);
  expect(stamps).toHaveLength(received);
});
