import { z } from "zod";
import { bleSetting } from "../../links/ble/wire.js";

export const museSettings = z.strictObject({
  ble: bleSetting
    .optional()
    .describe("the headband's address, or a part of its name; by default the only one in range"),
  ppg: z.boolean().default(true).describe("publish the PPG, or an Athena's optics"),
  optics: z.literal([4, 8, 16]).default(16).describe("how many optical channels an Athena sends"),
  motion: z.boolean().default(true).describe("publish acceleration and rotation"),
  aux: z.boolean().default(false).describe("add the auxiliary inputs to the EEG"),
});

export type MuseSettings = z.output<typeof museSettings>;
