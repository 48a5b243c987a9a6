import { UserError } from "../../errors.js";
import { channelsOf, selectChannel } from "../../stream/channels.js";
import type { RecordedStream } from "../recording.js";
import { selectStream } from "../../stream/select-stream.js";
import type { Arrangement } from "./arrange.js";
import { isMarkerStream } from "./markers.js";

const namesOf = ({ id, header }: RecordedStream) => [header.name, `#${id}`];

/** Cuts `STREAM:CHANNELS` where the first part names a stream, as names may hold colons themselves. */
function splitSelector(
  streams: readonly RecordedStream[],
  text: string,
): [RecordedStream, string?] | undefined {
  const names = streams.flatMap(namesOf).sort((a, b) => b.length - a.length);
  const name = names.find((known) => text === known || text.startsWith(`${known}:`));
  if (name === undefined) return undefined;
  return [selectStream(streams, name), text === name ? undefined : text.slice(name.length + 1)];
}

function onlySignal(streams: readonly RecordedStream[], selector: string): RecordedStream {
  const signals =
    streams.length > 1 ? streams.filter((stream) => !isMarkerStream(stream)) : streams;
  if (signals.length === 1) return signals[0]!;
  throw new UserError(
    `Say which stream has the channel "${selector}": write --channel STREAM:${selector}, or choose one --stream.`,
  );
}

/** What users typed, as ids and indices. Streams are `S` or `S:CH,CH`; channels are `CH,CH` or `S:CH,CH`. */
export function chooseChannels(
  streams: readonly RecordedStream[],
  streamSelectors: readonly string[] = [],
  channelSelectors: readonly string[] = [],
): Pick<Arrangement, "streamIds" | "channels"> {
  const channels = new Map<number, number[]>();
  const keep = ({ id, header }: RecordedStream, list: string) => {
    const isLabel = channelsOf(header).some(({ label }) => label === list);
    const indices = (isLabel ? [list] : list.split(",")).map((one) =>
      selectChannel(header, isLabel ? one : one.trim()),
    );
    channels.set(id, [...new Set([...(channels.get(id) ?? []), ...indices])]);
  };
  const named = streamSelectors.map((text) => {
    const [stream, list] = splitSelector(streams, text) ?? [selectStream(streams, text)];
    if (list !== undefined) keep(stream, list);
    return stream;
  });
  const chosen = named.length > 0 ? [...new Set(named)] : streams;
  for (const text of channelSelectors) {
    const [stream, list] = splitSelector(chosen, text) ?? [];
    if (stream && list !== undefined) keep(stream, list);
    else keep(onlySignal(chosen, text), text);
  }
  return { streamIds: named.length > 0 ? chosen.map(({ id }) => id) : undefined, channels };
}
