import { open } from "node:fs/promises";
import { explainFileError } from "../../files.js";
import type { OnProgress } from "../../progress.js";
import { MAX_CHANNELS, type StreamHeader } from "../../stream/header.js";
import { channelNumbers, type SampleBlock, type SampleValues } from "../../stream/samples.js";
import { EncodingSurvey, decodeNarrow } from "../../text/decode.js";
import { pickColumns, samplesPerBatch } from "../export/batches.js";
import { MARKER_CHANNEL } from "../export/markers.js";
import { withChannels } from "../export/selection.js";
import { oneClockRecording, type StreamOnDisk } from "../one-clock-recording.js";
import type { OpenOptions } from "../open-options.js";
import type { Recording } from "../recording.js";
import { StampSurvey, surveyOptionsOf } from "../../sampling/survey.js";
import { samplingWarnings } from "../../sampling/warnings.js";
import { clisError, openContainer, type Container } from "./container.js";
import type { Variable } from "./index-line.js";
import { parseInformation, type Information } from "./information.js";
import {
  cutByBytes,
  cutByCharacters,
  lengthsCountBytes,
  surveyStrings,
  type NextString,
} from "./strings.js";
import { VariableReader } from "./variable-reader.js";

interface Roles {
  /** The numbers, or for strings their lengths. Either way the marker is the last column. */
  rows: Variable;
  text?: Variable;
  time: Variable;
}

function rolesOf({ variables }: Container, path: string): Roles | undefined {
  if (variables.every(({ name, blockSizes }) => name === "" && blockSizes.length === 0))
    return undefined;
  const [data, lengths, time] = [/^data/i, /^length/i, /^time/i].map((role) =>
    variables.find(({ name }) => role.test(name)),
  );
  const rows = lengths ?? data;
  if (data && rows && rows.columns > 0 && rows.columns <= MAX_CHANNELS && time?.columns === 1) {
    return { rows, text: lengths && data, time };
  }
  const names = variables
    .map(({ name }) => name)
    .join(", ")
    .slice(0, 200);
  throw clisError(
    path,
    `it contains "${names}", but a recording needs a data variable and a time variable. Check that it is the right file`,
  );
}

async function* stampBatches(
  container: Container,
  time: Variable,
  size: number,
): AsyncGenerator<Float64Array> {
  const reader = new VariableReader(container, time);
  for (let values; (values = await reader.rows(size)).length > 0;)
    yield channelNumbers(values, 1, 0);
}

async function stringsOf(
  lengths: SampleValues,
  columns: number,
  channels: number,
  next: NextString,
): Promise<string[]> {
  const strings: string[] = [];
  for (const [index, cell] of lengths.entries()) {
    strings.push(index % columns < channels ? await next(Number(cell)) : String(cell));
  }
  return strings;
}

interface Contents extends Roles {
  container: Container;
  header: StreamHeader;
  /** In a string stream, the lengths do not count bytes. */
  isMiscounted: boolean;
}

/** Blocks with all columns, the marker's too. */
async function* storedBlocks(contents: Contents, path: string): AsyncGenerator<SampleBlock> {
  const { container, header, text, time } = contents;
  const { columns } = contents.rows;
  const rows = new VariableReader(container, contents.rows);
  const cut = contents.isMiscounted ? cutByCharacters : cutByBytes;
  const next = text && cut(new VariableReader(container, text));
  const mismatch = () =>
    clisError(path, "it has different numbers of samples and time stamps. Use another copy");
  const size = samplesPerBatch(header, text ? 1024 : undefined);
  for await (const stampsSeconds of stampBatches(container, time, size)) {
    const cells = await rows.rows(stampsSeconds.length);
    if (cells.length !== stampsSeconds.length * columns) throw mismatch();
    const values = next ? await stringsOf(cells, columns, header.channelCount, next) : cells;
    yield { stampsSeconds, values };
  }
  if ((await rows.bytes(1)).length > 0) throw mismatch();
}

/** `contents` is absent in a recording without samples. */
async function streamOf(
  contents: Contents | undefined,
  { header, isColumnUnused }: Information,
  path: string,
): Promise<StreamOnDisk> {
  const survey = new StampSurvey(surveyOptionsOf(header));
  const stamps = contents ? stampBatches(contents.container, contents.time, 65_536) : [];
  for await (const batch of stamps) survey.add(batch);
  const channels = [...Array(header.channelCount).keys()];
  const hasColumn = (contents?.rows.columns ?? 0) > header.channelCount;
  const withColumn = hasColumn ? withChannels(header, [...channels, MARKER_CHANNEL]) : header;
  return {
    header: isColumnUnused ? header : withColumn,
    survey,
    async *read(onProgress?: OnProgress) {
      let done = 0;
      for await (const block of contents ? storedBlocks(contents, path) : []) {
        onProgress?.((done += block.stampsSeconds.length) / survey.count);
        yield isColumnUnused
          ? { ...block, values: pickColumns(block, withColumn, channels) }
          : block;
      }
    },
  };
}

function warningsOf(container: Container, about: Information, isMiscounted: boolean): string[] {
  const { isHeaderCut } = container;
  return [
    isHeaderCut &&
      "The header is truncated, a known fault of LSLRec: labels may be missing, and the checksum cannot be verified. The samples are not affected.",
    !isHeaderCut &&
      about.isSalvaged &&
      "The stream's description is missing or malformed, so only part of it was read.",
    isMiscounted &&
      "The lengths of the strings do not match their bytes, a known fault of LSLRec with non-ASCII text. They were cut by characters, and may be garbled.",
    about.areStampsRaw &&
      "The file was saved with raw time stamps, which are on the sender's clock and not the recorder's.",
  ].filter((warning) => warning !== false);
}

async function recordingOf(
  container: Container,
  path: string,
  close: () => Promise<void>,
): Promise<Recording> {
  const roles = rolesOf(container, path);
  const about = parseInformation(decodeNarrow(container.information), {
    name: roles?.rows.name.replace(/^[a-z]+_/i, "") ?? "stream",
    format: roles?.text ? "string" : roles?.rows.format,
    columns: roles?.rows.columns ?? 0,
  });
  const { header, fileHeaderXml } = about;
  const encoding = new EncodingSurvey();
  // A header that was cut may end inside a character.
  if (!container.isHeaderCut) encoding.add(container.information);
  const isMiscounted =
    roles?.text !== undefined &&
    !(await lengthsCountBytes(container, roles.text, roles.rows, header.channelCount));
  if (roles?.text && !isMiscounted)
    await surveyStrings(container, roles.text, roles.rows, header.channelCount, encoding);
  const stream = await streamOf(
    roles && { ...roles, container, header, isMiscounted },
    about,
    path,
  );
  const stampWarnings = samplingWarnings(stream.survey.sampling()).map(
    (text) => `The stream ${text}.`,
  );
  const warnings = [
    ...warningsOf(container, about, isMiscounted),
    ...encoding.warnings(),
    ...stampWarnings,
  ];
  const flaws = { stampWarnings, isDamaged: isMiscounted, hasUnknownEncoding: encoding.isUnknown };
  return oneClockRecording({ format: "clis", warnings, ...flaws, fileHeaderXml, close }, [stream]);
}

/** Opens a CLIS 2.0 or 2.1 file as one stream, whose last channel is the marker column. */
export async function openClis(path: string, options: OpenOptions = {}): Promise<Recording> {
  const file = await open(path).catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  try {
    return await recordingOf(await openContainer(file, path, options), path, () => file.close());
  } catch (error) {
    await file.close();
    throw explainFileError(error, "read", path);
  }
}
