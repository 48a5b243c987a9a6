import { UserError } from "../../errors.js";
import { setting } from "../../setting-names.js";
import { channelsOf } from "../../stream/channels.js";
import type { StreamSpec } from "../../stream/header.js";
import { markerFlagsOf, type MarkerFlags } from "../../stream/marker-flags.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { findText } from "../../stream/xml.js";
import type { StampKind } from "../recording.js";
import type { Flags, Marker, OutputStream } from "./job.js";

/** LSLRec's marker column, as a stream's last channel. */
export const MARKER_CHANNEL = { label: "marker", type: "MarkerColumn" };
const MAX_MARKERS = 500_000;
const MAX_MARKER_CHARACTERS = 32 * 1024 * 1024;

export function hasMarkerColumn(spec: StreamSpec): boolean {
  return channelsOf(spec).at(-1)?.type === MARKER_CHANNEL.type;
}

/** Registered messages and their flags, from our own header or from LSLRec's. */
export function legendOf(spec: StreamSpec): MarkerFlags {
  const pairs = (findText(spec.desc, "socketMarkInfo") ?? "").matchAll(/([^;]+)=(\d+);/g);
  return markerFlagsOf(spec) ?? new Map([...pairs].map(([, text, flag]) => [text!, Number(flag)]));
}

/** The messages whose flags make up a value of the marker column, or else the value itself. */
function messagesIn(value: number, legend: MarkerFlags): string[] {
  const set = [...legend].filter(([, flag]) => flag !== 0 && (value & flag) === flag);
  const isAll = set.reduce((all, [, flag]) => all | flag, 0) === value;
  return isAll ? set.map(([text]) => text) : [String(value)];
}

async function* markersOf(stream: OutputStream, stamps?: StampKind): AsyncGenerator<Marker[]> {
  const { header, id: streamId } = stream;
  const legend = legendOf(header);
  const marker = (seconds: number, text: string): Marker => {
    const flag = legend.get(text) ?? (/^-?\d+$/.test(text.trim()) ? Number(text) : undefined);
    return { seconds, text, flag, streamId };
  };
  const width = header.channelCount;
  const hasColumn = hasMarkerColumn(header);
  const isEvents = isMarkerStream(stream);
  for await (const { stampsSeconds, values } of stream.read(stamps)) {
    const markers: Marker[] = [];
    stampsSeconds.forEach((seconds, sample) => {
      const end = (sample + 1) * width;
      if (isEvents) {
        const cells = [...values.slice(end - width, hasColumn ? end - 1 : end)];
        markers.push(marker(seconds, cells.join(" | ")));
      }
      const value = hasColumn ? Number(values[end - 1]) : 0;
      if (value) markers.push(...messagesIn(value, legend).map((text) => marker(seconds, text)));
    });
    yield markers;
  }
}

/** The markers of these streams and of their marker columns, in order of time. */
export async function readMarkers(
  streams: readonly OutputStream[],
  stamps?: StampKind,
  keeps: (marker: Marker) => boolean = () => true,
): Promise<Marker[]> {
  const all: Marker[] = [];
  let characters = 0;
  for (const stream of streams) {
    for await (const markers of markersOf(stream, stamps)) {
      for (const marker of markers.filter(keeps)) {
        all.push(marker);
        characters += marker.text.length;
      }
      if (all.length > MAX_MARKERS || characters > MAX_MARKER_CHARACTERS) {
        throw new UserError(
          `With ${stream.title} there are more than ${MAX_MARKERS} markers, or ` +
            `${MAX_MARKER_CHARACTERS} characters of them. Choose fewer marker streams with ` +
            `${setting("streamIds")}, or a shorter time range with ${setting("fromSeconds")} ` +
            `and ${setting("toSeconds")}.`,
        );
      }
    }
  }
  return all
    .filter(({ seconds }) => Number.isFinite(seconds))
    .sort((a, b) => a.seconds - b.seconds);
}

export async function readFlags(
  streams: readonly OutputStream[],
  stamps: StampKind,
): Promise<Flags> {
  let freeText: Flags["freeText"];
  const flagged = await readMarkers(streams, stamps, ({ flag, text }) => {
    if (flag === undefined) (freeText ??= { count: 0, example: text }).count++;
    return flag !== undefined;
  });
  return { flagged, freeText };
}
