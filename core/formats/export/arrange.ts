import { UserError } from "../../errors.js";
import type { Recording, StampKind } from "../recording.js";
import type { ExportJob, OutputStream } from "./job.js";
import { withMarkerColumn } from "./marker-column.js";
import { hasMarkerColumn, isMarkerStream, legendOf, readMarkers, type Marker } from "./markers.js";
import { selectChannels, selectSpan, spanOf } from "./selection.js";
import type { OutputFormat } from "./writers.js";

/** Which part of a recording is saved, and in what shape. */
export interface Arrangement {
  /** Default `synced`. */
  stamps?: StampKind;
  /** Default: all. */
  streamIds?: readonly number[];
  /** By stream id, the channels to keep. A stream that is not named keeps all. */
  channels?: ReadonlyMap<number, readonly number[]>;
  /** Counted from the first sample of the recording. */
  fromSeconds?: number;
  toSeconds?: number;
  /** Adds LSLRec's marker column to each signal. CLIS always has it. */
  markerColumn?: boolean;
  /** Puts the signals on one time base at this rate, in one table. */
  mergeRateHz?: number;
}

export interface Reporter extends Pick<ExportJob, "warn" | "lose"> {
  /** Told how many samples of a stream were just read. */
  onRead(streamId: number, samples: number): void;
}

function outputStreams(recording: Recording, stamps: StampKind, report: Reporter): OutputStream[] {
  return recording.streams.map((stream) => ({
    ...stream,
    async *read(kind = stamps) {
      for await (const block of recording.blocks({ streamIds: [stream.id], stamps: kind })) {
        report.onRead(stream.id, block.stampsSeconds.length);
        yield block;
      }
    },
  }));
}

/** The streams as they are to be written, and the markers that go with them. */
export async function arrange(
  recording: Recording,
  format: OutputFormat,
  arrangement: Arrangement,
  report: Reporter,
): Promise<Pick<ExportJob, "streams" | "markers" | "legend">> {
  const {
    stamps = "synced",
    streamIds,
    channels,
    fromSeconds,
    toSeconds,
    mergeRateHz,
  } = arrangement;
  const all = outputStreams(recording, stamps, report);
  const chosen = streamIds
    ? [...new Set(streamIds)].flatMap((id) => all.filter((s) => s.id === id))
    : all;
  if (chosen.length === 0)
    throw new UserError("The recording holds no streams, so there is nothing to save.");
  const isCut = fromSeconds !== undefined || toSeconds !== undefined;
  const span = isCut ? spanOf(all, fromSeconds, toSeconds) : undefined;
  const cut = (streams: OutputStream[]) =>
    Promise.all(streams.map(async (stream) => (span ? selectSpan(stream, span, stamps) : stream)));
  const narrow = (stream: OutputStream) => {
    const kept = channels?.get(stream.id);
    return kept ? selectChannels(stream, kept) : stream;
  };

  // Who chooses only signals still wants their markers.
  const isMarkers = ({ header }: OutputStream) => isMarkerStream(header);
  const markerStreams = (chosen.some(isMarkers) ? chosen : all).filter(isMarkers).map(narrow);
  const columned = chosen.filter((stream) => !isMarkers(stream) && hasMarkerColumn(stream.header));
  let read: Promise<Marker[]> | undefined;
  const markers = () => (read ??= cut([...markerStreams, ...columned]).then(readMarkers));

  let streams = await cut(chosen.map(narrow));
  for (const { header } of streams.filter((stream) => stream.onForeignClock && stamps !== "raw")) {
    report.warn(
      `"${header.name}" was stamped on another clock, so it may not line up with the rest.`,
    );
  }
  if (mergeRateHz !== undefined) {
    const { mergeStreams, withMarkerText } = await import("./merge.js");
    const signals = streams.filter((stream) => !isMarkers(stream));
    const inTable = format.isTable ? await markers() : [];
    const merged = await mergeStreams(signals, inTable, mergeRateHz, report);
    streams = format.isTable
      ? [withMarkerText(merged, inTable, [...markerStreams, ...columned], report)]
      : [merged, ...(await cut(markerStreams))];
  }
  if (arrangement.markerColumn) {
    streams = streams.map((s) => (isMarkers(s) ? s : withMarkerColumn(s, { ...report, markers })));
  }
  return {
    streams,
    markers,
    legend: new Map(markerStreams.flatMap(({ header }) => [...legendOf(header)])),
  };
}
