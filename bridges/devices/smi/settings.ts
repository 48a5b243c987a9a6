import { z } from "zod";
import { LAST_PORT } from "../../../core/network.js";
import { setting } from "../../../core/setting-names.js";
import { PUPIL_SCALES, USUAL_FORMAT, isUsableFormat } from "./text-protocol.js";

export const HIGHEST_RATE_HZ = 2000;
export const udpPort = z.int().min(0).max(LAST_PORT);

export const smiSettings = z.strictObject({
  route: z
    .enum(["iviewx-api", "mygaze-api", "udp"])
    .optional()
    .describe(
      `the library of a REDn or a myGaze, or iView X's remote commands; default: iviewx-api on Windows or with ${setting("library")}, else udp`,
    ),
  library: z
    .string()
    .min(1)
    .optional()
    .describe("the path of the vendor's library, if it is not in its usual place"),
  host: z
    .string()
    .trim()
    .regex(/^[\w.-]+$/, "expected a computer's name or IPv4 address, with no port")
    .optional()
    .describe("the computer that runs the tracker's server, if not this one"),
  serverPort: udpPort.min(1).default(4444).describe("the UDP port that the server listens on"),
  listenPort: udpPort.default(5555).describe("the UDP port that the server is set to send to"),
  rateHz: z
    .int()
    .min(1)
    .max(HIGHEST_RATE_HZ)
    .optional()
    .describe("udp: ask for this rate instead of the tracker's own"),
  format: z
    .string()
    .refine(
      isUsableFormat,
      `expected tokens as in "${USUAL_FORMAT}", with a time, %ET, %SX and %SY`,
    )
    .default(USUAL_FORMAT)
    .describe("udp: the fields to ask for"),
  pupilScale: z
    .enum(PUPIL_SCALES)
    .default("auto")
    .describe(
      "udp: how the server scales pupil sizes; auto assumes that whole numbers are 32 times the size",
    ),
  swapEyes: z
    .boolean()
    .default(false)
    .describe("swap the left and right eye, for a server that mixes them up"),
});

export type SmiSettings = z.output<typeof smiSettings>;

/** The vendor's libraries exist only for Windows. */
export function routeOf({ route, library }: SmiSettings): NonNullable<SmiSettings["route"]> {
  return route ?? (process.platform === "win32" || library ? "iviewx-api" : "udp");
}
