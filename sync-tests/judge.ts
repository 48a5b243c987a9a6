// The verdict on one pair of sides.
import { UserError } from "../core/errors.js";
import type { EdgeDirection } from "./events/edges.js";
import { intervalsOf } from "./events/trace.js";
import { median } from "../core/statistics.js";
import { provenanceOf } from "../core/stream/provenance.js";
import { diagnoseLag, signed } from "./diagnose.js";
import { isComplete, isWithinTolerance, measure, type Measurement } from "./measure.js";
import { overlayOf } from "./overlay.js";
import { isPeriodic, scatterOf } from "./pattern.js";
import {
  LEAST_EVENTS,
  expectedOffsetOf,
  type Fault,
  type PairResult,
  type SyncSettings,
} from "./result.js";
import type { Side } from "./sides.js";

/** A dropout farther than this from where its blink is expected belongs to something else. */
const BLINK_REACH_SECONDS = 0.35;
/** A target with this many times the reference's events does not show the same wave. */
const SURPLUS = 1.8;
const OPPOSITE = { rising: "falling", falling: "rising" } as const;

interface Pair {
  reference: Side;
  target: Side;
  edge: EdgeDirection;
  settings: SyncSettings;
}

function measurePair(pair: Pair, referenceEdge = pair.edge, targetEdge = pair.edge): Measurement {
  const { reference, target, settings } = pair;
  const isBlink = settings.test === "blink";
  const resolutionSeconds = reference.resolutionSeconds + target.resolutionSeconds;
  const expectOffsetMs = expectedOffsetOf(settings);
  return measure({
    references: reference.events[referenceEdge],
    targets: target.events[targetEdge],
    targetSpanSeconds: target.spanSeconds,
    stampErrorOf: (referenceSeconds, targetSeconds) =>
      (target.stampErrorsSeconds?.get(targetSeconds) ?? 0) -
      (reference.stampErrorsSeconds?.get(referenceSeconds) ?? 0),
    of: isBlink ? "blink" : "edge",
    expectOffsetMs,
    toleranceMs: settings.toleranceMs ?? resolutionSeconds * 1000,
    expectedLagSeconds: expectOffsetMs === "auto" ? 0 : expectOffsetMs / 1000,
    resolutionSeconds: Math.max(resolutionSeconds, 0.002),
    reachSeconds: isBlink ? BLINK_REACH_SECONDS : undefined,
  });
}

function nounOf(side: Side, edge: EdgeDirection): string {
  return side.kind === "edges" ? `${edge} edges` : side.kind;
}

function describeSide(side: Side, edge: EdgeDirection): string {
  const place = side.channels.length > 0 ? ` on ${side.channels.join(", ")}` : "";
  return nounOf(side, edge) + place;
}

const FOREIGN_CLOCK_REMEDY =
  "Have its sender stamp with LSL's local_clock(), or leave the stamping to LSL, and record again.";

function foreignSide({ reference, target }: Pair): Side | undefined {
  return [target, reference].find(({ stream }) => stream.onForeignClock);
}

function checkOverlap(pair: Pair): void {
  const { reference, target, settings } = pair;
  const empty = [reference, target].find(({ stream }) => stream.sampleCount === 0);
  if (empty) throw new UserError(`"${empty.label}" has no samples. Name another stream.`);
  const shiftSeconds = (Number(settings.expectOffsetMs) || 0) / 1000;
  const apartSeconds = Math.max(
    target.spanSeconds[0] - shiftSeconds - reference.spanSeconds[1],
    reference.spanSeconds[0] + shiftSeconds - target.spanSeconds[1],
  );
  if (apartSeconds <= 0) return;
  const foreign = foreignSide(pair);
  const cause = foreign
    ? `"${foreign.label}" is stamped on a foreign clock. ${FOREIGN_CLOCK_REMEDY}`
    : settings.stamps === "raw"
      ? "Raw stamps of two hosts are on different clocks. Leave out --stamps raw."
      : `If both ran at once, one is stamped on a foreign clock. ${FOREIGN_CLOCK_REMEDY}`;
  throw new UserError(
    `There is nothing to judge: the stamps of "${reference.label}" and "${target.label}" ` +
      `lie ${apartSeconds.toFixed(1)} s apart. ${cause}`,
  );
}

function tooFewEvents(pair: Pair, { events }: Measurement): UserError {
  const { reference, target, edge } = pair;
  const foreign = foreignSide(pair);
  const remedy = foreign
    ? `"${foreign.label}" is stamped on a foreign clock. ${FOREIGN_CLOCK_REMEDY}`
    : "Record for longer, and check that the reference is the right stream and channel.";
  return new UserError(
    `There is no verdict: "${reference.label}" has ${events} ${nounOf(reference, edge)} while ` +
      `"${target.label}" runs, and at least ${LEAST_EVENTS} events are needed. ${remedy}`,
  );
}

