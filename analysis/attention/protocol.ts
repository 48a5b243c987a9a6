import { z } from "zod";

const level = z.number().min(1).max(99);
const seconds = z.number().min(1).max(3600);

/** The defaults are the protocol of Molina et al. (2017). */
export const trainingSettings = z
  .strictObject({
    trials: z.int().min(1).max(100).default(7).describe("trials in a run"),
    partSeconds: seconds.default(30).describe("the length of an attention or non-attention part"),
    restSeconds: seconds.default(30).describe("the length of a rest"),
    threshold: level.default(50).describe("the level that counts as a switch"),
    greenAbove: level.default(60).describe("the bar is green above this level"),
    redBelow: level.default(40).describe("the bar is red below this level"),
  })
  .refine(({ greenAbove, redBelow }) => redBelow <= greenAbove, {
    path: ["redBelow"],
    message: "the red range must not overlap the green range",
  });

export type TrainingSettings = z.output<typeof trainingSettings>;

export const PUBLISHED_TRAINING: TrainingSettings = trainingSettings.parse({});

/** Each is also the text of the marker that starts such a part. */
export const PART_KINDS = ["attention", "rest", "non-attention"] as const;
export type PartKind = (typeof PART_KINDS)[number];

/** The marker that ends a run, whether finished or stopped. */
export const END_MARKER = "end";

export interface Part {
  kind: PartKind;
  /** From 1. */
  trial: number;
  /** From the start of the run. */
  startSeconds: number;
  endSeconds: number;
}

const TRIAL: readonly PartKind[] = ["attention", "rest", "non-attention", "rest"];

export function scheduleOf(settings: TrainingSettings): Part[] {
  const parts: Part[] = [];
  for (let trial = 1; trial <= settings.trials; trial++) {
    for (const kind of TRIAL) {
      const startSeconds = parts.at(-1)?.endSeconds ?? 0;
      const lengthSeconds = kind === "rest" ? settings.restSeconds : settings.partSeconds;
      parts.push({ kind, trial, startSeconds, endSeconds: startSeconds + lengthSeconds });
    }
  }
  return parts;
}

export interface Marker {
  seconds: number;
  text: string;
}

/** One at each change, timed from the start of the run. */
export function markersOf(schedule: readonly Part[]): Marker[] {
  const starts = schedule.map((part) => ({ seconds: part.startSeconds, text: part.kind }));
  return [...starts, { seconds: schedule.at(-1)?.endSeconds ?? 0, text: END_MARKER }];
}

export function barColour(level: number, settings: TrainingSettings): "green" | "yellow" | "red" {
  if (level > settings.greenAbove) return "green";
  return level < settings.redBelow ? "red" : "yellow";
}
