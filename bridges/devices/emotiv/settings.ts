import { z } from "zod";

export const emotivSettings = z.strictObject({
  url: z
    .url({ protocol: /^wss$/, error: "expected an address such as wss://localhost:6868" })
    .default("wss://localhost:6868")
    .describe("where Cortex listens"),
  ca: z
    .string()
    .min(1)
    .optional()
    .describe(
      "Emotiv's root certificate, rootCA.pem (default: the one that the Launcher installed)",
    ),
  headset: z.string().min(1).optional().describe("the headset's id, if several are in range"),
  streams: z
    .array(z.enum(["mot", "dev", "eq", "markers"]))
    .default(["mot", "dev"])
    .describe("what to publish besides the EEG: motion, contact quality, EEG quality, markers"),
  debit: z
    .int()
    .min(0)
    .max(10_000)
    .default(1)
    .describe(
      "how many sessions to move from the licence to this computer when it has none left; 0 moves none",
    ),
  counterWrap: z
    .int()
    .min(2)
    .optional()
    .describe("the value at which COUNTER returns to 0 (default: detected)"),
});

export type EmotivSettings = z.output<typeof emotivSettings>;
