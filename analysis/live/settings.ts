import { z } from "zod";

/** Which stream a live process reads, and what it calls its own. Each is a flag and a kit-file key. */
export const sourceSettings = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe("the start of the derived streams' names (default: the input stream's name)"),
  query: z
    .string()
    .min(1)
    .optional()
    .describe("an XPath query, if several streams have the same name"),
});
