// Why a pair does not pass, and what to do about it.
import { setting } from "../../core/setting-names.js";
import { median } from "../../core/statistics.js";
import { isOnComputerClock, provenanceOf } from "../../core/stream/provenance.js";
import type { EdgeDirection } from "../events/edges.js";
import { intervalsOf, usualStampErrorSeconds } from "../events/trace.js";
import { LEAST_EVENTS, type Fault } from "../result.js";
import { signed } from "../report/figures.js";
import { diagnoseLag, unevenStampsRemedy } from "./diagnose.js";
import { passes, type Measurement } from "./measure.js";
import { foreignSide, intervalOf, measurePair, nounOf, type Pair } from "./pair.js";
import { isPeriodic, scatterOf } from "./pattern.js";
import { isComplete } from "./rule.js";

/** A target with this many times the reference's events does not show the same wave. */
const SURPLUS = 1.8;
const OPPOSITE = { rising: "falling", falling: "rising" } as const;

type Edges = [reference: EdgeDirection, target: EdgeDirection];

export const FOREIGN_CLOCK_REMEDY =
  "Make its sender take time stamps from LSL's local_clock(), or let LSL set them. Then record again.";
const WIRING_REMEDY =
  "Check that one generator is wired to both, and that this is the channel which carries its signal.";

function missingFault({ reference, target, edge }: Pair, measured: Measurement): Fault {
  const { events, matched, beforeTarget, afterTarget } = measured;
  const kind = "missing events";
  const count = `Only ${matched} of the reference's ${events} events are matched; a pass needs 90 %.`;
  const during = events - beforeTarget - afterTarget;
  if (during < LEAST_EVENTS || (during < events && isComplete({ events: during, matched }))) {
    const [outside, when] =
      afterTarget >= beforeTarget
        ? [afterTarget, "after the target ended"]
        : [beforeTarget, "before the target began"];
    return {
      kind,
      finding: `${count} ${outside} of them came ${when}.`,
      remedy:
        "Check the device's battery and connection, and record again with both running throughout.",
    };
  }
  if (
    target.kind === "edges" &&
    matched < LEAST_EVENTS &&
    !isComplete({ events: during, matched: 2 * matched })
  ) {
    const finding = "The target contains no test wave, so it has no lag and was not tested.";
    return { kind, subkind: "no wave", finding, remedy: WIRING_REMEDY };
  }
  const isEmpty = target.events[edge].seconds.length === 0;
  return {
    kind,
    finding: isEmpty ? `No ${nounOf(target, edge)} were found in the target.` : count,
    remedy: reference.mixedMarkers
      ? `The markers have several values: ${reference.mixedMarkers}. Choose one with ${setting("marker")}.`
      : "Look for gaps in the target, and check that its signal is strong and lasts the whole recording.",
  };
}

function fitsBetter(other: Measurement, measured: Measurement, expectedMs: number): boolean {
  if (!isComplete(other) || other.isUnrelated) return false;
  // With no lag to compare, only a pass shows that the other edges are the wave's.
  if (!measured.assessment) return passes(other);
  const unevenMs = ({ series }: Measurement) => scatterOf(intervalsOf(series.lagsMs));
  const errorMs = ({ offsetMs }: Measurement) => Math.abs(offsetMs - expectedMs);
  // Where any offset is accepted, an edge that is merely sharper is within tolerance too.
  if (passes(other) && !(errorMs(other) > errorMs(measured))) return true;
  if (unevenMs(other) > 2 * unevenMs(measured) + other.toleranceMs / 2) return false;
  const isNearer =
    errorMs(other) < errorMs(measured) / 4 && other.maxErrorMs < measured.maxErrorMs / 2;
  return isNearer || unevenMs(measured) > 4 * unevenMs(other) + other.toleranceMs;
}

/** An inverted wave looks like a lag of half a period, so the other edge is tried, never taken. */
export function invertedFault(pair: Pair, measured: Measurement): Fault | undefined {
  const { reference, target, edge, settings } = pair;
  if (reference.kind !== "edges" && target.kind !== "edges") return undefined;
  const edges: Edges = target.kind === "edges" ? [edge, OPPOSITE[edge]] : [OPPOSITE[edge], edge];
  const other = measurePair(pair, ...edges);
  if (!fitsBetter(other, measured, Number(settings.expectOffsetMs) || 0)) return undefined;
  if (surplusOf(pair, other, edges) !== undefined) return undefined;
  const changes = [
    ...(target.kind === "edges"
      ? [`${settings.invert ? "leave out" : "add"} ${setting("invert")}`]
      : []),
    ...(reference.kind === target.kind ? [] : [`give ${setting("edge", OPPOSITE[edge])}`]),
  ];
  return {
    kind: "inverted",
    finding: `The ${OPPOSITE[edge]} edges fit better, with a lag of ${signed(other.offsetMs)} ms.`,
    remedy:
      `If the wiring inverts the wave, or the other edge was meant, ${changes.join(" or ")}. ` +
      "If not, the lag is real.",
  };
}

