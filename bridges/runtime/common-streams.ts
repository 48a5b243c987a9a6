// Streams and channels that several wearables have, so that they look alike in a recording.
import type { Channel } from "../../core/stream/channels.js";
import type { DeviceEvent, DeviceStream, SamplesEvent } from "./device.js";

const BATTERY = "battery";

export const COUNTER_CHANNEL: Channel = { label: "Counter", type: "Counter" };

export function axisChannels(label: string, type: string, unit: string): Channel[] {
  return ["X", "Y", "Z"].map((axis) => ({ label: `${label}_${axis}`, type, unit }));
}

export const ACCELERATION_CHANNELS = axisChannels("Accel", "Accelerometer", "g");

/** Samples of a stream whose last channel is `COUNTER_CHANNEL`. `signals` holds the others, by sample. */
export function countedSamples(
  key: string,
  signals: readonly number[],
  ticks: readonly number[],
): SamplesEvent {
  const width = signals.length / ticks.length;
  const values = new Float32Array(signals.length + ticks.length);
  for (let sample = 0, next = 0; sample < ticks.length; sample++) {
    for (let channel = 0; channel < width; channel++)
      values[next++] = signals[sample * width + channel]!;
    values[next++] = ticks[sample]!;
  }
  return { kind: "samples", key, values, ticks };
}

export function batteryStream(deviceId: string): DeviceStream {
  return {
    key: BATTERY,
    deviceId,
    type: "Battery",
    format: "float32",
    nominalRateHz: 0,
    channels: [{ label: "Battery", type: "Battery", unit: "percent" }],
    timing: { kind: "arrival" },
  };
}

export function batteryEvents(percent: number): DeviceEvent[] {
  return [
    { kind: "samples", key: BATTERY, values: Float32Array.of(percent) },
    { kind: "health", batteryPercent: Math.round(percent) },
  ];
}
