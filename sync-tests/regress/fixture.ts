// A fixture is a folder: fixture.json says what to replay and judge, baseline.json what came of it.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { z } from "zod";
import { commonSettings } from "../../bridges/runtime/options.js";
import { UserError, codeOf } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";
import { STAMP_KINDS } from "../../core/formats/recording.js";
import { EDGE_DIRECTIONS } from "../events/edges.js";
import { FAULT_KINDS, SYNC_TESTS } from "../result.js";
import { readDocument, writeDocument, type DocumentKind } from "./document.js";

const FIXTURE_FILE = "fixture.json";

const checkSchema = z.strictObject({
  test: z.enum(SYNC_TESTS),
  reference: z.string(),
  targets: z.array(z.string()).min(1).readonly(),
  edge: z.enum(EDGE_DIRECTIONS).optional(),
  marker: z.string().optional(),
  targetMarker: z.string().optional(),
  after: z.string().optional(),
  periodSeconds: z.number().positive().optional(),
  invert: z.boolean().optional(),
  toleranceMs: z.number().positive().optional(),
  expectOffsetMs: z.union([z.number(), z.literal("auto")]).optional(),
  stamps: z.enum(STAMP_KINDS).optional(),
});

const planSchema = z
  .strictObject({
    description: z.string().optional(),
    /** Of one session. A setting given here replaces the one that was captured. */
    captures: z
      .array(commonSettings.extend({ file: z.string() }))
      .min(1)
      .optional(),
    recording: z.string().optional(),
    check: checkSchema.optional(),
    /** "pass", or the fault that must be found. No baseline may say otherwise. */
    expect: z.enum(["pass", ...FAULT_KINDS]).optional(),
  })
  .refine((plan) => (plan.captures === undefined) !== (plan.recording === undefined), {
    message: 'it needs either "captures" or "recording"',
  });

export type FixturePlan = z.output<typeof planSchema>;

export interface Fixture extends FixturePlan {
  name: string;
  /** Its files are named from here. */
  folder: string;
}

const FIXTURE: DocumentKind<FixturePlan> = {
  name: "fixture",
  version: 1,
  body: planSchema,
  remedy: 'Correct it, or create it again with "driftlock regress add".',
};

export function writeFixture(folder: string, plan: FixturePlan): Promise<void> {
  return writeDocument(FIXTURE, join(folder, FIXTURE_FILE), plan);
}

async function readFixture(folder: string): Promise<Fixture> {
  const plan = await readDocument(FIXTURE, join(folder, FIXTURE_FILE));
  return { ...plan, name: basename(resolve(folder)), folder };
}

/** The fixtures in a folder, by name. The folder may also be one fixture itself. */
export async function readFixtures(root: string): Promise<Fixture[]> {
  if (existsSync(join(root, FIXTURE_FILE))) return [await readFixture(root)];
  const names = await readdir(root).catch((error: unknown) => {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return [];
    throw explainFileError(error, "read", root);
  });
  // A folder that has lost its fixture.json is reported, not passed over.
  const isFixture = (folder: string) =>
    [FIXTURE_FILE, "baseline.json"].some((file) => existsSync(join(folder, file)));
  const folders = names
    .sort()
    .map((name) => join(root, name))
    .filter(isFixture);
  if (folders.length === 0) {
    throw new UserError(
      `There are no fixtures in ${root}. Name their folder, or add one with "driftlock regress add FILE".`,
    );
  }
  return Promise.all(folders.map(readFixture));
}
