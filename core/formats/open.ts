import { open } from "node:fs/promises";
import { UserError } from "../errors.js";
import { explainFileError } from "../files.js";
import { unreadableKindOf } from "./file-kinds.js";
import type { OpenOptions } from "./open-options.js";
import type { Recording } from "./recording.js";

interface Reader {
  extension: RegExp;
  /** How its files begin, and how they are usually named. */
  signature?: { start: RegExp; kind: string; extension: string };
  open(path: string, options: OpenOptions): Promise<Recording>;
}

const READERS: Reader[] = [
  {
    extension: /\.(xdfz?|xdf\.gz)$/i,
    signature: { start: /^XDF:/, kind: "an XDF file", extension: ".xdf" },
    open: async (path, options) => (await import("./xdf/read.js")).openXdf(path, options),
  },
  {
    extension: /\.clis$/i,
    signature: { start: /^ver=\d\.\d;/, kind: "a CLIS file", extension: ".clis" },
    open: async (path, options) => (await import("./clis/read.js")).openClis(path, options),
  },
  {
    extension: /\.(csv|tsv|txt)(\.gz)?$/i,
    open: async (path, options) => (await import("./csv/read.js")).openCsv(path, options),
  },
];

const READABLE = "driftlock reads .xdf, .xdfz, .clis, .csv and .tsv";

async function beginningOf(path: string): Promise<Buffer> {
  try {
    const file = await open(path);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(256)).finally(() => file.close());
    return buffer.subarray(0, bytesRead);
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
}

/** Opens a recording in any format that can be read. The caller closes it. */
export async function openRecording(path: string, options: OpenOptions = {}): Promise<Recording> {
  const beginning = await beginningOf(path);
  if (beginning.length === 0)
    throw new UserError(`${path} is empty. Check that it is the right file.`);
  const kind = unreadableKindOf(beginning);
  if (kind) throw new UserError(`${path} is ${kind}. ${READABLE}: give one of those.`);
  const byContent = READERS.find(({ signature }) => signature?.start.test(beginning.toString()));
  const reader = READERS.find(({ extension }) => extension.test(path)) ?? byContent;
  if (byContent?.signature && byContent !== reader) {
    const { kind, extension } = byContent.signature;
    throw new UserError(
      `${path} is ${kind} under the name of another format. Rename it to end in ${extension}.`,
    );
  }
  if (!reader) throw new UserError(`${path} is not a recording of a known kind. ${READABLE}.`);
  return reader.open(path, options);
}
