import type { Marker } from "../formats/export/job.js";
import { MARKER_CHANNEL } from "../formats/export/markers.js";
import { channelRoles } from "../stream/channel-kinds.js";
import { channelsOf } from "../stream/channels.js";
import { channelNumbers } from "../stream/samples.js";
import { TriggerCodes } from "../stream/trigger-codes.js";
import type { Run } from "./run.js";
import type { PlacedSignal } from "./timing.js";

/** A channel that changes more often holds a counter or noise, and would bury the real events. */
const MAX_CODES = 100_000;

/**
 * The codes in a signal's trigger channels, as markers such as `Trigger/5`. The label keeps them
 * apart from other channels' codes, and from a marker stream that repeats them.
 */
export async function triggerMarkers(
  run: Pick<Run, "warn">,
  { grid: { signal }, isEeg = [] }: PlacedSignal & { isEeg?: boolean[] },
): Promise<Marker[]> {
  const { header, id: streamId, title } = signal.stream;
  const roles = channelRoles(header);
  const triggers = channelsOf(header).flatMap(({ label, type }, channel) => {
    // A marker column's events are among the recording's markers already.
    if (roles[channel] !== "code" || isEeg[channel] || type === MARKER_CHANNEL.type) return [];
    const markers: Marker[] = [];
    const codes = new TriggerCodes((seconds, code) => {
      if (markers.length <= MAX_CODES && Number.isFinite(seconds))
        markers.push({ seconds, text: `${label}/${code}`, flag: undefined, streamId });
    });
    return { label, channel, markers, codes };
  });
  if (triggers.length === 0) return [];
  for await (const { stampsSeconds, values } of signal.read("borrowed")) {
    for (const { channel, codes } of triggers)
      codes.add(stampsSeconds, channelNumbers(values, header.channelCount, channel));
  }
  return triggers.flatMap(({ label, markers, codes }) => {
    if (codes.isAnalog) return [];
    if (markers.length <= MAX_CODES) return markers;
    run.warn(
      `The channel "${label}" of ${title} changes more than ${MAX_CODES} times, so its codes are not in events.tsv.`,
    );
    return [];
  });
}
