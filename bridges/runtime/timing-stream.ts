import type { Channel } from "../../core/stream/channels.js";
import { TIMING_TYPE } from "../../core/stream/stream-kinds.js";
import type { CompensationReport } from "../../core/timing/types.js";
import type { DeviceStream, SamplesEvent } from "./device.js";

const TIMING_STREAM = "timing";

type Audit = CompensationReport & { discardedBytes: number };

const COLUMNS: readonly [Channel, (audit: Audit) => number][] = [
  [{ label: "TrueRate", type: "Rate", unit: "Hz" }, (audit) => audit.trueRateHz],
  [{ label: "Drift", type: "Drift", unit: "ppm" }, (audit) => audit.driftPpm],
  [
    { label: "Uncertainty", type: "Uncertainty", unit: "milliseconds" },
    (audit) => audit.uncertaintySeconds * 1000,
  ],
  [{ label: "Lost", type: "Counter", unit: "samples" }, (audit) => audit.lostSamples],
  [{ label: "Duplicates", type: "Counter", unit: "samples" }, (audit) => audit.duplicateSamples],
  [{ label: "Added", type: "Counter", unit: "samples" }, (audit) => audit.addedSamples],
  [{ label: "Removed", type: "Counter", unit: "samples" }, (audit) => audit.removedSamples],
  [{ label: "Restarts", type: "Counter", unit: "restarts" }, (audit) => audit.restarts],
  [{ label: "Discarded", type: "Counter", unit: "bytes" }, (audit) => audit.discardedBytes],
];

/** What the clock fit knows, as a stream, so that a recording carries its own audit. */
export function timingStream(deviceId: string): DeviceStream {
  return {
    key: TIMING_STREAM,
    type: TIMING_TYPE,
    format: "double64",
    // It pauses with the device, so it declares no rate for importers to smooth it to.
    nominalRateHz: 0,
    channels: COLUMNS.map(([channel]) => channel),
    deviceId,
    timing: { kind: "arrival" },
  };
}

export function timingSample(audit: Audit): SamplesEvent {
  return {
    kind: "samples",
    key: TIMING_STREAM,
    values: Float64Array.from(COLUMNS, ([, read]) => read(audit)),
  };
}
