import { UserError } from "../../errors.js";
import { splitOffArrivals } from "../../stream/arrivals-stream.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import type { FileFormat } from "../format.js";
import type { Recording, StampKind, ValuesNeeded } from "../recording.js";
import type { ExportJob, OutputStream } from "./job.js";
import { withMarkerColumn } from "./marker-column.js";
import { hasMarkerColumn, legendOf, readFlags, readMarkers } from "./markers.js";
import { selectChannels, selectSpan, spanOf } from "./selection.js";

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
  /** Told how many samples of a stream were just read. A pass over the stamps alone counts for 0. */
  onRead(streamId: number, samples: number): void;
}

function outputStreams(recording: Recording, stamps: StampKind, report: Reporter): OutputStream[] {
  const isShared = (name: string) =>
    recording.streams.filter(({ header }) => header.name === name).length > 1;
  return recording.streams.map((stream) => ({
    ...stream,
    title: `${isShared(stream.header.name) ? `#${stream.id} ` : ""}"${stream.header.name}"`,
    isSynced: stamps === "synced",
    async *read(kind = stamps, values?: ValuesNeeded) {
      const options = { streamIds: [stream.id], stamps: kind, values };
      for await (const block of recording.blocks(options)) {
        report.onRead(stream.id, values === "none" ? 0 : block.stampsSeconds.length);
        yield block;
      }
    },
  }));
}

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => (made ??= make());
}

/** Who chooses only signals still wants their markers. */
function markerSources(all: OutputStream[], chosen: OutputStream[]): OutputStream[] {
  const streams = (chosen.some(isMarkerStream) ? chosen : all).filter(isMarkerStream);
  // A marker column beside marker streams was made from them, and would repeat them.
  return streams.length > 0 ? streams : chosen.filter(({ header }) => hasMarkerColumn(header));
}

/** Offsets that differ by more than this belong to different computers. */
const SAME_CLOCK_SECONDS = 1e-3;

function warnOfClocks(streams: OutputStream[], stamps: StampKind, report: Reporter): void {
  if (stamps !== "raw") {
    for (const { title } of streams.filter((stream) => stream.onForeignClock)) {
      report.warn(
        `${title} has time stamps from another clock, so it may not be aligned with the other streams.`,
      );
    }
    return;
  }
  const offsets = streams.flatMap(({ clockOffsets }) => clockOffsets[0]?.offsetSeconds ?? []);
  if (Math.max(...offsets) - Math.min(...offsets) > SAME_CLOCK_SECONDS) {
    report.warn(
      "The streams come from different clocks, so their raw time stamps are not aligned.",
    );
  }
}

/** The streams as they are to be written, and the markers that go with them. */
export async function arrange(
  recording: Recording,
  format: FileFormat,
  arrangement: Arrangement,
  report: Reporter,
): Promise<Pick<ExportJob, "streams" | "markers" | "flags" | "legend">> {
  const {
    stamps = "synced",
    streamIds,
    channels,
    fromSeconds,
    toSeconds,
    mergeRateHz,
  } = arrangement;
  const all = outputStreams(recording, stamps, report);
  const isOnOneAxis = format.hasOneTimeBase || mergeRateHz !== undefined;
  const chosen = streamIds
    ? [...new Set(streamIds)].flatMap((id) => all.filter((s) => s.id === id))
    : isOnOneAxis
      ? splitOffArrivals(all)[0]
      : all;
  if (chosen.length === 0)
    throw new UserError("The recording contains no streams, so there is nothing to save.");
  const isMerged = mergeRateHz !== undefined;
  const isCut = fromSeconds !== undefined || toSeconds !== undefined;
  const span = isCut ? spanOf(all, fromSeconds, toSeconds) : undefined;
  const cut = (streams: OutputStream[]) =>
    Promise.all(streams.map(async (stream) => (span ? selectSpan(stream, span, stamps) : stream)));
  const narrow = (stream: OutputStream) => {
    const kept = channels?.get(stream.id);
    return kept ? selectChannels(stream, kept) : stream;
  };

  const sources = markerSources(all, chosen).map((s) => (isMarkerStream(s) ? narrow(s) : s));
  const cutSources = once(() => cut(sources));
  const markers = once(async () => readMarkers(await cutSources()));
  const flags = once(async () =>
    readFlags(await cutSources(), stamps === "raw" && !isMerged ? "synced" : stamps),
  );

  let streams = await cut(chosen.map(narrow));
  const sharesTime = isMerged || format.hasOneTimeBase;
  if (sharesTime) warnOfClocks([...chosen, ...sources], stamps, report);
  else if (stamps !== "raw") warnOfClocks(chosen, stamps, report);
  if (isMerged) {
    const { mergeStreams, withMarkerText } = await import("./merge.js");
    const signals = streams.filter((stream) => !isMarkerStream(stream));
    const inTable = format.isTable ? await markers() : [];
    const merged = await mergeStreams(signals, inTable, mergeRateHz, report);
    streams = format.isTable
      ? [withMarkerText(merged, inTable, sources, report)]
      : [merged, ...(await cutSources()).filter(isMarkerStream)];
  }
  if (arrangement.markerColumn) {
    const job = { ...report, flags, stamps };
    streams = streams.map((s) => (isMarkerStream(s) ? s : withMarkerColumn(s, job)));
  }
  const legend = new Map(sources.flatMap(({ header }) => [...legendOf(header)]));
  return { streams, markers, flags, legend };
}
