import { firstAtOrAbove, thinOut, type Trace } from "./events/trace.js";
import { quantile } from "../core/statistics.js";
import type { Overlay } from "./result.js";

const FROM_SECONDS = -0.5;
const TO_SECONDS = 2.5;
/** Stamps may step backwards, so a search for a time lands only near it. */
const DISORDER_SECONDS = 3;
const MOST_WINDOWS = 20;
const MOST_POINTS = 1500;

/** Windows of 3 s from the start of the run to its end, each placed by a reference event. */
export function overlayOf(trace: Trace, eventsSeconds: readonly number[]): Overlay {
  const { stampsSeconds, values } = trace;
  const windows = thinOut(eventsSeconds, MOST_WINDOWS).map((eventSeconds) => {
    const inside: number[] = [];
    const end = firstAtOrAbove(stampsSeconds, eventSeconds + TO_SECONDS + DISORDER_SECONDS);
    const start = firstAtOrAbove(stampsSeconds, eventSeconds + FROM_SECONDS - DISORDER_SECONDS);
    for (let at = start; at < end; at++) {
      const seconds = stampsSeconds[at]! - eventSeconds;
      if (seconds >= FROM_SECONDS && seconds <= TO_SECONDS && Number.isFinite(values[at])) {
        inside.push(at);
      }
    }
    const shown = thinOut(inside, MOST_POINTS);
    const raw = shown.map((at) => values[at]!);
    const [low, high] = [quantile(raw, 0.01), quantile(raw, 0.99)];
    return {
      atSeconds: eventSeconds - eventsSeconds[0]!,
      seconds: shown.map((at) => stampsSeconds[at]! - eventSeconds),
      levels: raw.map((value) => (value - low) / (high - low || 1)),
    };
  });
  return { fromSeconds: FROM_SECONDS, toSeconds: TO_SECONDS, windows };
}
