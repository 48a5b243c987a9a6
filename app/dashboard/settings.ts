import { z } from "zod";
import { trainingSettings } from "../../analysis/attention/protocol.js";
import { UserError } from "../../core/errors.js";
import { SYNC_TESTS } from "../../sync-tests/result.js";

const SETTINGS_VERSION = 1;
const LONGEST_SECONDS = 7 * 86_400;

export const line = z
  .string()
  .max(1100)
  .regex(/^\P{Cc}*$/u, "expected one line of text");
const lines = z.array(line).max(500);
const seconds = z.number().positive().max(LONGEST_SECONDS);

export const fileFormat = z.enum(["xdf", "xdfz", "clis", "csv", "h5", "mat", "edf", "bdf", "xlsx"]);

export const kitSettings = z.strictObject({
  source: line.default("lightweight"),
  /** Labels of members that are not to be started. */
  leftOut: lines.default([]),
  /** By `LABEL.KEY`, as `kit --set` takes them. */
  values: z.record(line, line).default({}),
});

export const recordingSettings = z.strictObject({
  participant: line.default("P001"),
  session: line.default("S001"),
  task: line.default("Default"),
  format: fileFormat.default("xdf"),
  notes: z.string().max(8000).default(""),
  durationMinutes: z
    .number()
    .positive()
    .max(LONGEST_SECONDS / 60)
    .optional(),
  /** Every stream is recorded but these. */
  skipped: lines.default([]),
  required: lines.default([]),
  includeLater: z.boolean().default(true),
  checklist: lines.default([]),
  markers: lines.default(["start", "stop", "artefact"]),
});

export const syncSettings = z.strictObject({
  test: z.enum(SYNC_TESTS).default("square"),
  durationSeconds: seconds.default(120),
  toleranceMs: z.number().positive().optional(),
});

export const arduinoForm = z.strictObject({
  port: line.default(""),
  rateHz: z.number().positive().default(100),
  pins: z
    .array(
      z.strictObject({
        pin: line,
        formula: line.default(""),
        label: line.default(""),
        unit: line.default(""),
      }),
    )
    .min(1)
    .max(64)
    .default([{ pin: "A0", formula: "x*5/1023", label: "", unit: "volts" }]),
  name: line.default("capture"),
  durationSeconds: seconds.optional(),
  format: fileFormat.default("csv"),
});

export const headsetForm = z.strictObject({
  route: z.enum(["bluetooth", "dongle", "connector"]).default("bluetooth"),
  port: line.default(""),
});

/** What BIDS asks for, and no recording says. */
export const bidsForm = z.strictObject({
  datasetName: line.default(""),
  mainsHz: z.number().positive().optional(),
  eegReference: line.default(""),
  /** As `STREAM` or `STREAM:CH,CH`. Empty: found by itself. */
  eeg: line.default(""),
  screenDistanceCm: z.number().positive().optional(),
  screenWidthCm: z.number().positive().optional(),
  screenHeightCm: z.number().positive().optional(),
  screenWidthPixels: z.int().positive().optional(),
  screenHeightPixels: z.int().positive().optional(),
  dates: z.boolean().default(true),
});

/** All that the page's forms hold. */
export const dashboardSettings = z.strictObject({
  version: z
    .literal(
      SETTINGS_VERSION,
      `this driftlock reads version ${SETTINGS_VERSION}, as a number; for a later one, update it`,
    )
    .default(SETTINGS_VERSION),
  kit: kitSettings.prefault({}),
  recording: recordingSettings.prefault({}),
  sync: syncSettings.prefault({}),
  arduino: arduinoForm.prefault({}),
  headset: headsetForm.prefault({}),
  training: trainingSettings.prefault({}),
  bids: bidsForm.prefault({}),
});

export type Settings = z.output<typeof dashboardSettings>;

/** Refuses the first fault, in words that begin with `subject`. */
export function parseOrRefuse<Value>(
  schema: z.ZodType<Value>,
  input: unknown,
  subject: string,
): Value {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  const place = path.length > 0 ? ` at "${path.join(".")}"` : "";
  throw new UserError(`${subject} cannot be used${place}: ${message.slice(0, 200)}.`);
}
