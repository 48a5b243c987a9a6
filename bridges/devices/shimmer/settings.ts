import { z } from "zod";
import { setting } from "../../../core/setting-names.js";
import { bleSetting } from "../../links/ble/wire.js";
import { portSetting } from "../../links/port.js";
import { GSR_RANGES } from "./gsr.js";
import { SENSOR_NAMES } from "./sensors.js";

export const rateSetting = z.number().min(1).max(2048);
export const sensorsSetting = z.array(z.enum(SENSOR_NAMES)).min(1);
const USUAL_RATE_HZ = 128;
export const USUAL_SENSORS = ["gsr", "ppg"] as const;

/** Without the demand for an address, which only a connection needs. */
export const shimmerFields = z.strictObject({
  port: portSetting.optional(),
  ble: bleSetting
    .optional()
    .describe("use Bluetooth Low Energy: the device's address, or a part of its name"),
  bleWiring: z
    .enum(["vendor", "alternate"])
    .default("vendor")
    .describe("which characteristics of a Shimmer3R carry the bytes"),
  rateHz: rateSetting
    .default(USUAL_RATE_HZ)
    .describe(
      "the sampling rate; the device uses the nearest rate of 32768 / N (on a Shimmer3R, N is even)",
    ),
  sensors: sensorsSetting.default([...USUAL_SENSORS]).describe("the sensors to turn on"),
  gsrRange: z.enum(GSR_RANGES).default("auto").describe("the range of skin resistance, in ohms"),
  heartRate: z
    .boolean()
    .default(true)
    .describe("also publish the beats and the heart rate found in the PPG"),
  crcBytes: z
    .int()
    .min(0)
    .max(2)
    .default(0)
    .describe("bytes of checksum on each packet, where the firmware offers it"),
});

export const shimmerSettings = shimmerFields.refine(({ port, ble }) => port ?? ble, {
  path: ["port"],
  error: () =>
    "name the Shimmer's Bluetooth serial port (`driftlock doctor` lists the ports), " +
    `or give its name with ${setting("ble")}`,
});

export type ShimmerSettings = z.output<typeof shimmerSettings>;
