import type { Sampling } from "../../core/sampling/sampling.js";
import { restamper } from "../../core/sampling/smoothing.js";
import type { Channels } from "../steps/step.js";

/** Samples with their stamps. */
export interface Frames {
  stampsSeconds: Float64Array;
  channels: Channels;
}

/** Block by block, puts a stored stream's outliers in line and gives the places after its breaks. */
export function knownBreaks(sampling: Sampling): (stampsSeconds: Float64Array) => number[] {
  const putInLine = restamper(sampling.outliers);
  const ahead = [...sampling.gaps, ...sampling.jumps]
    .map(({ sample }) => sample)
    .sort((a, b) => b - a);
  let passed = 0;
  return (stampsSeconds) => {
    putInLine(stampsSeconds);
    const places: number[] = [];
    while ((ahead.at(-1) ?? Infinity) < passed + stampsSeconds.length)
      places.push(ahead.pop()! - passed);
    passed += stampsSeconds.length;
    return places;
  };
}

/** The places in a block before which one of these channels begins or ceases to hold numbers. */
export function changesOfPresence(
  channels: Channels,
  werePresent: readonly boolean[],
): Set<number> {
  const places = new Set<number>();
  channels.forEach((signal, channel) => {
    let isPresent = werePresent[channel];
    for (let index = 0; index < signal.length; index++) {
      if (Number.isFinite(signal[index]) === isPresent) continue;
      isPresent = Number.isFinite(signal[index]);
      places.add(index);
    }
  });
  return places;
}

export function sliceFrames({ stampsSeconds, channels }: Frames, from: number, to: number): Frames {
  return {
    stampsSeconds: stampsSeconds.subarray(from, to),
    channels: channels.map((signal) => signal.subarray(from, to)),
  };
}
