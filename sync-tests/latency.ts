import { mean } from "../core/statistics.js";
import {
  expectedOffsetOf,
  type FaultKind,
  type PairResult,
  type StreamFacts,
  type SyncResult,
} from "./result.js";

/** Beside any other fault, the offset is not known to be fixed, or to be the device's. */
const HARMLESS: readonly FaultKind[] = ["fixed offset", "jitter"];
/** A blink's peak in the EEG and its dropout in gaze lie this far apart by nature, or less. */
const BLINK_UNCERTAINTY_MS = 60;

export interface LatencyCorrection {
  stream: StreamFacts;
  /** The whole of it, with what the bridge already took off. */
  latencyMs: number;
  uncertaintyMs: number;
  /** The name of its stream. */
  reference: string;
  /** Either side was an emulator. Not every emulated target can be recognized, but its reference may be. */
  emulated?: boolean;
}

function measure(
  pair: PairResult,
  stream: StreamFacts,
  { settings, streams }: SyncResult,
): LatencyCorrection[] {
  const { offsetMs, jitterMs, offsetUncertaintyMs, faults } = pair;
  const expected = expectedOffsetOf(settings);
  const isBlink = settings.test === "blink";
  if (pair.isRelative || offsetMs === null || expected === "auto") return [];
  if (faults.some(({ kind, subkind }) => subkind ?? !HARMLESS.includes(kind))) return [];
  // Where blinks show no fault, their figure is no better than the latency in use.
  if (isBlink && !faults.some(({ kind }) => kind === "fixed offset")) return [];
  const reference = streams.find(({ id }) => id === pair.referenceStreamId);
  const referenceMs = reference?.latencyMeasured?.uncertaintyMs ?? reference?.resolutionMs ?? 0;
  // A clock fit's error changes slowly, so it does not average out as the scatter of blinks does.
  const ownMs = Math.max(offsetUncertaintyMs ?? 0, isBlink ? 0 : (jitterMs ?? 0));
  // Rounding to samples, by each second's edit or by a marker, can be in step with a 1 Hz wave.
  const editMs = stream.compensation === "per-second" ? 500 / stream.nominalRateHz : 0;
  const roundingMs = editMs + (stream.resolutionMs ?? 0);
  return [
    {
      stream,
      latencyMs: (stream.latencyMs ?? 0) + offsetMs - mean([expected].flat()),
      uncertaintyMs: ownMs + roundingMs + referenceMs + (isBlink ? BLINK_UNCERTAINTY_MS : 0),
      reference: reference?.name ?? pair.reference,
      emulated: stream.emulated || reference?.emulated,
    },
  ];
}

/** The latency of each target that was measured against the computer's clock. */
export function latencyCorrections(result: SyncResult): LatencyCorrection[] {
  return result.streams.flatMap((stream) =>
    result.pairs
      .filter(({ targetStreamId }) => targetStreamId === stream.id)
      .flatMap((pair) => measure(pair, stream, result))
      .toSorted((a, b) => a.uncertaintyMs - b.uncertaintyMs)
      .slice(0, 1),
  );
}