/** Among many more events than the reference has, partners are found even where nothing is shared. */
function surplusOf(pair: Pair, measured: Measurement, edges: Edges): number | undefined {
  const { reference, target, settings } = pair;
  const [referenceEdge, targetEdge] = edges;
  const { toleranceMs, jitterMs, matched, startSeconds, series } = measured;
  const partnerAt = (at: number) =>
    startSeconds + series.atSeconds.at(at)! + series.lagsMs.at(at)! / 1000;
  // What the target shows before and after the run does not count.
  const during = target.events[targetEdge].seconds.filter(
    (at) => at >= partnerAt(0) && at <= partnerAt(-1),
  );
  const targetInterval = median(intervalsOf(during)) || intervalOf(target, targetEdge);
  const surplus = intervalOf(reference, referenceEdge) / targetInterval;
  if (!(surplus >= SURPLUS)) return undefined;
  // Other markers and chosen blinks may rightly stand for only some of the target's events.
  const isEven = isPeriodic(reference.events[referenceEdge].seconds, toleranceMs / 1000);
  const restAreMarked = surplus * (reference.pickedShare ?? 1) < SURPLUS;
  const mayBeSome = reference.kind !== "edges" && (!isEven || restAreMarked);
  const chance = ((2 * Math.max(toleranceMs, jitterMs)) / 1000 / targetInterval) ** (matched - 1);
  return (mayBeSome || settings.test === "blink") && chance < 1e-4 ? undefined : surplus;
}

/** Where this applies, the matches are chance, and the pair has no lag. */
export function unrelatedFault(pair: Pair, measured: Measurement): Fault | undefined {
  const { reference, target, edge } = pair;
  const surplus = measured.assessment && surplusOf(pair, measured, [edge, edge]);
  // Markers of several kinds fit badly for a reason of their own.
  const isMixed = reference.mixedMarkers !== undefined && !isComplete(measured);
  if (surplus === undefined && (!measured.isUnrelated || isMixed)) return undefined;
  const evidence =
    surplus === undefined
      ? `The target's ${nounOf(target, edge)} do not follow the reference's ${nounOf(reference, edge)}`
      : `The target has ${surplus.toFixed(1)} events for each of the reference's`;
  const kind = "unrelated";
  if (target.kind !== "edges") {
    const remedy =
      "Check that both streams saw the same events, and that these are the right channels.";
    return { kind, finding: `${evidence}, so matches prove nothing.`, remedy };
  }
  const which = reference.kind === "edges" ? "One of the two" : "It";
  const finding = `${evidence}. ${which} contains no test wave, so there is no lag and nothing was tested.`;
  return { kind, subkind: "no wave", finding, remedy: WIRING_REMEDY };
}

/** A pass that could not have been a failure is none. */
function inconclusiveFault(
  { reference, edge, settings }: Pair,
  measured: Measurement,
): Fault | undefined {
  const { toleranceMs, assessment } = measured;
  const { scatterMs, detectable, isInconclusive } = assessment!;
  const intervalMs = 1000 * intervalOf(reference, edge);
  if (detectable.changeMs > intervalMs / 2 && !isInconclusive) {
    return {
      kind: "unrelated",
      subkind: "inconclusive",
      finding: `The events are ${intervalMs.toFixed(0)} ms apart, so any lag would fit a tolerance of ${toleranceMs.toFixed(0)} ms.`,
      remedy: `Use a slower wave, or a smaller ${setting("toleranceMs")}.`,
    };
  }
  if (!isInconclusive) return undefined;
  return {
    kind: "jitter",
    subkind: "inconclusive",
    finding:
      `The measurement itself scatters by ${scatterMs.toFixed(0)} ms (SD), so an error ` +
      `below ${detectable.changeMs.toFixed(0)} ms could not have been detected. ` +
      "That is not precise enough for a pass.",
    remedy:
      settings.test === "blink"
        ? "Record more blinks, made on purpose and as similar as possible."
        : "Use a stronger wave or a higher sampling rate, or record for longer.",
  };
}

/** Bursts that keep in step with the wave give every edge the same error, which then does not show. */
function burstFault({ target, reference }: Pair, { toleranceMs }: Measurement): Fault | undefined {
  for (const { label, kind, trace } of [target, reference]) {
    const errorMs = kind === "edges" ? 1000 * usualStampErrorSeconds(trace!.stampsSeconds) : 0;
    if (!(errorMs > toleranceMs)) continue;
    return {
      kind: "jitter",
      finding: `The edges fit, but "${label}" gets its time stamps in bursts: a typical sample is ${errorMs.toFixed(1)} ms off.`,
      remedy: unevenStampsRemedy(),
    };
  }
  return undefined;
}

/** Empty on a pass. */
export function faultsOf(pair: Pair, measured: Measurement, unrelated?: Fault): Fault[] {
  if (passes(measured))
    return [burstFault(pair, measured) ?? inconclusiveFault(pair, measured) ?? []].flat();
  const foreign = foreignSide(pair);
  const { latencyMs = 0 } = provenanceOf(pair.target.stream.header);
  const isRelative = !isOnComputerClock(pair.reference.stream.header);
  const { assessment } = measured;
  return [
    foreign && {
      kind: "foreign clock" as const,
      finding: `"${foreign.label}" has time stamps from a foreign clock (not LSL's), which cannot be synchronized.`,
      remedy: FOREIGN_CLOCK_REMEDY,
    },
    unrelated ? undefined : invertedFault(pair, measured),
    unrelated ?? (isComplete(measured) ? undefined : missingFault(pair, measured)),
    ...(assessment?.showsError ? diagnoseLag(measured, assessment, { latencyMs, isRelative }) : []),
  ].filter((fault) => fault !== undefined);
}
