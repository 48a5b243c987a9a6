import type { StreamSpec } from "../stream/header.js";
import { canDropSamples } from "../stream/provenance.js";
import { isMarkerStream } from "../stream/stream-kinds.js";
import { keepsItsRate } from "./limits.js";
import { placeRun, type EvenRun } from "./outliers.js";

export function canBeSmoothed(header: StreamSpec, rateHz: number | null): boolean {
  return (
    !isMarkerStream({ header }) &&
    !canDropSamples(header) &&
    keepsItsRate(header.nominalRateHz, rateHz)
  );
}

/**
 * Returns what overwrites a stream's stamps, block by block and in order. Given a `Sampling`'s
 * stretches it smooths all stamps, and given its outliers it puts only those in line.
 */
export function restamper(runs: readonly EvenRun[]): (stampsSeconds: Float64Array) => void {
  let [next, sample] = [0, 0];
  return (stampsSeconds) => {
    const end = sample + stampsSeconds.length;
    for (let run = runs[next]; run && run.sample < end; run = runs[++next]) {
      placeRun(stampsSeconds, run, sample);
      if (run.sample + run.count > end) break;
    }
    sample = end;
  };
}
