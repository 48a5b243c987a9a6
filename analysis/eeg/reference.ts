import { lengthOf, noSamples, type Channels, type FilterFactory } from "../steps/step.js";

function lessAverage(channels: Channels): Channels {
  const sums = new Float64Array(lengthOf(channels));
  for (const signal of channels) {
    for (let index = 0; index < sums.length; index++) sums[index]! += signal[index]!;
  }
  return channels.map((signal) => {
    const referenced = new Float64Array(sums.length);
    for (let index = 0; index < sums.length; index++) {
      referenced[index] = signal[index]! - sums[index]! / channels.length;
    }
    return referenced;
  });
}

/** Takes the mean of all channels off each, sample by sample. A channel alone has no reference. */
export const commonAverage: FilterFactory = (channelCount) => ({
  push: channelCount > 1 ? lessAverage : (alone) => alone.map((signal) => signal.map(() => NaN)),
  end: () => noSamples(channelCount),
});
