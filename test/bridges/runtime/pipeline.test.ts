import { expect, test } from "vitest";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { canDropSamples, provenanceOf } from "../../../core/stream/provenance.js";
import { channelOf, stampsOf } from "../../support/bridges.js";
import { JUNK, MARK, frameOf, toyBridge, toyFrames } from "./toy-device.js";

const options = { device: "toy", settings: {}, latencyMs: 20 };

test("the header tells mode, latency and that samples may drop", async () => {
  const { streams } = await runFrames(
    toyBridge(),
    { ...options, name: "Left", compensation: "none" },
    toyFrames(5),
  );
  expect(streams.map(({ spec }) => spec.name)).toEqual([
    "Left",
    "Left-timing",
    "Left-marks",
    "Left-arrivals",
  ]);
  const { spec } = streams[0];
  expect(provenanceOf(spec)).toMatchObject({ device: "toy", compensation: "none", latencyMs: 20 });
  expect(canDropSamples(spec)).toBe(true);
  expect(spec.sourceId).toBe("driftlock-toy-7-main");
});

test("stamps are fitted, less the latency, and a follower gets its sample's time", async () => {
  const frames = [...toyFrames(3001, 101), frameOf(90, MARK)];
  const [main, , marks] = (await runFrames(toyBridge(), options, frames)).streams;
  expect(stampsOf(main).at(-1)).toBeCloseTo(50 + 3000 / 101, 4);
  expect(stampsOf(marks)[0]).toBeCloseTo(50 + 2998 / 101, 4);
});

test("the timing stream tells rate, loss and junk once a second", async () => {
  const frames = toyFrames(3060, 101);
  frames.splice(1000, 7, frameOf(59.9, JUNK, JUNK));
  const timing = (await runFrames(toyBridge(), options, frames)).streams[1];
  const labels = channelsOf(timing.spec).map(({ label }) => label);
  const last = (label: string) => channelOf(timing, labels.indexOf(label)).at(-1);
  expect(stampsOf(timing)).toHaveLength(30);
  expect(last("TrueRate")).toBeCloseTo(101, 2);
  expect(last("Drift")).toBeCloseTo(10_000, -1);
  expect([last("Lost"), last("Discarded")]).toEqual([7, 2]);
});

test("no sample is held back at the end, in any mode", async () => {
  for (const compensation of ["resample", "per-second", "clock-fit", "none"] as const) {
    const { streams } = await runFrames(toyBridge(), { ...options, compensation }, toyFrames(500));
    expect(stampsOf(streams[0]).at(-1), compensation).toBeCloseTo(54.99, 1);
  }
});

test("bursts show as timing error on arrival, and not in the fitted stamps", async () => {
  const bursts = Array.from({ length: 1500 }, (_, burst) =>
    frameOf(50 + burst * 0.04, ...[0, 1, 2, 3].map((offset) => (4 * burst + offset) % 200)),
  );
  const { timing } = (await runFrames(toyBridge(), options, bursts)).status;
  // A burst's four samples lie 15, 5, 5 and 15 ms from the grid.
  expect(timing!.arrivalErrorMs).toBeCloseTo(10, 3);
  expect(timing!.stampErrorMs).toBeLessThan(0.1);
  expect(timing!.recordedRateHz).toBeCloseTo(100, 2);
  expect(timing!.qualityPercent).toBeCloseTo(100, 2);
});

test("lost samples lower the quality, and are no timing error", async () => {
  const frames = toyFrames(2000);
  frames.splice(1000, 19);
  const { timing } = (await runFrames(toyBridge(), options, frames)).status;
  expect(timing!.qualityPercent).toBeCloseTo(99, 1);
  expect(timing!.stampErrorMs).toBeLessThan(0.1);
});

test("a setting of the wrong kind is named by its flag", async () => {
  await expect(runFrames(toyBridge(), { ...options, settings: { label: 3 } }, [])).rejects.toThrow(
    /^--label is 3/,
  );
});
