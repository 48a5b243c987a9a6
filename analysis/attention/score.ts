import { UserError } from "../../core/errors.js";
import { mean, standardDeviation } from "../../core/statistics.js";
import { isUsable, sideOf, type LevelReading } from "./level.js";
import { END_MARKER, PART_KINDS, type Marker } from "./protocol.js";

/** Readings come once a second. Across a longer gap than this, nobody knows what the level did. */
const MAX_GAP_SECONDS = 3.5;

/** Null stands for a figure that too few parts gave. */
export interface Estimate {
  meanSeconds: number | null;
  standardErrorSeconds: number | null;
  count: number;
}

export interface PartScore {
  kind: "attention" | "non-attention";
  startSeconds: number;
  outcome: "reached" | "not reached" | "no signal";
  /** From the part's start until the level is on the wanted side. */
  reachSeconds: number | null;
  /** How long it then stays there, at most to the part's end. Null if the signal was lost. */
  staySeconds: number | null;
}

export interface AttentionScore {
  threshold: number;
  tOn: Estimate;
  tOff: Estimate;
  /** Over both kinds of part. */
  tS: Estimate;
  /** t_on + t_off. */
  scanningPeriodSeconds: number | null;
  /** Whether t_off < t_s. */
  scanningPeriodValid: boolean | null;
  parts: PartScore[];
  warnings: string[];
}

interface Task {
  kind: PartScore["kind"];
  startSeconds: number;
  endSeconds: number;
}

const CHANGES: readonly string[] = [...PART_KINDS, END_MARKER];

/** Other programs write "Non attention" or "non_attention". */
function changeOf(text: string): string | undefined {
  const letters = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, "");
  return CHANGES.find((change) => letters(change) === letters(text));
}

export function startsTask(text: string): boolean {
  return changeOf(text)?.endsWith("attention") ?? false;
}

/** A part runs to the next change. The last one of a run that was cut short ends with the signal. */
function tasksOf(markers: readonly Marker[], lastSeconds: number): Task[] {
  const changes = markers.filter(({ text }) => changeOf(text)).sort(byTime);
  return changes.flatMap(({ seconds: startSeconds, text }, index) => {
    const kind = changeOf(text);
    if (kind !== "attention" && kind !== "non-attention") return [];
    const endSeconds = changes[index + 1]?.seconds ?? Math.max(lastSeconds, startSeconds);
    return [{ kind, startSeconds, endSeconds }];
  });
}

function byTime(first: { seconds: number }, second: { seconds: number }): number {
  return first.seconds - second.seconds;
}

/** Each reading holds until the next, as on the feedback bar. */
function scoreTask(task: Task, readings: readonly LevelReading[], threshold: number): PartScore {
  const { kind, startSeconds, endSeconds } = task;
  const wanted = kind === "attention" ? "on" : "off";
  let reachedAtSeconds: number | undefined;
  const finish = (leftAtSeconds: number | undefined): PartScore => {
    const part = { kind, startSeconds, reachSeconds: null, staySeconds: null };
    if (reachedAtSeconds === undefined)
      return { ...part, outcome: leftAtSeconds === undefined ? "no signal" : "not reached" };
    const staySeconds = leftAtSeconds === undefined ? null : leftAtSeconds - reachedAtSeconds;
    const reachSeconds = reachedAtSeconds - startSeconds;
    return { ...part, outcome: "reached", reachSeconds, staySeconds };
  };

  const held = readings.findLast(
    ({ seconds }) => seconds <= startSeconds && seconds >= startSeconds - MAX_GAP_SECONDS,
  );
  const inside = readings.filter(({ seconds }) => seconds > startSeconds && seconds < endSeconds);
  if (inside.length === 0) return finish(undefined);
  let knownSeconds = held?.seconds ?? startSeconds;
  for (const { seconds, level } of held ? [held, ...inside] : inside) {
    if (seconds - knownSeconds > MAX_GAP_SECONDS) return finish(undefined);
    knownSeconds = seconds;
    if (sideOf(level, threshold) === wanted) reachedAtSeconds ??= Math.max(seconds, startSeconds);
    else if (reachedAtSeconds !== undefined) return finish(seconds);
  }
  return finish(endSeconds - knownSeconds > MAX_GAP_SECONDS ? undefined : endSeconds);
}

function estimate(all: readonly (number | null)[]): Estimate {
  const values = all.filter((value) => value !== null);
  const count = values.length;
  return {
    meanSeconds: count > 0 ? mean(values) : null,
    standardErrorSeconds: count > 1 ? standardDeviation(values) / Math.sqrt(count) : null,
    count,
  };
}

function warningsOf(parts: readonly PartScore[]): string[] {
  const tell = (matches: (part: PartScore) => boolean, what: string): string[] => {
    const count = parts.filter(matches).length;
    return count > 0 ? [`In ${count} of ${parts.length} parts ${what}.`] : [];
  };
  return [
    ...tell(
      ({ outcome }) => outcome === "not reached",
      "the level never crossed the threshold. They are left out, so the times look better than they are",
    ),
    ...tell(
      ({ outcome, staySeconds }) => outcome !== "not reached" && staySeconds === null,
      "the signal was missing or contact was poor. What could not be timed is left out",
    ),
  ];
}

/** Readings and markers are on one clock. Markers of other texts are passed over. */
export function scoreAttention(
  readings: readonly LevelReading[],
  markers: readonly Marker[],
  threshold: number,
): AttentionScore {
  const usable = readings.filter(isUsable).sort(byTime);
  const tasks = tasksOf(markers, usable.at(-1)?.seconds ?? -Infinity);
  if (tasks.length === 0) {
    throw new UserError(
      'No marker reads "attention" or "non-attention", so there is no part to score. ' +
        "Record the training's marker stream together with the headset.",
    );
  }
  const parts = tasks.map((task) => scoreTask(task, usable, threshold));
  if (parts.every(({ outcome }) => outcome === "no signal")) {
    throw new UserError(
      "No part has a usable attention level. " +
        "Check that the headset was recorded throughout, and that its sensor touched the skin.",
    );
  }
  const reach = (kind: Task["kind"]): Estimate =>
    estimate(parts.filter((part) => part.kind === kind).map((part) => part.reachSeconds));
  const [tOn, tOff] = [reach("attention"), reach("non-attention")];
  const tS = estimate(parts.map((part) => part.staySeconds));
  const [on, off, stay] = [tOn.meanSeconds, tOff.meanSeconds, tS.meanSeconds];
  const hasPeriod = on !== null && off !== null;
  return {
    threshold,
    tOn,
    tOff,
    tS,
    scanningPeriodSeconds: hasPeriod ? on + off : null,
    scanningPeriodValid: hasPeriod && stay !== null ? off < stay : null,
    parts,
    warnings: warningsOf(parts),
  };
}
