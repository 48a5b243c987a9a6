import { UserError } from "../../errors.js";
import { setting } from "../../setting-names.js";
import {
  select,
  selectChannelList,
  streamNameIn,
  type Selection,
} from "../../stream/select-stream.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import type { RecordedStream } from "../recording.js";
import type { Arrangement } from "./arrange.js";

function onlySignal(streams: readonly RecordedStream[], selector: string): RecordedStream {
  const signals =
    streams.length > 1 ? streams.filter((stream) => !isMarkerStream(stream)) : streams;
  if (signals.length === 1) return signals[0]!;
  throw new UserError(
    `Say which stream has the channel "${selector}": write ${setting("channel", `STREAM:${selector}`)}, or choose one with ${setting("stream")}.`,
  );
}

/** What users typed, as ids and indices. Streams are `S` or `S:CH,CH`; channels are `CH,CH` or `S:CH,CH`. */
export function chooseChannels(
  streams: readonly RecordedStream[],
  streamSelectors: readonly string[] = [],
  channelSelectors: readonly string[] = [],
): Pick<Arrangement, "streamIds" | "channels"> {
  const channels = new Map<number, number[]>();
  const keep = ({ stream, channels: more }: Selection<RecordedStream>) => {
    if (more.length > 0)
      channels.set(stream.id, [...new Set([...(channels.get(stream.id) ?? []), ...more])]);
    return stream;
  };
  const named = streamSelectors.map((text) => keep(select(streams, text)));
  const chosen = named.length > 0 ? [...new Set(named)] : streams;
  for (const text of channelSelectors) {
    // A stream's name with no colon after it is a channel's label.
    if ((streamNameIn(chosen, text) ?? text) !== text) keep(select(chosen, text));
    else {
      const stream = onlySignal(chosen, text);
      keep({ stream, channels: selectChannelList(stream.header, text) });
    }
  }
  return { streamIds: named.length > 0 ? chosen.map(({ id }) => id) : undefined, channels };
}
