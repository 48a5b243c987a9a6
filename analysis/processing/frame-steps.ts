import { SampleQueue } from "../steps/sample-queue.js";
import { lengthOf, type Channels, type FilterFactory } from "../steps/step.js";
import type { StretchWorker } from "./derivation.js";
import type { Frames } from "./stretches.js";

/** A step over whole samples: stamps and all channels. */
export interface FrameStep {
  push(frames: Frames): Frames;
  end(): Frames;
}

function framesOf([stampsSeconds, ...channels]: Channels): Frames {
  return { stampsSeconds: stampsSeconds!, channels };
}

/** Runs a step on some channels. The stamps and the other channels wait for it, and are not touched. */
export function onChannels(
  make: FilterFactory,
  chosen: readonly number[],
  channelCount: number,
): FrameStep {
  const step = make(chosen.length);
  const others = [...Array(channelCount).keys()].filter((channel) => !chosen.includes(channel));
  const waiting = new SampleQueue(1 + others.length);
  const release = (results: Channels): Frames => {
    const ready = framesOf(waiting.take(chosen.length > 0 ? lengthOf(results) : waiting.length));
    const channels: Channels = [];
    others.forEach((channel, index) => (channels[channel] = ready.channels[index]!));
    chosen.forEach((channel, index) => (channels[channel] = results[index]!));
    return { stampsSeconds: ready.stampsSeconds, channels };
  };
  return {
    push({ stampsSeconds, channels }) {
      waiting.add([stampsSeconds, ...others.map((channel) => channels[channel]!)]);
      return release(
        chosen.length > 0 ? step.push(chosen.map((channel) => channels[channel]!)) : [],
      );
    },
    end: () => release(step.end()),
  };
}

/** Changes each sample by itself. */
export function eachFrame(change: (frames: Frames) => Frames, channelCount: number): FrameStep {
  const none = framesOf(new SampleQueue(1 + channelCount).take(0));
  return { push: change, end: () => change(none) };
}

function largest(values: Float64Array): number {
  return values.reduce((best, value) =>
    Math.abs(value) > Math.abs(best) || Number.isNaN(best) ? value : best,
  );
}

/**
 * Keeps the first sample of every `factor`. A channel of `pulses`, such as a trigger, gets the largest
 * value among the samples nearest to the kept one, so that no short pulse is lost.
 */
export function keepOneIn(
  factor: number,
  pulses: readonly number[],
  channelCount: number,
): FrameStep {
  const queue = new SampleQueue(1 + channelCount);
  const before = Math.floor(factor / 2);
  /** The place in the queue of the next sample to keep. */
  let next = 0;
  const keep = (isEnd: boolean): Frames => {
    const needed = isEnd ? 1 : factor - before;
    const places: number[] = [];
    // The last sample that is kept waits, as it also stands for those after it at the end.
    const spare = isEnd || pulses.length === 0 ? 0 : before + 1;
    for (; next + needed + spare <= queue.length; next += factor) places.push(next);
    const kept = queue.view(0, queue.length).map((values, row) =>
      Float64Array.from(places, (place) => {
        if (!pulses.includes(row - 1)) return values[place]!;
        const to = isEnd && place === places.at(-1) ? values.length : place - before + factor;
        return largest(values.subarray(Math.max(place - before, 0), to));
      }),
    );
    const spent = Math.min(Math.max(next - before, 0), queue.length);
    queue.drop(spent);
    next -= spent;
    return framesOf(kept);
  };
  return {
    push({ stampsSeconds, channels }) {
      queue.add([stampsSeconds, ...channels]);
      return keep(false);
    },
    end: () => keep(true),
  };
}

/** Steps in series, as the maker of one stream. */
export function seriesWorker(steps: readonly FrameStep[]): StretchWorker {
  const through = (frames: Frames, from: number): Frames =>
    steps.slice(from).reduce((signal, step) => step.push(signal), frames);
  return {
    push: (frames) => [{ output: 0, ...through(frames, 0) }],
    end: () => steps.map((step, index) => ({ output: 0, ...through(step.end(), index + 1) })),
  };
}
