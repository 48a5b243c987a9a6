import { z } from "zod";
import type { LatencyMeasurement } from "../../core/stream/provenance.js";
import { COMPENSATION_MODES } from "../../core/timing/types.js";
import type { RawSettings } from "./settings.js";

/** The settings that every bridge has, beside its device's own. */
export const commonSettings = z.strictObject({
  name: z
    .string()
    .regex(/\S/, "expected a name that is not blank")
    .max(200)
    .optional()
    .describe("the name of the main stream"),
  compensation: z
    .enum(COMPENSATION_MODES)
    .optional()
    .describe("how clock drift is corrected (default: per-second for emotiv, otherwise clock-fit)"),
  latencyMs: z
    .number()
    .min(-60_000)
    .max(60_000)
    .optional()
    .describe("the device's fixed delay, which is subtracted from the time stamps"),
});

export interface BridgeOptions extends z.output<typeof commonSettings> {
  device: string;
  /** The device's own, as given: defaults are filled in when the bridge runs. */
  settings: RawSettings;
  latencyMeasured?: LatencyMeasurement;
  /** It is known to be connected to an emulator. */
  emulated?: boolean;
  /** The device that an earlier process of this bridge chose. */
  deviceAddress?: string;
  kitId?: string;
  /** Goes into source ids, as COM5 on two computers is two devices. */
  computer?: string;
}
