import type { Channel } from "../../../core/stream/channels.js";
import type { Identity } from "../../links/ble/gatt.js";
import {
  ACCELERATION_CHANNELS,
  COUNTER_CHANNEL,
  axisChannels,
} from "../../runtime/common-streams.js";
import { MAIN_STREAM, type DeviceStream } from "../../runtime/device.js";
import { RATES_HZ, type Block, type Sensor } from "./protocol.js";

const ELECTRODES = ["TP9", "AF7", "AF8", "TP10"];

const numbered = (label: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${label}${index + 1}`);
const channelsOfType = (type: string, unit: string, labels: string[]): Channel[] =>
  labels.map((label) => ({ label, type, unit }));

const SENSORS: Record<
  Sensor,
  { type: string; rateHz: number; channels(count: number): Channel[] }
> = {
  eeg: {
    type: "EEG",
    rateHz: RATES_HZ.eeg,
    channels: (count) => [
      ...channelsOfType("EEG", "microvolts", ELECTRODES),
      ...channelsOfType("AUX", "microvolts", numbered("AUX", count - ELECTRODES.length)),
    ],
  },
  ppg: {
    type: "PPG",
    rateHz: RATES_HZ.light,
    channels: () => [
      ...channelsOfType("Light", "counts", ["Ambient"]),
      ...channelsOfType("PPG", "counts", ["Infrared", "Red"]),
    ],
  },
  // Which wavelength and site each channel has is not confirmed, so the labels do not say.
  optics: {
    type: "Optics",
    rateHz: RATES_HZ.light,
    channels: (count) => channelsOfType("Light", "counts", numbered("Optics", count)),
  },
  acceleration: {
    type: "Accelerometer",
    rateHz: RATES_HZ.motion,
    channels: () => ACCELERATION_CHANNELS,
  },
  gyroscope: {
    type: "Gyroscope",
    rateHz: RATES_HZ.motion,
    channels: () => axisChannels("Gyro", "Gyroscope", "deg/s"),
  },
};

export const keyOf = (sensor: Sensor): string => (sensor === "eeg" ? MAIN_STREAM : sensor);
export const sampleCountOf = (block: Block): number => block.values.length / block.channelCount;

/** The stream that such blocks make. Each sensor has an oscillator, and so a fit, of its own. */
export function streamOf(block: Block, identity: Identity, firmware?: string): DeviceStream {
  const sensor = SENSORS[block.sensor];
  const tickWrap = block.counterWrap * sampleCountOf(block);
  return {
    key: keyOf(block.sensor),
    name: block.sensor === "eeg" ? "Muse" : undefined,
    deviceId: identity.id,
    emulated: identity.isEmulated,
    type: sensor.type,
    format: "float32",
    nominalRateHz: sensor.rateHz,
    channels: [...sensor.channels(block.channelCount), COUNTER_CHANNEL],
    timing: { kind: "fitted", ticksPerSample: 1, tickWrap },
    desc: {
      acquisition: { manufacturer: "InteraXon", model: identity.name || undefined, firmware },
    },
  };
}
