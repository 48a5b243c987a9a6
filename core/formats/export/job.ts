import type { MarkerFlags } from "../../stream/marker-flags.js";
import type { ChannelFormat, SampleBlock } from "../../stream/samples.js";
import type { RecordedStream, StampKind, ValuesNeeded } from "../recording.js";

export const COMPRESSIONS = ["gzip", "bzip2"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

export type NumberFormat = Exclude<ChannelFormat, "string">;

export interface Marker {
  seconds: number;
  text: string;
  /** Its value in the marker column. Free text has none. */
  flag: number | undefined;
  streamId: number;
}

/** The markers that have a flag, in order of time. The others are only counted. */
export interface Flags {
  flagged: readonly Marker[];
  freeText?: { count: number; example: string };
}

/** A stream on its way into a file. */
export interface OutputStream extends RecordedStream {
  /** For messages: its name in quotes, with its id if another has that name. */
  title: string;
  /** `read` gives synchronized stamps unless told otherwise, so `sampling` describes them. */
  isSynced?: boolean;
  /** May be read any number of times, also at once. */
  read(stamps?: StampKind, values?: ValuesNeeded): AsyncIterable<SampleBlock>;
  /** In a merged table: markers as text, by row from 0. */
  textColumns?: { label: string; cells: Map<number, string> }[];
}

/** What a writer is given for one file. */
export interface ExportJob {
  /** The name that the file gets once it is whole. */
  outputPath: string;
  /** The file's extension in lower case, with its dot. */
  extension: string;
  streams: readonly OutputStream[];
  stamps: StampKind;
  /** The format of the recording that is being saved. */
  sourceFormat: string;
  /** From an XDF file: its date and description. */
  fileHeaderXml?: string;
  password?: string;
  compression: Compression;
  /** The markers that belong with these streams, in order of time. */
  markers: () => Promise<readonly Marker[]>;
  /** Those of them that a marker column can show. */
  flags: () => Promise<Flags>;
  /** The registered messages of their streams, with their flags. */
  legend: MarkerFlags;
  /** Tells the user something. */
  warn: (text: string) => void;
  /** Warns with a text that says no more than the details do. */
  sumUp: (text: string) => void;
  /** Keeps a fact that a warning only sums up. */
  detail: (text: string) => void;
  /** Tells the user that the file lacks something which the recording has. */
  lose: (text: string) => void;
}

export interface FormatWriter {
  /** Refuses what the format cannot hold, before anything is written. */
  check?(job: ExportJob): void;
  write(job: ExportJob, path: string): Promise<void>;
  /** The samples of the job's stream number `index`, from the written file. */
  readBack?(job: ExportJob, path: string, index: number): AsyncIterable<SampleBlock>;
}
