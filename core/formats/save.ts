import { access, constants } from "node:fs/promises";
import { dirname } from "node:path";
import { UserError, messageOf } from "../errors.js";
import { explainFileError, safeFileName } from "../files.js";
import { checkOutput, writeWhole, type OutputOptions } from "../output-files.js";
import type { OnProgress } from "../progress.js";
import { isMarkerStream } from "../stream/stream-kinds.js";
import { arrange, type Arrangement, type Reporter } from "./export/arrange.js";
import { digestOf } from "./export/batches.js";
import { onlySignals } from "./export/choose.js";
import { withFile } from "./export/file-access.js";
import type { Compression, ExportJob, FormatWriter } from "./export/job.js";
import { streamNames } from "./export/names.js";
import type { FileFormat } from "./format.js";
import { FORMATS, extensionOf, listExtensions, outputFormatOf } from "./formats.js";
import type { Recording } from "./recording.js";

export interface SaveOptions extends OutputOptions, Arrangement {
  /**
   * Leaves out counters, flags, quality values and timing streams. Markers and trigger codes are
   * kept.
   */
  signals?: boolean;
  /** Encrypts a CLIS file. */
  password?: string;
  /** The compression of a CLIS file. The default is `gzip`. */
  compression?: Compression;
  /** Reads the result back, and compares every value and time stamp. */
  verify?: boolean;
  onProgress?: OnProgress;
}

export interface SaveResult {
  paths: string[];
  warnings: string[];
  /** Lists what `signals` left out and, for EDF and BDF, each change that `warnings` summarizes. */
  details?: string[];
  /** The entries of `warnings` that only summarize `details`. */
  summaryWarnings?: string[];
  /** One sentence for each thing in the recording that the saved files do not contain. */
  losses: string[];
  /** True only if `verify` was set, everything was read back unchanged, and nothing was lost. */
  verified: boolean;
}

function formatOf(path: string): FileFormat {
  const format = outputFormatOf(path);
  if (format) return format;
  throw new UserError(
    `Cannot determine the format of ${path} from its extension. Use one of these extensions: ${listExtensions()}.`,
  );
}

/** Refuses an unknown extension, a setting that the format lacks, and a folder that cannot be written. */
export async function checkSettings(path: string, options: SaveOptions): Promise<void> {
  const format = formatOf(path);
  const demand = (feature: string, has: (format: FileFormat) => unknown) => {
    if (has(format)) return;
    const names = FORMATS.filter(has)
      .map(({ name }) => name)
      .join(" or ");
    throw new UserError(
      `Only ${names} has ${feature}, and ${path} is ${format.name}. Use the extension ${listExtensions(has)}, or leave out that option.`,
    );
  };
  if (options.password) demand("a password", ({ takesPassword }) => takesPassword);
  if (options.compression)
    demand("a choice of compression", ({ takesCompression }) => takesCompression);
  await access(dirname(path), constants.W_OK).catch((error: unknown) => {
    throw explainFileError(error, "write", path);
  });
  // Otherwise the names depend on the streams.
  if (!format.holdsOneStream) await checkOutput(path, options);
}

/** Refuses what `saveRecording` would refuse whatever the recording holds. Call it before recording. */
export async function checkSaveable(path: string, options: SaveOptions = {}): Promise<void> {
  await checkSettings(path, options);
  await checkOutput(path, options);
}

function lossesByChoice(recording: Recording, options: SaveOptions): string[] {
  const { streamIds, channels, fromSeconds, toSeconds, mergeRateHz, stamps = "synced" } = options;
  const losses = recording.streams
    .filter(({ id }) => streamIds && !streamIds.includes(id))
    .map(({ header }) => `Stream "${header.name}" was left out.`);
  if (channels?.size) losses.push("Only some channels were saved.");
  if ((fromSeconds ?? toSeconds) !== undefined) losses.push("Only a time range was saved.");
  if (mergeRateHz !== undefined) losses.push("The streams were resampled.");
  if (stamps === "smoothed") losses.push("The time stamps were smoothed.");
  // Whatever could not be read is only in the original.
  if (recording.isDamaged) losses.push("The recording is damaged.");
  if (recording.hasUnknownEncoding)
    losses.push("Some text is in an unknown encoding, and was copied as if it were Windows-1252.");
  return losses;
}

function progressCounter(
  recording: Recording,
  format: FileFormat,
  options: SaveOptions,
): Reporter["onRead"] {
  const { streamIds, verify, onProgress } = options;
  const streams = recording.streams.filter(({ id }) => streamIds?.includes(id) ?? true);
  const widths = new Map(streams.map(({ id, header }) => [id, header.channelCount + 1]));
  const passes = format.passes + (verify ? 1 : 0);
  const total = passes * streams.reduce((sum, s) => sum + s.sampleCount * widths.get(s.id)!, 0);
  let done = 0;
  return (streamId, samples) => {
    done += samples * (widths.get(streamId) ?? 0);
    onProgress?.(Math.min(0.99, done / (total || 1)));
  };
}

