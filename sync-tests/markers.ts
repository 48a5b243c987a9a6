import type { Trace } from "./events/trace.js";
import { median } from "../core/statistics.js";
import type { Loaded } from "./load.js";

export interface Marker {
  seconds: number;
  /** One for each channel. */
  values: string[];
}

/** The markers of a marker stream; with `channels`, only the values in those. */
export function markersOf({ stampsSeconds, texts }: Loaded, channels: readonly number[]): Marker[] {
  const markers = texts.map((all, at) => ({
    seconds: stampsSeconds[at]!,
    values: channels.length > 0 ? channels.map((channel) => all[channel]!) : all,
  }));
  // A regular stream of text is empty between its events.
  const filled = markers.filter(({ values }) => values.some((value) => value.trim() !== ""));
  return (filled.length > 0 ? filled : markers)
    .filter(({ seconds }) => Number.isFinite(seconds))
    .sort((a, b) => a.seconds - b.seconds);
}

const MOST_TRIGGER_CODES = 256;

export interface Pulses {
  markers: Marker[];
  /** The usual length of a pulse. */
  samples: number;
  /** The share of the time in which the channel is not idle. */
  duty: number;
  /** A code begins from rest. The samples on the slopes of a clean wave do not. */
  startFromRest: boolean;
}

/** The codes on a trigger channel, which rests at one value. Undefined for any other channel. */
export function pulsesOf({ stampsSeconds, values }: Trace): Pulses | undefined {
  const counts = new Map<number, number>();
  for (const value of values) {
    if (counts.set(value, (counts.get(value) ?? 0) + 1).size > MOST_TRIGGER_CODES) return undefined;
  }
  const [idle, idleCount] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [0, 0];
  const markers: Marker[] = [];
  const lengths: number[] = [];
  let fromRest = 0;
  for (let at = 1; at < values.length; at++) {
    const value = values[at]!;
    if (value === idle || value === values[at - 1] || Number.isNaN(value)) continue;
    // The event came at some time since the sample before.
    const seconds = (stampsSeconds[at - 1]! + stampsSeconds[at]!) / 2;
    markers.push({ seconds, values: [String(value)] });
    if (values[at - 1] === idle) fromRest++;
    let length = 1;
    while (values[at + length] === value) length++;
    lengths.push(length);
  }
  markers.sort((a, b) => a.seconds - b.seconds);
  const duty = 1 - idleCount / values.length;
  return {
    markers,
    samples: median(lengths),
    duty,
    startFromRest: fromRest > 0.8 * markers.length,
  };
}

function fitsPattern(value: string, [head, ...rest]: readonly string[]): boolean {
  const tail = rest.at(-1);
  if (tail === undefined || !value.startsWith(head!)) return false;
  let at = head!.length;
  for (const part of rest.slice(0, -1)) {
    at = value.indexOf(part, at);
    if (at < 0) return false;
    at += part.length;
  }
  return value.length - tail.length >= at && value.endsWith(tail);
}

/** The markers of that value; failing that, of that pattern, or whose value starts with that word. */
export function pickMarkers(markers: readonly Marker[], wanted: string): Marker[] {
  const isWordy = (character = "") => /[\p{L}\p{N}.]/u.test(character);
  const ways: ((value: string) => boolean)[] = [
    (value) => value === wanted,
    (value) => value.trim().toLowerCase() === wanted.trim().toLowerCase(),
    (value) => value.trim() !== "" && Math.fround(Number(value)) === Math.fround(Number(wanted)),
    (value) => fitsPattern(value, wanted.split("*")),
    (value) =>
      value.startsWith(wanted) && !(isWordy(wanted.at(-1)) && isWordy(value[wanted.length])),
  ];
  for (const fits of ways) {
    const picked = markers.filter(({ values }) => values.some(fits));
    if (picked.length > 0) return picked;
  }
  return [];
}

export function isButtonPress({ values }: Marker): boolean {
  return values.some((value) => /button/i.test(value));
}

/** Each value with its count, the commonest first. Values such as `1@2325` count as `1@*`. */
export function markerKinds(markers: readonly Marker[]): [value: string, count: number][] {
  const count = (kindOf: (value: string) => string) => {
    const counts = new Map<string, number>();
    for (const { values } of markers) {
      const kind = kindOf(values[0] ?? "");
      counts.set(kind, (counts.get(kind) ?? 0) + 1);
    }
    return [...counts].sort((a, b) => b[1] - a[1]);
  };
  const exact = count((value) => value);
  if (exact.length <= markers.length / 2) return exact;
  return count((value) => value.slice(0, 80).replace(/(?<=[^\d.-])[\d.]+$/, "*"));
}

export function describeKinds(markers: readonly Marker[]): string {
  const kinds = markerKinds(markers);
  const shown = kinds.slice(0, 6).map(([value, count]) => `"${value.slice(0, 40)}" (${count})`);
  return shown.join(", ") + (kinds.length > shown.length ? ", …" : "") || "none";
}
