import { UserError } from "../../errors.js";
import { setting } from "../../setting-names.js";
import { channelRoles } from "../../stream/channel-kinds.js";
import { channelsOf } from "../../stream/channels.js";
import {
  select,
  selectChannelList,
  streamNameIn,
  type Selection,
} from "../../stream/select-stream.js";
import { isMarkerStream, isTimingStream } from "../../stream/stream-kinds.js";
import type { RecordedStream } from "../recording.js";
import type { Arrangement } from "./arrange.js";

type Choice = Pick<Arrangement, "streamIds" | "channels">;

function soleSignal(streams: readonly RecordedStream[], selector: string): RecordedStream {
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
): Choice {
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
      const stream = soleSignal(chosen, text);
      keep({ stream, channels: selectChannelList(stream.header, text) });
    }
  }
  return { streamIds: named.length > 0 ? chosen.map(({ id }) => id) : undefined, channels };
}

/** Narrows a choice to what was measured, with markers and codes. Channels that were named stay. */
export function onlySignals(
  streams: readonly RecordedStream[],
  choice: Choice,
  detail: (text: string) => void,
): Choice {
  const channels = new Map(choice.channels);
  const chosen = choice.streamIds?.flatMap((id) => streams.filter((s) => s.id === id)) ?? streams;
  const kept = chosen.filter((stream) => {
    const { id, header } = stream;
    if (isMarkerStream(stream) || channels.has(id)) return true;
    const wanted = channelRoles(header).flatMap((role, channel) =>
      role === "signal" || role === "code" ? channel : [],
    );
    if (isTimingStream(header) || wanted.length === 0) {
      detail(`Stream "${header.name}" was left out.`);
      return false;
    }
    const others = channelsOf(header).flatMap(({ label }, at) =>
      wanted.includes(at) ? [] : label,
    );
    if (others.length > 0) {
      detail(`Left out of "${header.name}": ${others.join(", ")}.`);
      channels.set(id, wanted);
    }
    return true;
  });
  if (kept.length > 0 || chosen.length === 0)
    return { streamIds: kept.map(({ id }) => id), channels };
  throw new UserError(
    `The chosen streams contain only counters, flags, quality or timing. To save those, leave out ${setting("signals")}.`,
  );
}
