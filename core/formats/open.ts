import { open } from "node:fs/promises";
import { UserError } from "../errors.js";
import { explainFileError } from "../files.js";
import type { OnProgress } from "../progress.js";
import type { Recording } from "./recording.js";

export const TIME_UNITS = ["s", "ms", "us", "ns"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export interface OpenOptions {
  /** For an encrypted file. A function is called only if the file needs a password. */
  password?: string | (() => Promise<string>);
  /** For a table with no column of times. */
  rateHz?: number;
  /** A table's column of times, where it has no usual name. */
  timeColumn?: string;
  timeUnit?: TimeUnit;
  onProgress?: OnProgress;
}

interface Reader {
  extension: RegExp;
  /** How its files begin. It counts for more than the name. */
  signature?: RegExp;
  open(path: string, options: OpenOptions): Promise<Recording>;
}

const READERS: Reader[] = [
  {
    extension: /\.(xdfz?|xdf\.gz)$/i,
    signature: /^XDF:/,
    open: async (path, options) => (await import("./xdf/read.js")).openXdf(path, options),
  },
  {
    extension: /\.clis$/i,
    signature: /^ver=\d/,
    open: async (path, options) => (await import("./clis/read.js")).openClis(path, options),
  },
  {
    extension: /\.(csv|tsv|txt)(\.gz)?$/i,
    open: async (path, options) => (await import("./csv/read.js")).openCsv(path, options),
  },
];

const OTHER_KINDS: [signature: string, kind: string][] = [
  ["\x89HDF", "an HDF5 file"],
  ["MATLAB", "a MAT file"],
  ["0       ", "an EDF file"],
  ["\xffBIOSEMI", "a BDF file"],
  ["PK\x03\x04", "a workbook or a zip archive"],
  ["\xd0\xcf\x11\xe0", "an Office document"],
  ["%PDF", "a PDF document"],
  ["\x89PNG", "a picture"],
  ["\xff\xd8\xff", "a picture"],
];
const READABLE = "driftlock reads .xdf, .xdfz, .clis, .csv and .tsv";

async function beginningOf(path: string): Promise<string> {
  try {
    const file = await open(path);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(256)).finally(() => file.close());
    return buffer.toString("latin1", 0, bytesRead);
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
}

/** Opens a recording in any format that can be read. The caller closes it. */
export async function openRecording(path: string, options: OpenOptions = {}): Promise<Recording> {
  const beginning = await beginningOf(path);
  if (beginning === "") throw new UserError(`${path} is empty. Check that it is the right file.`);
  // A table of numbers in padded columns may begin as EDF does, but has line ends.
  const kind = OTHER_KINDS.find(
    ([signature]) =>
      beginning.startsWith(signature) && !(signature[0] === "0" && beginning.includes("\n")),
  )?.[1];
  if (kind) throw new UserError(`${path} is ${kind}. ${READABLE}: give one of those.`);
  const reader =
    READERS.find(({ signature }) => signature?.test(beginning)) ??
    READERS.find(({ extension }) => extension.test(path));
  if (!reader) throw new UserError(`${path} is not a recording of a known kind. ${READABLE}.`);
  return reader.open(path, options);
}
