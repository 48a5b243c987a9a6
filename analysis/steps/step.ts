import { joinNumbers } from "../../core/stream/samples.js";

/** One array for each channel, all of one length. */
export type Channels = Float64Array[];

/**
 * Processes one unbroken stretch of signal, and never changes what it is given. Its nth sample out
 * belongs to its nth sample in: a step that looks ahead answers later, instead of shifting the signal.
 */
export interface SignalFilter {
  push(channels: Channels): Channels;
  /** The samples that it still holds. */
  end(): Channels;
}

export type FilterFactory = (channelCount: number) => SignalFilter;

export function lengthOf(channels: Channels): number {
  return channels[0]?.length ?? 0;
}

export function noSamples(channelCount: number): Channels {
  return Array.from({ length: channelCount }, () => new Float64Array(0));
}

export function joinChannels(channelCount: number, parts: readonly Channels[]): Channels {
  if (parts.length === 1) return parts[0]!;
  return Array.from({ length: channelCount }, (_, channel) =>
    joinNumbers(parts.map((part) => part[channel]!)),
  );
}

export function inSeries(makers: readonly FilterFactory[]): FilterFactory {
  return (channelCount) => {
    const steps = makers.map((make) => make(channelCount));
    return {
      push: (channels) => steps.reduce((signal, step) => step.push(signal), channels),
      end: () =>
        steps.reduce(
          (signal, step) => joinChannels(channelCount, [step.push(signal), step.end()]),
          noSamples(channelCount),
        ),
    };
  };
}

/** Runs a step over a whole signal that has no gaps. */
export function applyFilter(make: FilterFactory, channels: Channels): Channels {
  const step = make(channels.length);
  return joinChannels(channels.length, [step.push(channels), step.end()]);
}
