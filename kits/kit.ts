import { z } from "zod";
import { processingSettings } from "../analysis/processing/settings.js";
import { sourceSettings } from "../analysis/live/settings.js";
import { commonSettings } from "../bridges/runtime/options.js";
import type { RawSettings } from "../bridges/runtime/settings.js";

export const KIT_FORMAT_VERSION = 1;

/** What a kit may say of any device, beside the device's own settings. */
export const memberSettings = commonSettings.extend({
  capture: z.string().min(1).optional().describe("a folder in which to save what the device sends"),
});

/** What an entry under `process` may say: the argument and the flags of that command. */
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
  /** Where it is written, for messages. */
  place: string;
}
