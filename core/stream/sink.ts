import type { StreamSpec } from "./header.js";
import type { SampleBlock } from "./samples.js";

/** Where a stream's samples go: an LSL outlet, or memory. */
export interface Sink {
  push(block: SampleBlock): void;
  close(): void;
}

export type OpenSink = (spec: StreamSpec) => Sink;
