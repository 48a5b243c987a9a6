import { basename } from "node:path";
import { UserError } from "../../errors.js";
import { splitExtension } from "../../files.js";
import { StampSurvey, surveyOptionsOf } from "../../sampling/survey.js";
import { describeStream, headerOf } from "../../stream/header.js";
import { element, renderXml } from "../../stream/xml.js";
import { readTextFile } from "../../text/decode.js";
import { counted } from "../../wording.js";
import { samplesPerBatch } from "../export/batches.js";
import { oneClockRecording, type StreamOnDisk } from "../one-clock-recording.js";
import type { Recording } from "../recording.js";
import { describeWallClock } from "../xdf/file-header.js";
import { openDataFile, type DataFile } from "./read-data.js";
import { readHeader, type BrainVisionHeader } from "./read-header.js";
import { GAP_MARKER, NEW_SEGMENT, parseSections, splitFields } from "./syntax.js";
import { NO_UNIT } from "./write-text.js";

const MAX_MARKER_FILE_CHARACTERS = 64 * 1024 * 1024;

interface FileMarker {
  type: string;
  description: string;
  /** From 0. */
  row: number;
  rows: number;
  date: string;
}

async function readMarkerFile(path: string): Promise<FileMarker[]> {
  const text = await readTextFile(path, MAX_MARKER_FILE_CHARACTERS);
  const entries = parseSections(text).get("marker infos") ?? [];
  const markers = entries.map(([key, value]) => {
    const [type = "", description = "", position = "", size = "", , date = ""] = splitFields(value);
    if (position === "" || !Number.isFinite(Number(position))) {
      throw new UserError(
        `In ${path}, the marker "${`${key}=${value}`.slice(0, 60)}" has no position. Correct or remove its line.`,
      );
    }
    return { type, description, row: Number(position) - 1, rows: Number(size) || 0, date };
  });
  return markers.sort((a, b) => a.row - b.row);
}

const isGap = ({ type, description }: FileMarker) =>
  type === GAP_MARKER.type && description === GAP_MARKER.description;
const isStart = ({ type, row }: FileMarker) => type === NEW_SEGMENT && row <= 0;

/** The file gives a local time and no zone, which ISO 8601 writes as -00:00. */
function fileHeaderOf(date = ""): string | undefined {
  const pattern = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})\d{3}$/;
  const localTime = date.replace(pattern, "$1-$2-$3T$4:$5:$6.$7-00:00");
  if (!pattern.test(date) || Number.isNaN(Date.parse(localTime))) return undefined;
  const wallClock = describeWallClock({ lslSeconds: 0, localTime, timeZone: "" });
  return renderXml(element("info", { version: "1.0", datetime: localTime, ...wallClock }));
}

/** Runs of at most `batch` rows. Those that we filled in are no samples, and are passed over. */
function* measuredRuns(rows: number, gaps: readonly FileMarker[], batch: number) {
  let from = 0;
  for (const gap of [...gaps, { row: rows, rows: 0 }]) {
    const end = Math.min(Math.round(gap.row), rows);
    for (; from < end; from = Math.min(end, from + batch))
      yield { from, count: Math.min(end - from, batch) };
    from = Math.max(from, end + Math.round(gap.rows));
  }
}

