import type { FormatWriter } from "./export/job.js";
import type { OpenOptions } from "./open-options.js";
import type { Recording } from "./recording.js";

/** What a file format is and can do. Its reader and writer are loaded only when they are used. */
export interface FileFormat {
  name: string;
  /** For messages, such as "an XDF file". */
  description: string;
  /** In lower case, with the usual one first. */
  extensions: readonly string[];
  /** Further ones, which are read but never written. */
  readOnlyExtensions?: readonly string[];
  /** How its files begin, taken as Latin-1. No table of samples may begin like that. */
  signature?: RegExp;
  open?: (path: string, options: OpenOptions) => Promise<Recording>;
  loadWriter(): Promise<{ writer: FormatWriter }>;
  /** The extensions of files that belong beside each one. The writer is called once for each. */
  companions?: readonly string[];
  /** Whether each stream gets a file of its own. */
  holdsOneStream?: boolean;
  /** Whether it is rows of cells, where merged markers become columns of text. */
  isTable?: boolean;
  /** Whether it puts all streams and markers on one time axis. */
  hasOneTimeBase?: boolean;
  takesPassword?: boolean;
  takesCompression?: boolean;
  /** How often its writer reads a stream's values, for showing progress. */
  passes: number;
  /** Why it can never stand in for the recording. */
  alwaysLoses?: string;
}