function missingFault({ reference, target, edge }: Pair, { events, matched }: Measurement): Fault {
  const kind = "missing events";
  if (target.events[edge].length === 0) {
    return {
      kind,
      finding: `No ${nounOf(target, edge)} were found in the target.`,
      remedy: "Check the wiring, and that this is the channel which carries the signal.",
    };
  }
  return {
    kind,
    finding: `Only ${matched} of the reference's ${events} events are matched; 90 % must be.`,
    remedy: reference.mixedMarkers
      ? `The markers have several values: ${reference.mixedMarkers}. Pick one with --marker.`
      : "Look for gaps in the target, and check that its signal is strong and lasts the whole run.",
  };
}

function fitsBetter(other: Measurement, measured: Measurement, expectedMs: number): boolean {
  if (!isComplete(other)) return false;
  const unevenMs = ({ series }: Measurement) => scatterOf(intervalsOf(series.lagsMs));
  const errorMs = ({ offsetMs }: Measurement) => Math.abs(offsetMs - expectedMs);
  // Where any offset is accepted, an edge that is merely sharper is within tolerance too.
  if (isWithinTolerance(other) && !(errorMs(other) > errorMs(measured))) return true;
  if (unevenMs(other) > 2 * unevenMs(measured) + other.toleranceMs / 2) return false;
  const isNearer =
    errorMs(other) < errorMs(measured) / 4 && other.maxErrorMs < measured.maxErrorMs / 2;
  return isNearer || unevenMs(measured) > 4 * unevenMs(other) + other.toleranceMs;
}

/** An inverted wave looks like a lag of half a period, so the other edge is tried, never taken. */
function invertedFault(pair: Pair, measured: Measurement): Fault | undefined {
  const { reference, target, edge, settings } = pair;
  if (reference.kind !== "edges" && target.kind !== "edges") return undefined;
  const other =
    target.kind === "edges"
      ? measurePair(pair, edge, OPPOSITE[edge])
      : measurePair(pair, OPPOSITE[edge], edge);
  if (!fitsBetter(other, measured, Number(settings.expectOffsetMs) || 0)) return undefined;
  const flags = [
    ...(target.kind === "edges" ? [settings.invert ? "leave out --invert" : "add --invert"] : []),
    ...(reference.kind === target.kind ? [] : [`give --edge ${OPPOSITE[edge]}`]),
  ];
  return {
    kind: "inverted",
    finding: `The ${OPPOSITE[edge]} edges fit better, with a lag of ${signed(other.offsetMs)} ms.`,
    remedy:
      `If the wiring inverts the wave, or the other edge was meant, ${flags.join(" or ")}. ` +
      "If not, the lag is real.",
  };
}

function intervalOf(side: Side, edge: EdgeDirection): number {
  return median(intervalsOf(side.events[edge]));
}

/** Among many more events than the reference has, partners are found even where nothing is shared. */
function unrelatedFault(pair: Pair, measured: Measurement): Fault | undefined {
  const { reference, target, edge, settings } = pair;
  const { toleranceMs, matched, startSeconds, series } = measured;
  const partnerAt = (at: number) =>
    startSeconds + series.atSeconds.at(at)! + series.lagsMs.at(at)! / 1000;
  // What the target shows before and after the run does not count.
  const during = target.events[edge].filter((at) => at >= partnerAt(0) && at <= partnerAt(-1));
  const targetInterval = median(intervalsOf(during)) || intervalOf(target, edge);
  const surplus = intervalOf(reference, edge) / targetInterval;
  if (!(surplus >= SURPLUS)) return undefined;
  // Other markers and chosen blinks may rightly stand for only some of the target's events.
  const isEven = isPeriodic(reference.events[edge], toleranceMs / 1000);
  const restAreMarked = surplus * (reference.pickedShare ?? 1) < SURPLUS;
  const mayBeSome = reference.kind !== "edges" && (!isEven || restAreMarked);
  const chance = ((2 * toleranceMs) / 1000 / targetInterval) ** (matched - 1);
  if ((mayBeSome || settings.test === "blink") && chance < 1e-4) return undefined;
  return {
    kind: "unrelated",
    finding: `The target has ${surplus.toFixed(1)} events for each of the reference's, so matches prove nothing.`,
    remedy: "Check that one generator feeds both, and that these are the channels which carry it.",
  };
}

