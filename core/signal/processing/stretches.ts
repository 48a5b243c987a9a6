import type { Channels } from "../steps/step.js";

/** Samples with their stamps. */
export interface Frames {
  stampsSeconds: Float64Array;
  channels: Channels;
}

/** With steady stamps, a step that is this many periods too long has lost a sample. */
const LOST_PERIODS = 0.6;
/** A step that is this many periods too short shows that the stamps jitter. */
const JITTER_PERIODS = 0.2;
const JITTER_ALLOWANCE = 3;
const JITTER_MEMORY_SECONDS = 60;
/** Stamps that go back further are on a new clock. */
const LONGEST_STEP_BACK_SECONDS = 1;

/** Finds gaps as samples come. Where stamps jitter, a pause that bursts make up for is none. */
export class GapFinder {
  gapCount = 0;
  private lastSeconds: number | undefined;
  /** How far the present burst has run ahead of the rate, and the most that one lately has. */
  private aheadSeconds = 0;
  private jitterSeconds = 0;
  private readonly fading: number;

  constructor(private readonly periodSeconds: number) {
    this.fading = Math.exp(-periodSeconds / JITTER_MEMORY_SECONDS);
  }

  /** Takes each sample's stamp in turn. */
  followsGap(seconds: number): boolean {
    const { periodSeconds, lastSeconds = seconds - periodSeconds } = this;
    const excessSeconds = seconds - lastSeconds - periodSeconds;
    this.lastSeconds = seconds;
    const longestSeconds = LOST_PERIODS * periodSeconds + JITTER_ALLOWANCE * this.jitterSeconds;
    const shortestSeconds = -LONGEST_STEP_BACK_SECONDS - periodSeconds;
    const isGap = !(excessSeconds <= longestSeconds && excessSeconds >= shortestSeconds);
    const isAhead = !isGap && excessSeconds < -JITTER_PERIODS * periodSeconds;
    this.aheadSeconds = isAhead ? this.aheadSeconds - excessSeconds : 0;
    this.jitterSeconds = Math.max(this.jitterSeconds * this.fading, this.aheadSeconds);
    if (isGap) this.gapCount++;
    return isGap;
  }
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