async function verifyFile(
  writer: FormatWriter,
  job: ExportJob,
  temporaryPath: string,
): Promise<void> {
  // The original may be removed next, so the copy must outlast a power cut.
  await withFile(temporaryPath, "r+", (file) => file.sync());
  for (const [index, stream] of job.streams.entries()) {
    const written = await digestOf(writer.readBack!(job, temporaryPath, index)).catch(messageOf);
    if (written === (await digestOf(stream.read()))) continue;
    throw new UserError(
      `Stream ${stream.title} could not be read back as it was written, so ` +
        `${job.outputPath} was not kept. Check the disk, or choose another format.`,
    );
  }
}

/** No file gets its name until all are whole. */
async function writeAll(
  [first, ...rest]: readonly ExportJob[],
  options: OutputOptions,
  write: (job: ExportJob, temporaryPath: string) => Promise<void>,
): Promise<void> {
  if (!first) return;
  await writeWhole(first.outputPath, options, async (temporaryPath) => {
    await write(first, temporaryPath);
    await writeAll(rest, options, write);
  });
}

/** Where markers go on each signal's time base, only a signal with samples gets a file. */
function streamsWithFiles(job: ExportJob, format: FileFormat): ExportJob["streams"] {
  if (!format.holdsOneStream || !format.hasOneTimeBase) return job.streams;
  const signals = job.streams.filter((stream) => !isMarkerStream(stream));
  const filled = signals.filter(({ sampleCount, header }) => sampleCount * header.channelCount > 0);
  for (const { title } of signals.filter((stream) => !filled.includes(stream)))
    job.warn(`Stream ${title} has no samples, and was left out.`);
  return filled;
}

/** A job for each file that is to be written. */
function splitIntoFiles(job: ExportJob, format: FileFormat): ExportJob[] {
  const { outputPath, extension } = job;
  const streams = streamsWithFiles(job, format);
  const stem = outputPath.slice(0, -extension.length);
  const parts =
    format.holdsOneStream && streams.length > 1
      ? streamNames(streams, safeFileName, { ignoresCase: true }).map((name, index) => ({
          stem: `${stem}_${name}`,
          streams: [streams[index]!],
        }))
      : [{ stem, streams }];
  const endings = [outputPath.slice(stem.length), ...(format.companions ?? [])];
  return parts.flatMap((part) =>
    endings.map((ending) => ({
      ...job,
      streams: part.streams,
      outputPath: part.stem + ending,
      extension: ending.toLowerCase(),
    })),
  );
}

/**
 * Saves a recording in the format given by the file extension. A file appears under its name only
 * when it is complete.
 */
export async function saveRecording(
  recording: Recording,
  path: string,
  asked: SaveOptions = {},
): Promise<SaveResult> {
  await checkSettings(path, asked);
  const details: string[] = [];
  const detail = (text: string) => void details.push(text);
  const options = asked.signals
    ? { ...asked, ...onlySignals(recording.streams, asked, detail) }
    : asked;
  const format = formatOf(path);
  const extension = extensionOf(path, format.extensions)!;
  const warnings = new Set<string>();
  const losses = new Set(lossesByChoice(recording, options));
  if (format.alwaysLoses) losses.add(format.alwaysLoses);
  const report: Reporter = {
    warn: (text) => void warnings.add(text),
    lose: (text) => [warnings, losses].forEach((list) => list.add(text)),
    onRead: progressCounter(recording, format, options),
  };
  const { stamps = "synced", compression = "gzip", password, verify = false } = options;
  const arranged = await arrange(recording, format, options, report);
  const source = { sourceFormat: recording.format, fileHeaderXml: recording.fileHeaderXml };
  const whole = { ...report, ...arranged, ...source, extension, stamps, compression, password };
  const summaries = new Set<string>();
  const sumUp = (text: string) => [warnings, summaries].forEach((list) => list.add(text));
  const files = splitIntoFiles({ ...whole, detail, sumUp, outputPath: path }, format);
  const { writer } = await format.loadWriter();
  for (const job of files) {
    await checkOutput(job.outputPath, options);
    writer.check?.(job);
  }
  await writeAll(files, options, async (job, temporaryPath) => {
    const knownLosses = losses.size;
    await writer.write(job, temporaryPath);
    // What a writer had to change, and said so, cannot read back the same.
    if (verify && !format.alwaysLoses && losses.size === knownLosses) {
      await verifyFile(writer, job, temporaryPath);
    }
  });
  options.onProgress?.(1);
  return {
    paths: files.map(({ outputPath }) => outputPath),
    warnings: [...warnings],
    ...(details.length > 0 && { details }),
    ...(summaries.size > 0 && { summaryWarnings: [...summaries] }),
    losses: [...losses],
    verified: verify && losses.size === 0,
  };
}
