// A history has one line of JSON for each run.
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { z } from "zod";
import { writeWhole } from "../../core/output-files.js";
import { readTextFile } from "../../core/text/decode.js";
import { VERSION } from "../../core/version.js";
import { pairSchema } from "./baseline.js";
import { parseDocument, withFormat, type DocumentKind } from "./document.js";
import type { Regression } from "./run.js";

const MOST_CHARACTERS = 256 * 1024 * 1024;

const runSchema = z.object({
  date: z.iso.datetime(),
  software: z.string(),
  verdict: z.enum(["pass", "fail"]),
  fixtures: z.array(
    z.object({
      name: z.string(),
      status: z.string(),
      pairs: z.array(
        pairSchema.pick({ target: true, offsetMs: true, driftPpm: true, maxErrorMs: true }),
      ),
    }),
  ),
});

export type PastRun = z.output<typeof runSchema>;

const HISTORY: DocumentKind<PastRun> = {
  name: "history",
  version: 1,
  body: runSchema,
  remedy: "Name another file, or remove that line.",
};

/** Empty if there is no such file yet. Any other kind of file is refused. */
export async function readHistory(path: string): Promise<PastRun[]> {
  if (!existsSync(path)) return [];
  const lines = (await readTextFile(path, MOST_CHARACTERS)).split("\n");
  return lines.flatMap((line, at) =>
    line.trim() === "" ? [] : [parseDocument(HISTORY, line, `Line ${at + 1} of ${path}`)],
  );
}

/** Adds a run, and returns the whole history. The file is written anew, as UTF-8. */
export async function extendHistory(
  path: string,
  regression: Regression,
  date: Date,
): Promise<PastRun[]> {
  const run = runSchema.parse({ ...regression, date: date.toISOString(), software: VERSION });
  const runs = [...(await readHistory(path)), run];
  const text = runs.map((one) => `${JSON.stringify(withFormat(HISTORY, one))}\n`).join("");
  await writeWhole(path, { overwrite: true }, (temporaryPath) => writeFile(temporaryPath, text));
  return runs;
}
