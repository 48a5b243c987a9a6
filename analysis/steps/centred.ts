import { SampleQueue } from "./sample-queue.js";
import { noSamples, type Channels, type FilterFactory } from "./step.js";

/** Waiting for this share of its reach spares a long filter from running for every sample. */
export const BATCH_SHARE = 1 / 8;

/** Samples `from` up to `to`. Beyond its ends the signal is mirrored about its first and last sample. */
export function mirrored(signal: Float64Array, from: number, to: number): Float64Array {
  if (from >= 0 && to <= signal.length) return signal.subarray(from, to);
  const period = Math.max(2 * (signal.length - 1), 1);
  const extended = new Float64Array(to - from);
  for (let index = from; index < to; index++) {
    const place = Math.abs(index) % period;
    extended[index - from] = signal[place < signal.length ? place : period - place]!;
  }
  return extended;
}

/**
 * A step whose output depends on `reach` samples to each side. `inner` gets a piece of one channel,
 * and returns the results for all but its first and last `reach` samples.
 */
export function centred(
  reach: number,
  inner: (piece: Float64Array) => Float64Array,
): FilterFactory {
  return (channelCount) => {
    const queue = new SampleQueue(channelCount);
    let answered = 0;
    const answerUpTo = (end: number): Channels => {
      const results = queue
        .view(0, queue.length)
        .map((signal) => inner(mirrored(signal, answered - reach, end + reach)));
      answered = Math.min(end, reach);
      queue.drop(end - answered);
      return results;
    };
    return {
      push(channels) {
        queue.add(channels);
        const end = queue.length - reach;
        return end - answered > BATCH_SHARE * reach ? answerUpTo(end) : noSamples(channelCount);
      },
      end: () => (queue.length > answered ? answerUpTo(queue.length) : noSamples(channelCount)),
    };
  };
}
