// Writes files so that no recording, and no input, is ever destroyed.
import { randomBytes } from "node:crypto";
import { rename, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { UserError } from "./errors.js";
import { explainFileError, readStart, withTemporaryFile } from "./files.js";
import { FORMATS, extensionOf, formatBySignature } from "./formats/formats.js";
import { setting } from "./setting-names.js";

const SNIFFED_BYTES = 4096;
/** The formats that may lack a signature. */
const UNSIGNED_EXTENSIONS = FORMATS.flatMap(({ signature, extensions, companions }) =>
  signature && !companions ? [] : [...extensions, ...(companions ?? [])],
);
/** Reports, settings and logs are markup or JSON. A bridge's capture only begins as JSON. */
const DOCUMENT_START = /^(\xef\xbb\xbf)?\s*(?!\{"format":"driftlock-capture")[<{[]/;
/** Gzip and a capture. The zero stands for all binary formats that have no definition here. */
// eslint-disable-next-line no-control-regex
const OTHER_DATA_START = /^(\x1f\x8b|\{"format")|\0/;
const ROWS_OF_NUMBERS = /(^\s?"?[-+]?\d[^\n,;\t]*[,;\t][^\n]*\n){2}/m;

/** Whether a file may hold measured data, by its content and by `name`. In doubt it does. */
async function isRecording(path: string, name = path): Promise<boolean> {
  const bytes = (await readStart(path, SNIFFED_BYTES)).toString("latin1");
  const isUtf16 = /^(\xff\xfe|\xfe\xff)/.test(bytes);
  const start = isUtf16 ? bytes.slice(2).replaceAll("\0", "") : bytes;
  if (start === "" || DOCUMENT_START.test(start)) return false;
  return (
    OTHER_DATA_START.test(start) ||
    ROWS_OF_NUMBERS.test(start) ||
    Boolean(formatBySignature(start) ?? extensionOf(name, UNSIGNED_EXTENSIONS))
  );
}

function recordingInTheWay(path: string): UserError {
  return new UserError(
    `${path} contains recorded data, which a report or log never replaces, even with ${setting("overwrite")}. Choose another name.`,
  );
}

export interface OutputOptions {
  /** Replace an existing file. A recording is replaced only by another recording. */
  overwrite?: boolean;
  /** Files being read, which are never replaced, under whatever name. */
  inputs?: readonly string[];
}

/** Refuses an output that would destroy a file. Call it before long work. */
export async function checkOutput(path: string, options: OutputOptions = {}): Promise<void> {
  const identify = (file: string) => stat(file, { bigint: true }).catch(() => undefined);
  const existing = await identify(path);
  if (!existing) return;
  if (!existing.isFile())
    throw new UserError(`Cannot write ${path}: it is not a file. Name a file.`);
  for (const input of await Promise.all((options.inputs ?? []).map(identify))) {
    if (input?.dev === existing.dev && input.ino === existing.ino) {
      throw new UserError(
        `${path} is also the input, which is never changed. Choose another name.`,
      );
    }
  }
  if (!options.overwrite) {
    throw new UserError(
      `${path} already exists. Choose another name, or use ${setting("overwrite")} to replace it.`,
    );
  }
}

/** As `checkOutput`, for a report, log or other file that is no recording. */
export async function checkSideOutput(path: string, options: OutputOptions = {}): Promise<void> {
  await checkOutput(path, { ...options, overwrite: true });
  if ((await stat(path).catch(() => undefined)) && (await isRecording(path)))
    throw recordingInTheWay(path);
  await checkOutput(path, options);
}

/** Lets `write` fill a temporary file, which gets the final name only once it is whole. */
export async function writeWhole<T>(
  path: string,
  options: OutputOptions,
  write: (temporaryPath: string) => Promise<T>,
): Promise<T> {
  await checkOutput(path, options);
  const temporaryName = `.${basename(path).slice(0, 60)}.${randomBytes(4).toString("hex")}.partial`;
  const temporaryPath = join(dirname(path), temporaryName);
  return withTemporaryFile(temporaryPath, async () => {
    await writeFile(temporaryPath, "");
    const result = await write(temporaryPath);
    const isData = await isRecording(temporaryPath, path);
    await (isData ? checkOutput : checkSideOutput)(path, options);
    await rename(temporaryPath, path);
    return result;
  }).catch((error: unknown) => {
    throw explainFileError(error, "write", path);
  });
}
