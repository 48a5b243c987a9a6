import { open } from "node:fs/promises";
import { explainFileError } from "../../files.js";
import type { OnProgress } from "../../progress.js";
import { MAX_CHANNELS, type StreamHeader } from "../../stream/header.js";
import {
  allocateValues,
  bytesPerValue,
  channelNumbers,
  type SampleBlock,
  type SampleValues,
} from "../../stream/samples.js";
import { decodeNarrow } from "../../text/decode.js";
import { bytesOf, pickColumns, samplesPerBatch } from "../export/batches.js";
import { MARKER_CHANNEL } from "../export/markers.js";
import { withChannels } from "../export/selection.js";
import { StepSurvey, oneClockRecording, type StreamOnDisk } from "../one-clock-recording.js";
import type { OpenOptions } from "../open.js";
import type { Recording } from "../recording.js";
import { MAX_BLOCK_BYTES, swapBytes } from "./codecs.js";
import { clisError, openContainer, type Container } from "./container.js";
import type { Variable } from "./index-line.js";
import { parseInformation } from "./information.js";

/** Reads a variable in pieces of any size. Its blocks need not end where rows do. */
class VariableReader {
  private held: Buffer = Buffer.alloc(0);
  private readonly blocks: AsyncGenerator<Buffer>;

  constructor(
    container: Container,
    readonly variable: Variable,
  ) {
    this.blocks = container.unpacked(variable);
  }

  /** Fewer at the end. */
  async bytes(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    while (length > this.held.length) {
      parts.push(this.held);
      length -= this.held.length;
      const next = await this.blocks.next();
      this.held = next.done ? Buffer.alloc(0) : next.value;
      if (next.done) break;
    }
    parts.push(this.held.subarray(0, length));
    this.held = this.held.subarray(length);
    return Buffer.concat(parts);
  }

  async rows(count: number): Promise<SampleValues> {
    const { format, columns } = this.variable;
    const width = bytesPerValue(format);
    const bytes = await this.bytes(count * columns * width);
    const values = allocateValues(format, Math.floor(bytes.length / width));
    const target = bytesOf(values as ArrayBufferView);
    bytes.copy(target);
    swapBytes(target, width);
    return values;
  }
}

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
    `it holds "${names}", and a recording needs variables of data and of time. Check that it is the right file`,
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

/** LSLRec writes text in its computer's charset, which on Windows is seldom UTF-8. */
async function cutStrings(
  lengths: SampleValues,
  columns: number,
  channels: number,
  text: VariableReader,
): Promise<string[] | undefined> {
  const strings: string[] = [];
  for (const [index, cell] of lengths.entries()) {
    const length = Number(cell);
    if (index % columns >= channels) {
      strings.push(String(cell));
      continue;
    }
    const bytes = length >= 0 && length <= MAX_BLOCK_BYTES ? await text.bytes(length) : undefined;
    if (bytes?.length !== length) return undefined;
    strings.push(decodeNarrow(bytes));
  }
  return strings;
}

/** Blocks with all columns, the marker's too. */
async function* storedBlocks(
  container: Container,
  roles: Roles,
  header: StreamHeader,
  path: string,
): AsyncGenerator<SampleBlock> {
  const rows = new VariableReader(container, roles.rows);
  const text = roles.text && new VariableReader(container, roles.text);
  const { columns } = roles.rows;
  const mismatch = () =>
    clisError(path, "its values and its times do not add up to the same samples. Use another copy");
  for await (const stampsSeconds of stampBatches(
    container,
    roles.time,
    samplesPerBatch(header, text ? 1024 : undefined),
  )) {
    const cells = await rows.rows(stampsSeconds.length);
    const values = text ? await cutStrings(cells, columns, header.channelCount, text) : cells;
    if (values?.length !== stampsSeconds.length * columns) throw mismatch();
    yield { stampsSeconds, values };
  }
  for (const reader of [rows, text]) if ((await reader?.bytes(1))?.length) throw mismatch();
}

async function streamOf(
  container: Container,
  path: string,
  warnings: string[],
): Promise<StreamOnDisk> {
  const roles = rolesOf(container, path);
  const { header, isColumnUnused, isSalvaged } = parseInformation(container.information, {
    name: roles?.rows.name.replace(/^[a-z]+_/i, "") ?? "stream",
    format: roles?.text ? "string" : roles?.rows.format,
    columns: roles?.rows.columns ?? 0,
  });
  if (container.isHeaderCut) {
    warnings.push(
      "The header is truncated, a known fault of LSLRec: labels may be missing, and the checksum cannot be verified. The samples are not affected.",
    );
  } else if (isSalvaged)
    warnings.push("The stream's description is missing or malformed, so only part of it was read.");
  const survey = new StepSurvey();
  if (roles)
    for await (const stamps of stampBatches(container, roles.time, 65_536)) survey.add(stamps);
  const channels = [...Array(header.channelCount).keys()];
  const hasColumn = (roles?.rows.columns ?? 0) > header.channelCount;
  const withColumn = hasColumn ? withChannels(header, [...channels, MARKER_CHANNEL]) : header;
  return {
    header: isColumnUnused ? header : withColumn,
    survey,
    async *read(onProgress?: OnProgress) {
      let done = 0;
      for await (const block of roles ? storedBlocks(container, roles, header, path) : []) {
        onProgress?.((done += block.stampsSeconds.length) / survey.count);
        yield isColumnUnused
          ? { ...block, values: pickColumns(block, withColumn, channels) }
          : block;
      }
    },
  };
}

/** Opens a CLIS 2.0 or 2.1 file as one stream, whose last channel is the marker column. */
export async function openClis(path: string, options: OpenOptions = {}): Promise<Recording> {
  const file = await open(path).catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  try {
    const warnings: string[] = [];
    const stream = await streamOf(await openContainer(file, path, options), path, warnings);
    return oneClockRecording({ format: "clis", warnings, close: () => file.close() }, [stream]);
  } catch (error) {
    await file.close();
    throw explainFileError(error, "read", path);
  }
}
