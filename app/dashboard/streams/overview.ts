// Which streams and channels stand for a recording where all share one plot, live or stored.
import { channelKinds } from "../../../core/stream/channel-kinds.js";
import { channelsOf } from "../../../core/stream/channels.js";
import type { StreamSpec } from "../../../core/stream/header.js";
import { gazeChannels } from "../../../core/stream/stream-kinds.js";
import type { PlottedChannel } from "../state.js";

const MOST_EEG_CHANNELS = 64;
const MOST_OTHER_CHANNELS = 8;

export function overviewChannels(header: StreamSpec): PlottedChannel[] {
  if (header.format === "string") return [];
  const { kinds } = channelKinds(header);
  const where = (isWanted: (kind: string) => boolean) =>
    kinds.flatMap((kind, index) => (isWanted(kind) ? [index] : []));
  const ways = [
    gazeChannels(header).slice(0, 2),
    where((kind) => kind !== "other" && kind !== "discrete").slice(0, MOST_EEG_CHANNELS),
    where((kind) => kind !== "discrete").slice(0, MOST_OTHER_CHANNELS),
  ];
  const channels = channelsOf(header);
  return (ways.find(({ length }) => length > 0) ?? []).map((index) => {
    const { label, unit } = channels[index]!;
    return { index, label, unit };
  });
}
