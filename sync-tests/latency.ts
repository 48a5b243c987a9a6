import { mean } from "../core/statistics.js";
import type { FaultKind, StreamFacts, SyncResult } from "./result.js";

/** Beside any other fault, the offset is not known to be fixed, or to be the device's. */
const HARMLESS: readonly FaultKind[] = ["fixed offset", "jitter"];

export interface LatencyCorrection {
  stream: StreamFacts;
  /** The whole of it, with what the bridge already took off. */
  latencyMs: number;
}

/** The latency that each target with a fixed offset should be given. */
export function latencyCorrections({ pairs, streams }: SyncResult): LatencyCorrection[] {
  return streams.flatMap((stream) => {
    const latenciesMs = pairs
      .filter(({ targetStreamId }) => targetStreamId === stream.id)
      .filter(({ faults }) => faults.every(({ kind }) => HARMLESS.includes(kind)))
      .flatMap(({ faults }) => faults.flatMap(({ latencyMs }) => latencyMs ?? []));
    return latenciesMs.length > 0 ? [{ stream, latencyMs: mean(latenciesMs) }] : [];
  });
}
