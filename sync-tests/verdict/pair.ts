import type { EdgeDirection } from "../events/edges.js";
import type { TimedEvents } from "../events/timed-events.js";
import { intervalsOf } from "../events/trace.js";
import { median } from "../../core/statistics.js";
import { expectedOffsetOf, type ExpectedOffset, type SyncSettings } from "../result.js";
import type { Side } from "../sides.js";
import type { Rhythm } from "./following.js";
import { measure, type Measurement } from "./measure.js";
import { scatterOf } from "./pattern.js";

/** Two sides, and how they are to be compared. */
export interface Pair {
  reference: Side;
  target: Side;
  edge: EdgeDirection;
  settings: SyncSettings;
}

/** Exchanging EEG and gaze turns the window of natural offsets around, and two of a kind have none. */
export function expectedOffsetIn({ reference, target, settings }: Pair): ExpectedOffset {
  const expected = expectedOffsetOf(settings);
  if (typeof expected !== "object" || target.kind === "gaze dropouts") return expected;
  return reference.kind === target.kind ? 0 : ([-expected[1], -expected[0]] as const);
}

/** From both directions of edge, since a pulse's fall is often too blurred to show its rhythm. */
function rhythmOf({ events, stampErrorsSeconds, resolutionSeconds }: Side): Rhythm {
  const leastMs = (secondsOf: (edges: TimedEvents) => number) =>
    1000 * Math.min(secondsOf(events.rising), secondsOf(events.falling));
  const steady = (seconds: number) => seconds - (stampErrorsSeconds?.get(seconds) ?? 0);
  return {
    unevenMs: leastMs(({ seconds }) => scatterOf(intervalsOf(seconds.map(steady)))),
    blurMs: leastMs(
      ({ scatterSeconds, interpolatedSeconds = 0 }) =>
        scatterSeconds + (resolutionSeconds - interpolatedSeconds) / Math.sqrt(12),
    ),
    riseMs: leastMs(({ riseSeconds = 0 }) => riseSeconds),
  };
}

export function measurePair(
  pair: Pair,
  referenceEdge = pair.edge,
  targetEdge = pair.edge,
): Measurement {
  const { reference, target, settings } = pair;
  return measure({
    references: reference.events[referenceEdge],
    targets: target.events[targetEdge],
    targetSpanSeconds: target.spanSeconds,
    resolutionSeconds: reference.resolutionSeconds + target.resolutionSeconds,
    stampErrorOf: (referenceSeconds, targetSeconds) =>
      (target.stampErrorsSeconds?.get(targetSeconds) ?? 0) -
      (reference.stampErrorsSeconds?.get(referenceSeconds) ?? 0),
    rhythms: [reference, target].filter(({ kind }) => kind === "edges").map(rhythmOf),
    expectOffsetMs: expectedOffsetIn(pair),
    toleranceMs: settings.toleranceMs,
  });
}

export function nounOf(side: Side, edge: EdgeDirection): string {
  return side.kind === "edges" ? `${edge} edges` : side.kind;
}

export function intervalOf(side: Side, edge: EdgeDirection): number {
  return median(intervalsOf(side.events[edge].seconds));
}

export function foreignSide({ reference, target }: Pair): Side | undefined {
  return [target, reference].find(({ stream }) => stream.onForeignClock);
}
