import type { StreamSpec } from "../../core/stream/header.js";
import type { Channels } from "../steps/step.js";
import type { Frames } from "./stretches.js";

/** Samples of one of a derivation's outputs, which is given by its index. */
export type OutputFrames = Frames & { output: number };

/** Works through one stretch that has no gap. */
export interface StretchWorker {
  push(frames: Frames): OutputFrames[];
  end(): OutputFrames[];
}

/** One way of making new streams from a stream. */
export interface Derivation {
  outputs: StreamSpec[];
  /** What it does, for the user. */
  description: string;
  /** The channels that it computes with. A stretch also ends where one turns to NaN or back. */
  channels: number[];
  /** A shorter stretch does not get the full treatment. */
  leastSamples: number;
  /** Makes the channels that it works on from the source's, each sample by itself. */
  convert?(channels: Channels): Channels;
  /** `present` are those of `channels` that hold numbers in this stretch. */
  begin(present: number[]): StretchWorker;
  /** What it has found so far, by names that carry their unit. */
  findings?(): Record<string, number>;
}

/** What a derivation is planned for. */
export interface Source {
  spec: StreamSpec;
  rateHz: number;
  /** The derived streams' names begin with it. */
  name: string;
}
