import { SampleQueue } from "./sample-queue.js";
import { joinChannels, lengthOf, noSamples, type Channels, type FilterFactory } from "./step.js";

function fadeIn(fresh: Float64Array, earlier: Float64Array, weights: Float64Array): void {
  for (let index = 0; index < earlier.length; index++) {
    fresh[index] = earlier[index]! + weights[index]! * (fresh[index]! - earlier[index]!);
  }
}

/**
 * Runs `correct` on windows of two hops that overlap by half, and fades from each into the next, so
 * that no seam shows. The last window ends with the stretch. `correct` returns arrays of its own.
 */
export function windowed(
  hopSamples: number,
  correct: (window: Channels) => Channels,
): FilterFactory {
  const windowSamples = 2 * hopSamples;
  const weights = Float64Array.from(
    { length: hopSamples },
    (_, index) => Math.sin((Math.PI * (index + 0.5)) / windowSamples) ** 2,
  );
  return (channelCount) => {
    /** Begins with the window that was corrected last. */
    const queue = new SampleQueue(channelCount);
    /** That window's second half. */
    let pending: Channels | undefined;
    const blended = (fresh: Channels): Channels => {
      pending?.forEach((earlier, channel) => fadeIn(fresh[channel]!, earlier, weights));
      return fresh;
    };
    return {
      push(channels) {
        queue.add(channels);
        const parts: Channels[] = [];
        while (queue.length >= windowSamples + (pending ? hopSamples : 0)) {
          if (pending) queue.drop(hopSamples);
          const corrected = blended(correct(queue.view(0, windowSamples)));
          parts.push(corrected.map((signal) => signal.subarray(0, hopSamples)));
          pending = corrected.map((signal) => signal.subarray(hopSamples));
        }
        return joinChannels(channelCount, parts);
      },
      end() {
        const all = queue.view(0, queue.length);
        if (!pending) return lengthOf(all) > 0 ? correct(all) : noSamples(channelCount);
        const extra = queue.length - windowSamples;
        if (extra === 0) return pending;
        const corrected = correct(queue.view(extra, queue.length));
        return blended(corrected.map((signal) => signal.subarray(hopSamples - extra)));
      },
    };
  };
}
