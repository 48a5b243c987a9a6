import { z, type ZodType } from "zod";
import { processingSettings } from "../analysis/processing/settings.js";
import { sourceSettings } from "../analysis/live/settings.js";
import type { LatencyMeasurement } from "../core/stream/provenance.js";
import { commonSettings } from "../bridges/runtime/options.js";
import { settingFaults, type RawSettings, type SettingFault } from "../bridges/runtime/settings.js";
import { withSettingNames } from "../core/setting-names.js";
import { asKitKey } from "./setting-keys.js";

export const KIT_FORMAT_VERSION = 1;

/** What a kit may say of any device, beside the device's own settings. */
export const memberSettings = commonSettings.extend({
  capture: z.string().min(1).optional().describe("a folder in which to save what the device sends"),
  emulated: z
    .boolean()
    .optional()
    .describe("this is an emulator that you started yourself, so mark its streams as emulated"),
});

/** What a calibration notes beside a device's `latencyMs`. */
export const latencyRecord = z.strictObject({
  valueMs: z
    .number()
    .describe("the measured latency; it counts as measured only while latencyMs equals it"),
  uncertaintyMs: z
    .number()
    .min(0)
    .describe("how far the true latency may be from the measured one"),
  date: z.string().min(1).describe("when it was measured"),
  reference: z.string().min(1).describe("the stream that it was measured against"),
  test: z.string().min(1).describe("the sync test that measured it"),
  emulated: z
    .boolean()
    .optional()
    .describe("it was measured on an emulator, so it is not used for a real device"),
});
export type LatencyRecord = z.output<typeof latencyRecord>;

/** What an entry under `process` may say: the stream, and the settings of that command. */
export const processEntry = z.strictObject({
  stream: z.string().min(1).describe("the name of the stream to process"),
  ...sourceSettings.shape,
  ...processingSettings.shape,
});

/** Devices that are run together. */
export interface Kit {
  /** A built-in kit's name, or a file's path. */
  source: string;
  members: KitMember[];
  /** Streams to derive while it runs. */
  processes?: KitProcess[];
  /** Names of other programs' streams to record with the kit's own. */
  alsoRecord: string[];
}

export interface KitProcess {
  /** What the names of its streams begin with. */
  label: string;
  settings: z.output<typeof processEntry>;
}

export interface KitMember {
  /** Tells it from the others: its `name`, or else its device. */
  label: string;
  device: string;
  common: z.output<typeof memberSettings>;
  settings: RawSettings;
  /** For its emulator, when the kit is emulated. */
  emulation: RawSettings;
  latencyMeasured?: LatencyRecord;
  /** Where it is written, for messages. */
  place: string;
}

/** The record of a member's latency, unless the value has been changed since. */
export function latencyRecordOf({ common, latencyMeasured }: KitMember): LatencyRecord | undefined {
  return latencyMeasured?.valueMs === common.latencyMs ? latencyMeasured : undefined;
}

/** What a member's bridge takes off its stamps. `remark` tells what the kit file does not show. */
export function latencyInForce(
  member: KitMember,
  emulator?: { delayMs: number; isPreset: boolean },
): { latencyMs?: number; latencyMeasured?: LatencyMeasurement; remark?: string } {
  const { latencyMs } = member.common;
  const latencyMeasured = latencyRecordOf(member);
  if (!emulator) {
    if (!latencyMeasured?.emulated || member.common.emulated) return { latencyMs, latencyMeasured };
    return {
      remark: `Its latency of ${latencyMs} ms was measured on an emulator, and is not used. Measure the real device's, or add ${asKitKey("emulated", "true")} if this is still the emulator.`,
    };
  }
  const emulated = `Emulated, with a delay of ${emulator.delayMs} ms.`;
  if (latencyMs === undefined && emulator.isPreset)
    return {
      latencyMs: emulator.delayMs,
      remark: `${emulated} Its latency is preset to that delay; a real device's has to be measured.`,
    };
  const taken = latencyMs === undefined ? "no latency" : `a latency of ${latencyMs} ms`;
  return { latencyMs, latencyMeasured, remark: `${emulated} The kit gives it ${taken}.` };
}

/** The faults of settings that stand in a kit file, whichever program reads it. */
export function faultsByKey(schema: ZodType, settings: RawSettings): SettingFault[] {
  return withSettingNames(asKitKey, () => settingFaults(schema, settings));
}
