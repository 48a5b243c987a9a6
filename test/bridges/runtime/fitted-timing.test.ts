import { expect, test } from "vitest";
import type { DeviceEvent } from "../../../bridges/runtime/device.js";
import { FittedTiming } from "../../../bridges/runtime/fitted-timing.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { stampsOf } from "../../support/bridges.js";
import { toyBridge, toyFrames } from "./toy-device.js";

test("the age that a device gives a sample is taken off its arrival", () => {
  const timing = new FittedTiming({
    mode: "clock-fit",
    clock: { nominalRateHz: 100 },
    channels: [{ label: "A" }],
    latencySeconds: 0,
  });
  const event = {
    kind: "samples",
    key: "main",
    values: Float32Array.of(0),
    ageSeconds: 0.25,
  } as const;
  expect(timing.stamp(event, 10).stampsSeconds[0]).toBeCloseTo(9.75, 4);
});

test("the latency is taken off the stamps that a device gives", async () => {
  const events: DeviceEvent[] = [
    {
      kind: "stream",
      stream: {
        key: "main",
        name: "Toy",
        type: "Toy",
        deviceId: "7",
        format: "float32",
        nominalRateHz: 0,
        channels: [{ label: "A" }],
        timing: { kind: "stamped" },
      },
    },
    {
      kind: "samples",
      key: "main",
      values: Float32Array.of(0),
      stampsSeconds: Float64Array.of(49),
    },
  ];
  const bridge = { ...toyBridge(), createDecoder: () => ({ feed: () => events }) };
  const { streams } = await runFrames(
    bridge,
    { device: "toy", settings: {}, latencyMs: 20 },
    toyFrames(1),
  );
  expect(stampsOf(streams[0])[0]).toBeCloseTo(48.98, 9);
});
