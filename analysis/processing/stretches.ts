import type { Channels } from "../steps/step.js";

/** Samples with their stamps. */
export interface Frames {
  stampsSeconds: Float64Array;
  channels: Channels;
}

/** With steady stamps, a step that is this many periods too long has lost a sample. */
const LOST_PERIODS = 0.6;
/** Stamps that run ahead by no more than this share only show a fast clock. */
const FAST_CLOCK = 0.03;
/** Bounds what a wrongly declared rate adds up to. */
const MOST_JITTER_SECONDS = 0.4;
/** A busy sender now and then stalls for this long, where it otherwise jitters by less. */
const STALL_SECONDS = 0.05;
const JITTER_MEMORY_SECONDS = 60;
/** Stamps that go back further are on a new clock. */
const LONGEST_STEP_BACK_SECONDS = 1;

/** Finds gaps as samples come. Where stamps jitter, a pause that bursts make up for is none. */
export class GapFinder {
  gapCount = 0;
  private lastSeconds: number | undefined;
  /** How far the stamps have run ahead of the rate since they last lagged, and the most that they lately have. */
  private aheadSeconds = 0;
  private jitterSeconds = 0;
  /** What the samples that share the last stamp lasted. A spreadsheet rounds stamps to whole seconds. */
  private tiedSeconds = 0;
  private readonly fading: number;

  constructor(private readonly periodSeconds: number) {
    this.fading = Math.exp(-periodSeconds / JITTER_MEMORY_SECONDS);
  }

  /** Takes each sample's stamp in turn. */
  followsGap(seconds: number): boolean {
    const { periodSeconds, lastSeconds = seconds - periodSeconds } = this;
    const excessSeconds = seconds - lastSeconds - periodSeconds;
    this.lastSeconds = seconds;
    const allowedSeconds = 2 * this.jitterSeconds + Math.min(3 * this.jitterSeconds, STALL_SECONDS);
    const longestSeconds = LOST_PERIODS * periodSeconds + allowedSeconds + this.tiedSeconds;
    const shortestSeconds = -LONGEST_STEP_BACK_SECONDS - periodSeconds;
    const isGap = !(excessSeconds <= longestSeconds && excessSeconds >= shortestSeconds);
    const aheadSeconds = isGap ? 0 : this.aheadSeconds - excessSeconds - FAST_CLOCK * periodSeconds;
    this.aheadSeconds = Math.min(Math.max(aheadSeconds, 0), MOST_JITTER_SECONDS);
    this.jitterSeconds = Math.max(this.jitterSeconds * this.fading, this.aheadSeconds);
    this.tiedSeconds = seconds === lastSeconds ? this.tiedSeconds + periodSeconds : 0;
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
