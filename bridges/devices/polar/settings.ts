import { z } from "zod";
import { bleSetting } from "../../links/ble/wire.js";
import type { Measurement } from "./protocol.js";

export const polarSettings = z.strictObject({
  ble: bleSetting
    .optional()
    .describe("the sensor's address, or a part of its name; by default the only one in range"),
  signal: z
    .enum(["auto", "ecg", "ppg", "heart-rate"])
    .default("auto")
    .describe("the main stream; auto chooses the first of these that the sensor has"),
  accelerationHz: z
    .literal([0, 25, 50, 100, 200])
    .default(50)
    .describe(
      "the accelerometer's sampling rate; the sensor uses the nearest that it supports, and 0 turns it off",
    ),
  heartRate: z
    .boolean()
    .default(true)
    .describe("also publish the beats and the heart rate found in the ECG or PPG"),
});

export type PolarSettings = z.output<typeof polarSettings>;

/** The usual rates of the H10's ECG and the Verity Sense's PPG. */
const USUAL_RATES_HZ = { ecg: 130, ppg: 55 };

export function wantedRateHz(measurement: Measurement, settings: PolarSettings): number {
  return measurement === "acceleration" ? settings.accelerationHz : USUAL_RATES_HZ[measurement];
}

/** Undefined if the sensor lacks the signal that was asked for. */
export function mainSignal(
  { signal }: PolarSettings,
  features: readonly Measurement[],
): "ecg" | "ppg" | "heart-rate" | undefined {
  if (signal === "auto")
    return (["ecg", "ppg"] as const).find((name) => features.includes(name)) ?? "heart-rate";
  return signal === "heart-rate" || features.includes(signal) ? signal : undefined;
}
