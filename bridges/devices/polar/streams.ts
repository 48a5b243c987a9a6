import type { Channel } from "../../../core/stream/channels.js";
import type { Identity } from "../../links/ble/gatt.js";
import { ACCELERATION_CHANNELS, COUNTER_CHANNEL } from "../../runtime/common-streams.js";
import { MAIN_STREAM, type DeviceStream } from "../../runtime/device.js";
import type { Measurement } from "./protocol.js";
import { COUNTER_WRAP } from "./sample-counter.js";

/** A notification comes about once a second, and does not say when its beats were. */
const NOTIFICATION_MS = 1000;

const SIGNALS: Record<Measurement, { type: string; channels: Channel[] }> = {
  ecg: { type: "ECG", channels: [{ label: "ECG", type: "ECG", unit: "microvolts" }] },
  ppg: {
    type: "PPG",
    channels: [
      ...[1, 2, 3].map((number) => ({ label: `PPG${number}`, type: "PPG", unit: "counts" })),
      { label: "Ambient", type: "Light", unit: "counts" },
    ],
  },
  acceleration: { type: "Accelerometer", channels: ACCELERATION_CHANNELS },
};

function commonTo(key: string, { id, name, isEmulated }: Identity) {
  const manufacturer = /^polar/i.test(name) ? "Polar" : undefined;
  return {
    key,
    name: key === MAIN_STREAM ? "Polar" : undefined,
    deviceId: id,
    emulated: isEmulated,
    format: "float32" as const,
    desc: { acquisition: { manufacturer, model: name || undefined } },
  };
}

export function measuredStream(
  measurement: Measurement,
  nominalRateHz: number,
  identity: Identity,
): DeviceStream {
  const { type, channels } = SIGNALS[measurement];
  return {
    ...commonTo(measurement === "acceleration" ? measurement : MAIN_STREAM, identity),
    type,
    nominalRateHz,
    channels: [...channels, COUNTER_CHANNEL],
    timing: { kind: "fitted", ticksPerSample: 1, tickWrap: COUNTER_WRAP },
  };
}

function notifiedStream(key: string, channel: Channel, identity: Identity): DeviceStream {
  return {
    ...commonTo(key, identity),
    type: channel.type!,
    nominalRateHz: 0,
    channels: [channel],
    timing: { kind: "arrival" },
    resolutionMs: NOTIFICATION_MS,
  };
}

export const INTERVALS = "intervals";

export function intervalStream(identity: Identity): DeviceStream {
  const channel = { label: "Interval", type: "IBI", unit: "milliseconds" };
  return notifiedStream(INTERVALS, channel, identity);
}

export function heartRateStream(key: string, identity: Identity): DeviceStream {
  return notifiedStream(key, { label: "HeartRate", type: "HeartRate", unit: "bpm" }, identity);
}
