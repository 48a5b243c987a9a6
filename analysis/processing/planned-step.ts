import type { XmlTree } from "../../core/stream/xml.js";
import { firFilter } from "../filters/fir.js";
import { BATCH_SHARE } from "../steps/centred.js";
import type { FilterFactory } from "../steps/step.js";

/** A step with its settings fixed, and what is to be said of it. */
export interface PlannedStep {
  make: FilterFactory;
  description: string;
  /** Its `name` and settings, for the header. */
  record: XmlTree;
  /** The most samples that it holds back. */
  waitSamples: number;
  /** How late its output is, for a filter that does not look ahead. */
  delaySamples?: number;
  leastSamples?: number;
}

export function plannedFir(
  kernel: Float64Array,
  description: string,
  record: XmlTree,
): PlannedStep {
  return {
    make: firFilter(kernel),
    description,
    record: { ...record, taps: kernel.length, window: "hamming", phase: "zero" },
    waitSamples: Math.ceil(((1 + BATCH_SHARE) * (kernel.length - 1)) / 2),
  };
}