function faultsOf(pair: Pair, measured: Measurement): Fault[] {
  const unrelated = unrelatedFault(pair, measured);
  if (isComplete(measured) && isWithinTolerance(measured)) return unrelated ? [unrelated] : [];
  const foreign = foreignSide(pair);
  const hasLag = measured.matched >= LEAST_EVENTS && !unrelated;
  const { latencyMs = 0 } = provenanceOf(pair.target.stream.header);
  return [
    foreign && {
      kind: "foreign clock" as const,
      finding: `"${foreign.label}" is stamped on a foreign clock, which cannot be synchronized.`,
      remedy: FOREIGN_CLOCK_REMEDY,
    },
    unrelated ?? invertedFault(pair, measured),
    isComplete(measured) ? undefined : missingFault(pair, measured),
    ...(hasLag && !isWithinTolerance(measured) ? diagnoseLag(measured, latencyMs) : []),
  ].filter((fault) => fault !== undefined);
}

function notesOf(pair: Pair, measured: Measurement): string[] {
  const { reference, target, edge, settings } = pair;
  const notes: string[] = [];
  const resolutionSeconds = reference.resolutionSeconds + target.resolutionSeconds;
  if (isPeriodic(reference.events[edge], Math.max(resolutionSeconds, 0.002))) {
    notes.push(
      `The events are periodic, so an offset of whole periods (${intervalOf(reference, edge).toFixed(3)} s) ` +
        "cannot show. A coded wave (--wave coded) can show it.",
    );
  }
  const foreign = foreignSide(pair);
  if (foreign && isWithinTolerance(measured)) {
    notes.push(
      `"${foreign.label}" is stamped on a foreign clock, so this may not hold in another recording.`,
    );
  }
  if (measured.toleranceMs === 0) {
    notes.push("Neither stream declares a resolution, so the tolerance is 0. Give --tolerance-ms.");
  }
  const isAuto = expectedOffsetOf(settings) === "auto";
  if (isAuto && Math.abs(measured.offsetMs) > measured.toleranceMs) {
    notes.push(
      `The offset of ${signed(measured.offsetMs)} ms was accepted as it is: only its constancy ` +
        "was judged. Give --expect-offset-ms to judge it too.",
    );
    const inverted = invertedFault(pair, measured);
    if (inverted && isWithinTolerance(measured))
      notes.push(`${inverted.finding} ${inverted.remedy}`);
  }
  const lengthOf = (seconds: number[]) => seconds.at(-1)! - seconds[0]!;
  const judgedSeconds = lengthOf(measured.series.atSeconds);
  for (const [role, side] of Object.entries({ reference, target })) {
    const runSeconds = lengthOf(side.events[edge]);
    if (!(judgedSeconds < 0.8 * runSeconds - 2 * intervalOf(reference, edge))) continue;
    notes.push(
      `Only ${judgedSeconds.toFixed(0)} s were judged, of the ${runSeconds.toFixed(0)} s in which the ${role} has events.`,
    );
  }
  return notes;
}

export function judgePair(reference: Side, target: Side, settings: SyncSettings): PairResult {
  const againstMarkers = reference.kind === "markers" || target.kind === "markers";
  const edge = settings.edge ?? (againstMarkers ? "falling" : "rising");
  const pair = { reference, target, edge, settings };
  checkOverlap(pair);
  const measured = measurePair(pair);
  if (measured.events < LEAST_EVENTS) throw tooFewEvents(pair, measured);
  const faults = faultsOf(pair, measured);
  const known = (value: number) => (Number.isFinite(value) ? value : null);
  const { series, startSeconds } = measured;
  const common = [...series.atSeconds, ...series.unmatchedAtSeconds].sort((a, b) => a - b);
  const placesSeconds = common.map((seconds) => startSeconds + seconds);
  return {
    reference: reference.label,
    target: target.label,
    events: measured.events,
    matched: measured.matched,
    offsetMs: known(measured.offsetMs),
    jitterMs: known(measured.jitterMs),
    driftPpm: known(measured.driftPpm),
    maxErrorMs: known(measured.maxErrorMs),
    verdict: faults.length === 0 ? "pass" : "fail",
    spreadMs: known(measured.spreadMs),
    toleranceMs: measured.toleranceMs,
    expectedOffsetMs: known(measured.expectedOffsetMs),
    method: `${describeSide(target, edge)} against ${describeSide(reference, edge)}`,
    referenceChannels: reference.channels,
    targetChannels: target.channels,
    targetStreamId: target.stream.id,
    faults,
    notes: notesOf(pair, measured),
    series,
    overlay: target.trace && overlayOf(target.trace, placesSeconds),
  };
}
