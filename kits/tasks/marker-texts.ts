import type { SampleBlock } from "../../core/stream/samples.js";

const MAX_MARKER_CHARACTERS = 80;

/** For display: the first channel of each sample, shortened. */
export function markersOf({
  stampsSeconds,
  values,
}: SampleBlock): { text: string; stampSeconds: number }[] {
  const channelCount = values.length / stampsSeconds.length;
  return Array.from(stampsSeconds, (stampSeconds, at) => ({
    text: String(values[at * channelCount]).slice(0, MAX_MARKER_CHARACTERS),
    stampSeconds,
  }));
}
