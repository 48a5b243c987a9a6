// What a user's `STREAM[:CHANNEL,…]` picks in a recording.
import { UserError } from "../errors.js";
import { channelsOf, selectChannel } from "./channels.js";
import type { StreamSpec } from "./header.js";

interface NumberedStream {
  id: number;
  header: StreamSpec;
}

export interface Selection<Stream> {
  stream: Stream;
  /** Empty where the user named none. */
  channels: number[];
}

function list(streams: readonly NumberedStream[]): string {
  return streams.map(({ id, header }) => `#${id} "${header.name}" (${header.type})`).join(", ");
}

/** The stream that a user named, by its name or as `#id`. */
export function selectStream<Stream extends NumberedStream>(
  streams: readonly Stream[],
  selector: string,
): Stream {
  const byId = streams.find(({ id }) => selector === `#${id}`);
  if (byId) return byId;
  const named = streams.filter(({ header }) => header.name === selector);
  if (named.length === 1) return named[0]!;
  if (named.length > 1) {
    throw new UserError(
      `${named.length} streams are named "${selector}". Choose one by its id: ${list(named)}.`,
    );
  }
  throw new UserError(
    `There is no stream "${selector}". The recording contains: ${list(streams) || "none"}.`,
  );
}

/** The channels in a comma-separated list of labels and indices. A label may hold commas itself. */
export function selectChannelList(spec: StreamSpec, list: string): number[] {
  const isOneLabel = channelsOf(spec).some(({ label }) => label === list);
  const names = isOneLabel ? [list] : list.split(",").map((name) => name.trim());
  return names.map((name) => selectChannel(spec, name));
}

/** The stream that a selector begins with. Names and labels may hold colons, so the longest name wins. */
export function streamNameIn(
  streams: readonly NumberedStream[],
  selector: string,
): string | undefined {
  return streams
    .flatMap(({ id, header }) => [header.name, `#${id}`])
    .sort((a, b) => b.length - a.length)
    .find((name) => selector === name || selector.startsWith(`${name}:`));
}

export function select<Stream extends NumberedStream>(
  streams: readonly Stream[],
  selector: string,
): Selection<Stream> {
  const name = streamNameIn(streams, selector) ?? selector.replace(/:[^:]*$/, "");
  const stream = selectStream(streams, name);
  if (name === selector) return { stream, channels: [] };
  return { stream, channels: selectChannelList(stream.header, selector.slice(name.length + 1)) };
}

/** A channel's label, or its number where an earlier channel has that label too. */
export function channelSelectorOf(labels: readonly string[], channel: number): string {
  return labels.indexOf(labels[channel]!) === channel ? labels[channel]! : String(channel);
}

/** The selector that names these channels. */
export function selectorOf(
  streams: readonly NumberedStream[],
  selection: Selection<NumberedStream>,
): string {
  const { id, header } = selection.stream;
  const isUnique = streams.filter((other) => other.header.name === header.name).length === 1;
  const labels = channelsOf(header).map(({ label }) => label);
  const names = selection.channels.map((channel) => channelSelectorOf(labels, channel));
  const name = isUnique ? header.name : `#${id}`;
  return names.length > 0 ? `${name}:${names.join(",")}` : name;
}
