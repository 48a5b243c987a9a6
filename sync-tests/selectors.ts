// What a user's `STREAM[:CHANNEL]` means in a recording, and what a stream's header says it holds.
import type { RecordedStream } from "../core/formats/recording.js";
import { selectStream } from "../core/stream/select-stream.js";
import { channelsOf, selectChannel } from "../core/stream/channels.js";

export interface Selection {
  stream: RecordedStream;
  /** Empty where the user named none. */
  channels: number[];
}

/** Names and labels may hold colons, so the longest name that the recording has wins. */
export function select(streams: readonly RecordedStream[], selector: string): Selection {
  const isKnown = (name: string) =>
    streams.some(({ id, header }) => header.name === name || `#${id}` === name);
  let end = selector.length;
  while (end > 0 && !isKnown(selector.slice(0, end))) end = selector.lastIndexOf(":", end - 1);
  if (end <= 0) end = selector.includes(":") ? selector.lastIndexOf(":") : selector.length;
  const stream = selectStream(streams, selector.slice(0, end));
  if (end === selector.length) return { stream, channels: [] };
  const text = selector.slice(end + 1);
  const isOneLabel = channelsOf(stream.header).some(({ label }) => label === text);
  const names = isOneLabel ? [text] : text.split(",");
  return { stream, channels: names.map((name) => selectChannel(stream.header, name.trim())) };
}

/** The selector that names these channels. */
export function selectorOf(streams: readonly RecordedStream[], selection: Selection): string {
  const { id, header } = selection.stream;
  const isUnique = streams.filter((other) => other.header.name === header.name).length === 1;
  const labels = channelsOf(header).map(({ label }) => label);
  const names = selection.channels.map((channel) =>
    labels.indexOf(labels[channel]!) === channel ? labels[channel] : channel,
  );
  const name = isUnique ? header.name : `#${id}`;
  return names.length > 0 ? `${name}:${names.join(",")}` : name;
}

/** An irregular stream of numbers that is faster than this is a signal, unless it says otherwise. */
const SLOWEST_IRREGULAR_SIGNAL_HZ = 20;

/** Whether each sample of the stream is an event. */
export function isMarkerStream({ header, effectiveRateHz }: RecordedStream): boolean {
  if (header.format === "string") return true;
  // A bridge's audit of its clock fit.
  if (header.type === "Timing") return false;
  const rateHz = effectiveRateHz ?? 0;
  const saysSo = /marker|event|trigger|stim/i.test(header.type);
  if (header.nominalRateHz > 0) return saysSo && rateHz < header.nominalRateHz / 2;
  return saysSo || (rateHz < SLOWEST_IRREGULAR_SIGNAL_HZ && !/gaze/i.test(header.type));
}

const FOREHEAD_SITES = [["fp1", "fp2"], ["af3", "af4"], ["af7", "af8"], ["fpz"], ["veog"]];

/** The channels that a blink shows best on. */
export function foreheadChannels({ header }: RecordedStream): number[] {
  const words = channelsOf(header).map(({ label }) => label.toLowerCase().split(/[^a-z0-9]+/));
  const channelsAt = (sites: string[]) =>
    sites.map((site) => words.findIndex((parts) => parts.includes(site))).filter((at) => at >= 0);
  return FOREHEAD_SITES.map(channelsAt).find((found) => found.length > 0) ?? [];
}

/** The channels that hold where the eyes look. */
export function gazeChannels({ header }: RecordedStream): number[] {
  const channels = channelsOf(header);
  const where = (isWanted: (label: string, type: string) => boolean) =>
    channels.flatMap(({ label, type = "" }, at) => {
      const words = label.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/[^a-z0-9]+/gi, " ");
      return isWanted(words.trim().toLowerCase(), type) ? [at] : [];
    });
  const isAxis = (label: string) =>
    /(\b[lr]?[xy]\b|gaze[xy])/.test(label) && !/pupil|origin|head|diam|3d|acc|gyr/.test(label);
  const isGaze = /gaze|eye/i.test(header.type);
  const ways = [
    where((_, type) => /^(screen|gaze) ?[xy]$/i.test(type)),
    where((label) => isAxis(label) && /gaze|\bpor\b|screen/.test(label)),
    isGaze ? where(isAxis) : [],
    isGaze && channels.length >= 2 ? [0, 1] : [],
  ];
  return ways.find((found) => found.length >= 2) ?? [];
}

export function isGaze({ stream, channels }: Selection): boolean {
  const gaze = gazeChannels(stream);
  if (channels.length === 0) return gaze.length > 0;
  return /gaze|eye/i.test(stream.header.type) || channels.some((channel) => gaze.includes(channel));
}