function signalStream(
  name: string,
  { channels, rateHz, isVectorized, data }: BrainVisionHeader,
  file: DataFile,
  { rows, gaps }: { rows: number; gaps: readonly FileMarker[] },
): StreamOnDisk {
  const width = channels.length;
  const isPlain = data.format === "IEEE_FLOAT_32" && channels.every((c) => c.resolution === 1);
  const header = headerOf(
    describeStream({
      name,
      type: channels.some(({ unit }) => unit.endsWith("V")) ? "EEG" : "",
      format: isPlain ? "float32" : "double64",
      nominalRateHz: rateHz,
      channels: channels.map(({ label, unit }) => ({
        label,
        type: unit.endsWith("V") ? undefined : "Misc",
        unit: unit === NO_UNIT ? undefined : unit,
      })),
    }),
  );
  const runs = () => measuredRuns(rows, gaps, samplesPerBatch(header));
  const stampsOf = (from: number, count: number) =>
    new Float64Array(count).map((_, at) => (from + at) / rateHz);
  const valuesOf = async (from: number, count: number) => {
    const samples = isVectorized ? undefined : await file.read(from * width, count * width);
    if (isPlain && samples instanceof Float32Array) return samples;
    const values = new (isPlain ? Float32Array : Float64Array)(count * width);
    for (const [channel, { resolution }] of channels.entries()) {
      const stored = samples ?? (await file.read(channel * rows + from, count));
      const [first, step] = samples ? [channel, width] : [0, 1];
      for (let row = 0; row < count; row++)
        values[row * width + channel] = stored[first + row * step]! * resolution;
    }
    return values;
  };
  const survey = new StampSurvey(surveyOptionsOf(header));
  for (const { from, count } of runs()) survey.add(stampsOf(from, count));
  return {
    header,
    survey,
    async *read(onProgress) {
      for (const { from, count } of runs()) {
        yield { stampsSeconds: stampsOf(from, count), values: await valuesOf(from, count) };
        onProgress?.((from + count) / rows);
      }
    },
  };
}

function markerStream(name: string, markers: readonly FileMarker[], rateHz: number): StreamOnDisk {
  const channels = [{ label: "marker" }];
  const header = headerOf(
    describeStream({ name, type: "Markers", format: "string", nominalRateHz: 0, channels }),
  );
  const stamps = () => Float64Array.from(markers, ({ row }) => row / rateHz);
  const textOf = ({ type, description }: FileMarker) =>
    /^(Stimulus|Response|Comment|)$/.test(type)
      ? description
      : [type, description].filter(Boolean).join("/");
  const survey = new StampSurvey(surveyOptionsOf(header));
  survey.add(stamps());
  return {
    header,
    survey,
    // eslint-disable-next-line @typescript-eslint/require-await -- the interface is asynchronous
    async *read() {
      yield { stampsSeconds: stamps(), values: markers.map(textOf) };
    },
  };
}

/** Time counts from the first row. */
export async function openBrainVision(path: string): Promise<Recording> {
  const header = await readHeader(path);
  const { dataPath, markerPath, channels, statedRows, warnings } = header;
  const markers = markerPath ? await readMarkerFile(markerPath) : [];
  const file = await openDataFile(header);
  const rows = Math.floor(file.count / channels.length);
  const isDamaged = rows * channels.length !== file.count || rows < (statedRows ?? 0);
  if (isDamaged && header.isVectorized) {
    await file.close();
    throw new UserError(
      `${dataPath} is incomplete, so its channels cannot be separated. Copy it again.`,
    );
  }
  if (isDamaged)
    warnings.push(`${dataPath} is incomplete: it ends after ${counted(rows, "sample")}.`);
  const events = markers.filter((marker) => !isGap(marker) && !isStart(marker));
  const breaks = events.filter(({ type }) => type === NEW_SEGMENT).length;
  if (breaks > 0) {
    warnings.push(
      `The recording has ${breaks + 1} segments. Time continues as if there were no pause between them, and "${NEW_SEGMENT}" marks each one.`,
    );
  }
  const [name] = splitExtension(basename(path));
  const fileHeaderXml = fileHeaderOf(markers.find(isStart)?.date);
  return oneClockRecording(
    { format: "brainvision", warnings, isDamaged, fileHeaderXml, close: () => file.close() },
    [
      signalStream(name, header, file, { rows, gaps: markers.filter(isGap) }),
      ...(events.length > 0 ? [markerStream(`${name}-markers`, events, header.rateHz)] : []),
    ],
  );
}
