import { z } from "zod";

const bits = (meaning: string) => z.int().min(0).max(0xffff).optional().describe(meaning);

/** A guess, as the coding is not public. */
const USUAL_FLAGS = { ttlMask: 1, buttonMask: 2, idleValue: 0 };

/** What only hardware can settle on the direct route. The emulator has the same choices. */
export const wireSettings = {
  rateHz: z
    .int()
    .min(64)
    .max(8192)
    .multipleOf(64)
    .default(256)
    .describe("the sampling rate, on the direct route"),
  sign: z
    .enum(["twos-complement", "offset-binary", "unsigned"])
    .default("twos-complement")
    .describe("how a sample's value is encoded, on the direct route (unconfirmed)"),
  order: z
    .enum(["by-sample", "by-channel"])
    .default("by-sample")
    .describe("how a packet is laid out, on the direct route (unconfirmed)"),
  sequenceCounts: z
    .enum(["packets", "samples"])
    .default("packets")
    .describe("what the sequence number counts, on the direct route (unconfirmed)"),
};
export type WireSettings = z.output<z.ZodObject<typeof wireSettings>>;

export const flagSettings = {
  ttlMask: bits("the service channel's bits that flag a TTL edge (default: 1; unconfirmed)"),
  buttonMask: bits("the service channel's bits that flag the button (default: 2; unconfirmed)"),
  idleValue: bits("the service channel's value when nothing is flagged (default: 0; unconfirmed)"),
};
export type FlagSettings = z.output<z.ZodObject<typeof flagSettings>>;

export function flagCoding(settings: FlagSettings): typeof USUAL_FLAGS {
  return {
    ttlMask: settings.ttlMask ?? USUAL_FLAGS.ttlMask,
    buttonMask: settings.buttonMask ?? USUAL_FLAGS.buttonMask,
    idleValue: settings.idleValue ?? USUAL_FLAGS.idleValue,
  };
}

export const republishSetting = z
  .array(z.string().regex(/^[^,;]+$/))
  .default([])
  .describe("channels of the amplifier's LSL stream to publish and capture too, such as Fp1,Fp2");

export const beplusSettings = z.strictObject({
  source: z
    .string()
    .min(1)
    .optional()
    .describe(
      "the name of the amplifier's LSL stream (default: EBNeuro_BePLusLTM_ and any address)",
    ),
  serviceChannel: z.coerce
    .string()
    .optional()
    .describe("the service channel's label, or its index from 0 (default: the last)"),
  ...flagSettings,
  showValues: z
    .boolean()
    .default(false)
    .describe("print the values that the service channel takes"),
  republish: republishSetting,
  host: z
    .string()
    .min(1)
    .optional()
    .describe("experimental: the amplifier's address, to read it directly over TCP"),
  tcpPorts: z
    .array(z.int().min(1).max(65_535))
    .length(3)
    .default([7023, 7024, 7025])
    .describe("the set-up, control and data ports, on the direct route"),
  mainsHz: z.literal([50, 60]).default(50).describe("the mains frequency, on the direct route"),
  ...wireSettings,
});
export type BeplusSettings = z.output<typeof beplusSettings>;
