import { SLOWEST_SIGNAL_HZ } from "../../../core/sampling/limits.js";
import { isEegStream, isTimingStream } from "../../../core/stream/stream-kinds.js";

interface Described {
  name: string;
  type: string;
  format: string;
  channelCount: number;
  nominalRateHz: number;
}

/** The signals worth a plot, EEG first. A bridge names its lesser streams after its main one. */
export function mainStreams<Stream extends Described>(streams: readonly Stream[]): Stream[] {
  const isEeg = (stream: Stream) => Number(isEegStream(stream));
  const numeric = streams.filter((stream) => stream.format !== "string" && !isTimingStream(stream));
  const fast = numeric.filter(({ nominalRateHz }) => nominalRateHz >= SLOWEST_SIGNAL_HZ);
  const signals = fast.length > 0 ? fast : numeric;
  return signals
    .filter(({ name }) => !signals.some((other) => name.startsWith(`${other.name}-`)))
    .sort((a, b) => isEeg(b) - isEeg(a) || b.channelCount - a.channelCount);
}
