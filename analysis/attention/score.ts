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
const lettersOf = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, "");
const CHANGE_OF_LETTERS = new Map(CHANGES.map((change) => [lettersOf(change), change]));
const MAX_LISTED_MARKERS = 5;

function changeOf(text: string): string | undefined {
  return CHANGE_OF_LETTERS.get(lettersOf(text));
}

/** Whether this many letters added, dropped, changed or swapped turn one word into the other. */
function isWithinEdits(a: string, b: string, edits: number): boolean {
  if (Math.abs(a.length - b.length) > edits) return false;
  if (a === b) return true;
  if (edits === 0) return false;
  let same = 0;
  while (a[same] === b[same]) same++;
  const after = (inA: number, inB: number) =>
    isWithinEdits(a.slice(same + inA), b.slice(same + inB), edits - 1);
  const isSwap = a[same] === b[same + 1] && a[same + 1] === b[same];
  return after(1, 0) || after(0, 1) || after(1, 1) || (isSwap && after(2, 2));
}

/** The known marker that an unknown one resembles: mistyped, or with a number or word added. */
function resembledChange(text: string): string | undefined {
  const word = text.toLowerCase().replace(/\P{L}/gu, "");
  const longestFirst = [...CHANGE_OF_LETTERS].sort(([a], [b]) => b.length - a.length);
  // Many words are one letter away from a short one, such as "test" from "rest".
  const resembles = ([known]: [string, string]) =>
    known.length > 4
      ? word.includes(known) || isWithinEdits(word, known, 2)
      : word[0] === known[0] && (isWithinEdits(word, known, 1) || word === `${known}ing`);
  return longestFirst.find(resembles)?.[1];
}

function nearMissWarnings(markers: readonly Marker[]): string[] {
  return [...new Set(markers.map(({ text }) => text))]
    .flatMap((text) => {
      const change = changeOf(text) ? undefined : resembledChange(text);
      if (!change) return [];
      return `The marker "${text.slice(0, 40)}" is ignored. If it means "${change}", rename it, or the parts will be wrong.`;
    })
    .slice(0, MAX_LISTED_MARKERS);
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

/** For a test that holds up to some place and not after it. */
function countWhile<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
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

  const first = countWhile(readings, ({ seconds }) => seconds <= startSeconds);
  const before = readings[first - 1];
  const held = before && before.seconds >= startSeconds - MAX_GAP_SECONDS ? before : undefined;
  const inside = readings.slice(
    first,
    countWhile(readings, ({ seconds }) => seconds < endSeconds),
  );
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
  const usable = readings
    .filter((reading) => isUsable(reading) && !Number.isNaN(reading.seconds))
    .sort(byTime);
  const nearMisses = nearMissWarnings(markers);
  const tasks = tasksOf(markers, usable.at(-1)?.seconds ?? -Infinity);
  if (tasks.length === 0) {
    throw new UserError(
      'No marker has the text "attention" or "non-attention", so there is no part to score. ' +
        (nearMisses.join(" ") || "Record the training's marker stream together with the headset."),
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
    warnings: [...nearMisses, ...warningsOf(parts)],
  };
}
