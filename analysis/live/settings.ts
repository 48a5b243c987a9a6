import { z } from "zod";

/** Which stream a live process reads, and what it calls its own. Each is a flag and a kit-file key. */
export const sourceSettings = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe("what the derived streams' names begin with, instead of the stream's own"),
  query: z.string().min(1).optional().describe("an XPath query, if several streams have the name"),
});
