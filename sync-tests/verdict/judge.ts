// The verdict on one pair of sides.
import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import { isOnComputerClock } from "../../core/stream/provenance.js";
import type { EdgeDirection } from "../events/edges.js";
import { overlayOf } from "../overlay.js";
import { LEAST_EVENTS, type PairResult, type SyncSettings } from "../result.js";
import type { Side } from "../sides.js";
import { FOREIGN_CLOCK_REMEDY, faultsOf, unrelatedFault } from "./faults.js";
import { withoutLag, type Measurement } from "./measure.js";
import { notesOf } from "./notes.js";
import { expectedOffsetIn, foreignSide, measurePair, nounOf, type Pair } from "./pair.js";

function describeSide(side: Side, edge: EdgeDirection): string {
  const place = side.channels.length > 0 ? ` on ${side.channels.join(", ")}` : "";
  return nounOf(side, edge) + place;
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
    ? `"${foreign.label}" has time stamps from a foreign clock (not LSL's). ${FOREIGN_CLOCK_REMEDY}`
    : settings.stamps === "raw"
      ? `Raw time stamps of two computers are on different clocks. Leave out ${setting("stamps", "raw")}.`
      : `If both ran at the same time, one has time stamps from a foreign clock (not LSL's). ${FOREIGN_CLOCK_REMEDY}`;
  throw new UserError(
    "There is nothing to check: " +
      `the time stamps of "${reference.label}" and "${target.label}" are ` +
      `${apartSeconds.toFixed(1)} s apart. ${cause}`,
  );
}

function tooFewEvents(pair: Pair, { events }: Measurement): UserError {
  const { reference, target, edge } = pair;
  const foreign = foreignSide(pair);
  const remedy = foreign
    ? `"${foreign.label}" has time stamps from a foreign clock (not LSL's). ${FOREIGN_CLOCK_REMEDY}`
    : "Record for longer, and check that the reference is the right stream and channel.";
  if (reference.kind === "edges" && reference.events[edge].seconds.length === 0) {
    return new UserError(
      `There is no verdict: the reference "${reference.label}" contains no test wave. ` +
        "Check its wiring, and that it is the right stream and channel.",
    );
  }
  return new UserError(
    `There is no verdict: "${reference.label}" has ${events} ${nounOf(reference, edge)} while ` +
      `"${target.label}" runs, and at least ${LEAST_EVENTS} events are needed. ${remedy}`,
  );
}

export function judgePair(reference: Side, target: Side, settings: SyncSettings): PairResult {
  const againstMarkers = reference.kind === "markers" || target.kind === "markers";
  const edge = settings.edge ?? (againstMarkers ? "falling" : "rising");
  const pair = { reference, target, edge, settings };
  checkOverlap(pair);
  const found = measurePair(pair);
  if (found.events < LEAST_EVENTS) throw tooFewEvents(pair, found);
  const unrelated = unrelatedFault(pair, found);
  const faults = faultsOf(pair, unrelated ? withoutLag(found) : found, unrelated);
  const hasNoLag = unrelated ?? faults.some(({ subkind }) => subkind === "no wave");
  const measured = hasNoLag ? withoutLag(found) : found;
  const known = (value: number) => (Number.isFinite(value) ? value : null);
  const { series, startSeconds, assessment } = measured;
  const common = [...series.atSeconds, ...series.unmatchedAtSeconds].sort((a, b) => a - b);
  const placesSeconds = common
    .slice(measured.beforeTarget, common.length - measured.afterTarget)
    .map((seconds) => startSeconds + seconds);
  const expected = expectedOffsetIn(pair);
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
    expectedOffsetMs:
      assessment?.expectedOffsetMs ?? (typeof expected === "number" ? expected : null),
    ...(assessment && {
      scatterMs: assessment.scatterMs,
      offsetUncertaintyMs: assessment.offsetUncertaintyMs,
      detectableErrorMs: Math.max(
        assessment.detectable.offsetMs ?? 0,
        assessment.detectable.changeMs,
      ),
      detectable: assessment.detectable,
    }),
    isRelative: !isOnComputerClock(reference.stream.header),
    method: `${describeSide(target, edge)} against ${describeSide(reference, edge)}`,
    referenceChannels: reference.channels,
    targetChannels: target.channels,
    referenceStreamId: reference.stream.id,
    targetStreamId: target.stream.id,
    faults,
    notes: notesOf(pair, measured),
    series,
    overlay: target.trace && overlayOf(target.trace, placesSeconds),
  };
}
