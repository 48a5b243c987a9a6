import { expect, test } from "vitest";
import { latencyCorrections } from "../../sync-tests/latency.js";
import type { SyncResult } from "../../sync-tests/result.js";

const LATE = [{ kind: "fixed offset" }];

function measured(pair: object, settings: object = {}, target: object = {}) {
  const ids = { referenceStreamId: 1, targetStreamId: 2 };
  const result = {
    settings: { test: "square", ...settings },
    streams: [
      { id: 1, name: "Edges", resolutionMs: 2 },
      { id: 2, name: "Device", nominalRateHz: 125, latencyMs: 10, ...target },
    ],
    pairs: [
      { ...ids, offsetMs: 200, jitterMs: 1, offsetUncertaintyMs: 0.5, faults: LATE, ...pair },
    ],
  };
  return latencyCorrections(result as SyncResult).map((one) => [one.latencyMs, one.uncertaintyMs]);
}

test("a latency adds to the one in use, and its uncertainty to the reference's", () => {
  expect(measured({})).toEqual([[210, 3]]);
  expect(measured({ offsetMs: -3, faults: [] })).toEqual([[7, 3]]);
  expect(measured({}, { expectOffsetMs: 50 })).toEqual([[160, 3]]);
  expect(measured({}, {}, { compensation: "per-second" })).toEqual([[210, 7]]);
});

test.each([
  [true, undefined, true],
  [undefined, true, true],
  [undefined, undefined, undefined],
])(
  "with the reference emulated: %s, and the target: %s, so is the latency: %s",
  (reference, target, emulated) => {
    const result = {
      settings: { test: "square" },
      streams: [
        { id: 1, name: "Edges", emulated: reference },
        { id: 2, name: "Device", emulated: target },
      ],
      pairs: [{ referenceStreamId: 1, targetStreamId: 2, offsetMs: 12, faults: LATE }],
    };
    expect(latencyCorrections(result as SyncResult).map((one) => one.emulated)).toEqual([emulated]);
  },
);

test("blinks give one only where they show a fault, and only to tens of milliseconds", () => {
  const blink = { test: "blink", expectOffsetMs: 0 };
  expect(measured({}, blink)).toEqual([[210, 62.5]]);
  expect(measured({ offsetMs: 15, faults: [] }, blink)).toEqual([]);
});

test("a relative lag, one that drifts and one that was accepted as it is give none", () => {
  expect(measured({ isRelative: true })).toEqual([]);
  expect(measured({ faults: [...LATE, { kind: "drift" }] })).toEqual([]);
  expect(measured({ faults: [] }, { expectOffsetMs: "auto" })).toEqual([]);
});
