import { resolve } from "node:path";
import h5wasm, { type Dataset, type Group } from "h5wasm/node";
import { UserError, messageOf } from "../../errors.js";
import { channelsOf } from "../../stream/channels.js";
import { allocateValues, type SampleValues } from "../../stream/samples.js";
import { VERSION } from "../../version.js";
import { inBatches, samplesPerBatch } from "../export/batches.js";
import type { ExportJob, FormatWriter, OutputStream } from "../export/job.js";
import { renamings, streamNames } from "../export/names.js";
import { heapLimitMb, outOfMemory } from "./memory.js";

const LAYOUT_VERSION = 1;
// The library takes the digits of "<f8" and "<i2" for something else, so these are letters.
const DTYPES = { float32: "<f", double64: "<d", int64: "<q", int32: "<i", int16: "<h", int8: "<b" };
/** Strings of varying length can only be written all at once. Past this size they get a fixed one. */
const MAX_HELD_TEXT_BYTES = Math.min(32, heapLimitMb() / 8) * 1024 * 1024;
const BYTES_PER_HELD_STRING = 64;

const groupNames = ({ streams }: ExportJob) =>
  streamNames(streams, (name) => name.replace(/[/\p{Cc}]|^\.$/gu, "_"));

/** Creates a dataset, and gives the function that adds rows to it. */
function growing(group: Group, name: string, dtype: string, rowShape: number[], chunkRows: number) {
  const dataset = group.create_dataset({
    name,
    dtype,
    data: [],
    shape: [0, ...rowShape],
    maxshape: [null, ...rowShape.map((size) => size || null)],
    chunks: [chunkRows, ...rowShape].map((size) => Math.max(1, size)),
  });
  let rows = 0;
  return (values: SampleValues, count: number): void => {
    dataset.resize([rows + count, ...rowShape]);
    if (values.length > 0) dataset.write_slice([[rows, rows + count]], values);
    rows += count;
  };
}

async function surveyText(
  job: ExportJob,
  stream: OutputStream,
): Promise<{ all?: string[]; widest: number }> {
  let all: string[] | undefined = [];
  let [bytes, widest] = [0, 1];
  for await (const { values } of stream.read()) {
    for (const text of values as string[]) {
      if (text.includes("\0")) {
        job.lose(`In ${stream.title}, text ends at its first NUL character, as HDF5 requires.`);
      }
      const size = Buffer.byteLength(text);
      widest = Math.max(widest, size);
      bytes += size + BYTES_PER_HELD_STRING;
      if (bytes > MAX_HELD_TEXT_BYTES) all = undefined;
      all?.push(text);
    }
  }
  return { all, widest };
}

async function writeSamples(job: ExportJob, group: Group, stream: OutputStream): Promise<void> {
  const { header, sampleCount } = stream;
  const { format, channelCount } = header;
  const text = format === "string" ? await surveyText(job, stream) : undefined;
  const dtype = format === "string" ? `S${text!.widest}` : DTYPES[format];
  const batch = samplesPerBatch(header, (1024 * 1024) / Math.max(8, text?.widest ?? 0));
  const chunkRows = Math.min(sampleCount, batch);
  const addTimes = growing(group, "time", "<d", [], chunkRows);
  const addValues = text?.all
    ? undefined
    : growing(group, "data", dtype, [channelCount], chunkRows);
  if (text?.all) {
    group.create_dataset({
      name: "data",
      data: text.all,
      dtype: "S",
      shape: [sampleCount, channelCount],
    });
  }
  for await (const { stampsSeconds, values } of inBatches(stream.read(), header, batch)) {
    addTimes(stampsSeconds, stampsSeconds.length);
    addValues?.(values, stampsSeconds.length);
  }
}

function describe(group: Group, { id, header, clockOffsets }: OutputStream): void {
  const channels = channelsOf(header);
  const texts = (name: string, data: string | string[]) =>
    group.create_dataset({ name, data, dtype: "S" });
  texts(
    "labels",
    channels.map(({ label }) => label),
  );
  texts(
    "units",
    channels.map(({ unit }) => unit ?? ""),
  );
  texts("header", header.xml);
  group.create_dataset({
    name: "clock_offsets",
    data: new Float64Array(clockOffsets.flatMap((o) => [o.senderSeconds, o.offsetSeconds])),
    shape: [clockOffsets.length, 2],
  });
  group.create_attribute("name", header.name);
  group.create_attribute("type", header.type);
  group.create_attribute("stream_id", id, null, "<I");
  group.create_attribute("nominal_srate", header.nominalRateHz, null, "<d");
}

async function openFile(path: string, mode: "r" | "w"): Promise<InstanceType<typeof h5wasm.File>> {
  // Left to itself, the library prints its errors and goes on.
  (await h5wasm.ready).activate_throwing_error_handler();
  return new h5wasm.File(resolve(path), mode, { track_order: true });
}

async function writeFile(job: ExportJob, path: string): Promise<void> {
  const names = groupNames(job);
  renamings(job.streams, names).forEach((text) => job.warn(text));
  const file = await openFile(path, "w");
  try {
    file.create_attribute("writer", `driftlock ${VERSION}`);
    file.create_attribute("layout_version", LAYOUT_VERSION, null, "<i");
    file.create_attribute("stamps", job.stamps);
    if (job.fileHeaderXml) file.create_attribute("file_header", job.fileHeaderXml);
    for (const [index, stream] of job.streams.entries()) {
      const group = file.create_group(names[index]!);
      await writeSamples(job, group, stream);
      describe(group, stream);
    }
  } finally {
    file.close();
  }
}

export const writer: FormatWriter = {
  async write(job, path) {
    try {
      await writeFile(job, path);
    } catch (error) {
      if (/\bOOM\b|out of memory|allocation failed/i.test(messageOf(error)))
        throw outOfMemory(error);
      const fault = /error message = '([^']*)'/.exec(messageOf(error))?.[1];
      if (fault === undefined) throw error;
      throw new UserError(`Cannot write the HDF5 file (${fault}). Check that the disk has room.`);
    }
  },

  async *readBack(job, path, index) {
    const { header } = job.streams[index]!;
    const file = await openFile(path, "r");
    try {
      const group = file.get(groupNames(job)[index]!) as Group;
      const [time, data] = [group.get("time") as Dataset, group.get("data") as Dataset];
      const [rows, batch] = [time.shape![0]!, samplesPerBatch(header)];
      for (let from = 0; from < rows; from += batch) {
        const range: [number, number] = [from, Math.min(rows, from + batch)];
        const values =
          header.channelCount > 0 ? data.slice([range]) : allocateValues(header.format, 0);
        yield {
          stampsSeconds: time.slice([range]) as Float64Array,
          values: values as SampleValues,
        };
      }
    } finally {
      file.close();
    }
  },
};
