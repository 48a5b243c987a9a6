import type { FormatWriter } from "./job.js";

export interface OutputFormat {
  name: string;
  /** Whether each stream gets a file of its own. */
  holdsOneStream?: boolean;
  /** Whether it is rows of cells, where merged markers become columns of text. */
  isTable?: boolean;
  /** Whether it puts all streams and markers on one time axis. */
  hasOneTimeBase?: boolean;
  /** How often its writer reads a stream, for showing progress. */
  passes: number;
  /** Why it can never stand in for the recording. */
  alwaysLoses?: string;
  load(): Promise<{ writer: FormatWriter }>;
}

const XDF: OutputFormat = { name: "XDF", passes: 1, load: () => import("./xdf-writer.js") };
const HDF5: OutputFormat = { name: "HDF5", passes: 1, load: () => import("../hdf5/write.js") };
const CSV: OutputFormat = {
  name: "CSV",
  holdsOneStream: true,
  isTable: true,
  passes: 1,
  alwaysLoses:
    "A CSV or TSV file has no place for a stream's header, with its rate, units and notes.",
  load: () => import("../csv/write.js"),
};
const EDF: OutputFormat = {
  name: "EDF",
  hasOneTimeBase: true,
  passes: 4,
  alwaysLoses: "EDF and BDF keep neither exact values nor time stamps.",
  load: () => import("../edf/write.js"),
};

export const OUTPUT_FORMATS: Record<string, OutputFormat> = {
  ".xdf": XDF,
  ".xdfz": XDF,
  ".xdf.gz": XDF,
  ".clis": {
    name: "CLIS",
    holdsOneStream: true,
    passes: 2,
    load: () => import("../clis/write.js"),
  },
  ".h5": HDF5,
  ".hdf5": HDF5,
  ".mat": { name: "MAT", passes: 2, load: () => import("../mat/write.js") },
  ".edf": EDF,
  ".bdf": EDF,
  ".csv": CSV,
  ".tsv": CSV,
  ".csv.gz": CSV,
  ".tsv.gz": CSV,
  ".xlsx": {
    name: "XLSX",
    isTable: true,
    passes: 1,
    alwaysLoses: "Spreadsheets keep only 15 digits of a number.",
    load: () => import("../xlsx/write.js"),
  },
};
