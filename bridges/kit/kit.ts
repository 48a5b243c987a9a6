import { z } from "zod";
import { commonSettings } from "../shared/options.js";
import type { RawSettings } from "../shared/settings.js";

export const KIT_FORMAT_VERSION = 1;

/** What a kit may say of any device, beside the device's own settings. */
export const memberSettings = commonSettings.extend({
  capture: z.string().min(1).optional().describe("a folder in which to save what the device sends"),
});

/** Devices that are run together. */
export interface Kit {
  /** A built-in kit's name, or a file's path. */
  source: string;
  members: KitMember[];
  /** Names of other programs' streams to record with the kit's own. */
  alsoRecord: string[];
}

export interface KitMember {
  /** Tells it from the others: its `name`, or else its device. */
  label: string;
  device: string;
  common: z.output<typeof memberSettings>;
  settings: RawSettings;
  /** For its emulator, when the kit is emulated. */
  emulation: RawSettings;
  /** Where it is written, for messages. */
  place: string;
}
