import type { FileHandle } from "node:fs/promises";
import { UserError } from "../../errors.js";
import { setting } from "../../setting-names.js";
import { channelsOf } from "../../stream/channels.js";
import { VERSION } from "../../version.js";
import { withFile, writeAt } from "../export/file-access.js";
import { GridSampler } from "../export/grid-sampler.js";
import type { ExportJob, FormatWriter } from "../export/job.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { unitSymbol } from "../../stream/units.js";
import { counted } from "../../wording.js";
import { timeSignals } from "../export/merge.js";
import { toAscii } from "../export/names.js";
import { commonSpan } from "../export/time-base.js";
import { AnnotationTrack, annotationText, type Annotation } from "./annotations.js";
import {
  BDF,
  EDF,
  renderHeader,
  type FileFacts,
  type SignalHeader,
  type Variant,
} from "./header.js";
import { distinctLabels } from "./labels.js";
import { packerFor } from "./pack.js";
import { startDateOf } from "./start-date.js";
import { describeChanges, summarizeChanges } from "./summary.js";
import {
  isMainSignal,
  layTrack,
  recordSecondsFor,
  surveyTrack,
  type Track,
  type TrackSurvey,
} from "./tracks.js";

/** The header counts signals in four digits, and one holds the annotations. */
const MAX_CHANNELS = 9998;
const MAX_RECORD_VALUES = 4 * 1024 * 1024;
/** Characters over all records. Each record has the room that the longest marker needs. */
const ANNOTATION_BUDGET = 256 * 1024 * 1024;
const LEAST_ANNOTATION_CHARACTERS = 1000;
const BATCH_BYTES = 1024 * 1024;

type SurveyedTrack = Track & TrackSurvey & { samplesPerRecord: number };

const signalStreams = ({ streams }: ExportJob) =>
  streams.filter((stream) => !isMarkerStream(stream));

const annotationLabel = (variant: Variant) => `${variant.name} Annotations`;

function signalHeaders(tracks: readonly SurveyedTrack[], variant: Variant) {
  const specs = tracks.map(({ signal }) => signal.stream.header);
  const labels = distinctLabels(specs, annotationLabel(variant));
  const given = tracks.flatMap(({ signal: { stream }, limits, samplesPerRecord }) =>
    channelsOf(stream.header).map(({ label, unit = "" }, index) => ({
      label,
      source: `${stream.header.name}: ${label}`,
      // Readers scale by the symbol, and LSL spells units out.
      unit: toAscii(unitSymbol(unit)),
      limits: limits[index]!,
      samplesPerRecord,
    })),
  );
  return {
    headers: given.map((signal, index): SignalHeader => ({ ...signal, label: labels[index]! })),
    renamings: given.flatMap(({ label, source }, index) =>
      label === labels[index] ? [] : `"${source}" is ${labels[index]}`,
    ),
  };
}

/** One warning, however many streams there are. */
function reportChanges(job: ExportJob, tracks: readonly Track[], renamings: readonly string[]) {
  const signals = tracks.map(({ signal }) => signal);
  const streams = tracks.map(({ signal, changes }) => ({ title: signal.stream.title, changes }));
  const main = streams[signals.findIndex((signal) => isMainSignal(signal, signals))]!;
  const others = streams.filter((stream) => stream !== main);
  const sentences = summarizeChanges(main, others);
  if (renamings.length > 0) {
    sentences.push(
      `${counted(renamings.length, "label")} had to be made unique, shorter or ASCII: ${renamings[0]}${renamings.length > 1 ? ", and so on" : ""}.`,
    );
  }
  if (sentences.length > 0) job.sumUp(sentences.join(" "));
  for (const text of streams.flatMap(describeChanges)) job.detail(text);
  for (const text of renamings) job.detail(`${text}.`);
}

async function markerAnnotations(
  job: ExportJob,
  startSeconds: number,
  { records, recordSeconds }: FileFacts,
): Promise<Annotation[]> {
  const lengthSeconds = records * recordSeconds;
  const markers = await job.markers();
  const annotations = markers.map(({ seconds, text }) => ({
    onsetSeconds: seconds - startSeconds,
    text: annotationText(text),
  }));
  if (annotations.some(({ text }, index) => text !== markers[index]!.text)) {
    job.warn(
      'In annotations, line breaks and control characters became spaces, and empty markers "(empty)".',
    );
  }
  const longest = Math.max(LEAST_ANNOTATION_CHARACTERS, Math.floor(ANNOTATION_BUDGET / records));
  for (const annotation of annotations.filter(({ text }) => text.length > longest)) {
    annotation.text = annotation.text.slice(0, longest);
    job.warn(
      `Markers of over ${longest} characters were shortened, because every record needs room for the longest.`,
    );
  }
  const outside = annotations.filter(
    ({ onsetSeconds }) => onsetSeconds < -1e-7 || onsetSeconds > lengthSeconds,
  );
  if (outside.length > 0) {
    job.warn(
      `The file has ${counted(outside.length, "marker")} before or after the signals. ` +
        "Some readers, such as MNE, leave those out.",
    );
  }
  return annotations;
}

async function writeRecords(
  job: ExportJob,
  file: FileHandle,
  facts: FileFacts,
  tracks: readonly SurveyedTrack[],
  { headers, notes }: { headers: readonly SignalHeader[]; notes: AnnotationTrack },
): Promise<void> {
  const { variant, records } = facts;
  const label = annotationLabel(variant);
  const samplesPerRecord = Math.ceil(notes.bytesPerRecord / variant.bytesPerSample);
  const signals = [...headers];
  signals.push({ label, source: "", unit: "", limits: ["-1", "1"], samplesPerRecord });
  const recordBytes = signals.reduce(
    (sum, signal) => sum + signal.samplesPerRecord * variant.bytesPerSample,
    0,
  );
  let position = await writeAt(file, 0, renderHeader(facts, signals));
  const packers = tracks.map(({ limits }) => packerFor(limits, variant));
  const samplers = tracks.map(({ signal, grid, copies }) => new GridSampler(signal, grid, copies));
  const batch = Buffer.alloc(recordBytes * Math.min(records, Math.ceil(BATCH_BYTES / recordBytes)));
  try {
    for (let record = 0; record < records;) {
      const bytes = batch.subarray(0, recordBytes * (records - record));
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let start = 0; start < bytes.length; start += recordBytes) {
        let at = start;
        for (const [index, track] of tracks.entries()) {
          at = packers[index]!(await samplers[index]!.take(track.samplesPerRecord), view, at);
        }
        bytes.fill(0, at, start + recordBytes).write(notes.textOf(record++), at);
      }
      position = await writeAt(file, position, bytes);
    }
  } finally {
    for (const sampler of samplers) await sampler.close(job.warn);
  }
}

function checkRate({ signal: { stream }, grid }: Track, samplesPerRecord: number): void {
  if (samplesPerRecord * stream.header.channelCount <= MAX_RECORD_VALUES) return;
  throw new UserError(
    `Stream ${stream.title} is too fast for EDF, at ${grid.rateHz} Hz: the limit is ${MAX_RECORD_VALUES} values in a record. Write .h5, or merge the streams at a lower ${setting("mergeRateHz")}.`,
  );
}

export const writer: FormatWriter = {
  check(job) {
    const count = signalStreams(job).reduce((sum, { header }) => sum + header.channelCount, 0);
    if (count <= MAX_CHANNELS) return;
    throw new UserError(
      `EDF holds up to ${MAX_CHANNELS} channels, but ${count} are chosen. Choose fewer, or write .h5.`,
    );
  },

  async write(job, path) {
    const variant = job.extension === ".bdf" ? BDF : EDF;
    const signals = await timeSignals(signalStreams(job), { ...job, tellsOfSmoothing: true });
    const { firstSeconds: startSeconds, lastSeconds } = commonSpan(signals);
    const recordSeconds = recordSecondsFor(signals);
    const tracks: SurveyedTrack[] = [];
    let [records, dataSeconds] = [1, 0];
    for (const signal of signals) {
      const track = await layTrack(signal, {
        startSeconds,
        recordSeconds,
        isAlone: signals.length === 1,
      });
      const samplesPerRecord = Math.round(track.grid.rateHz * recordSeconds);
      checkRate(track, samplesPerRecord);
      const rows =
        1 +
        Math.floor((lastSeconds - startSeconds) * track.grid.rateHz + (track.copies ? 0.5 : 1e-3));
      const gapWord = isMainSignal(signal, signals) ? "BAD_gap" : "gap";
      tracks.push({
        ...track,
        ...(await surveyTrack(job, track, { rows, variant, gapWord })),
        samplesPerRecord,
      });
      records = Math.max(records, Math.ceil(rows / samplesPerRecord));
      dataSeconds = Math.max(dataSeconds, rows / track.grid.rateHz);
    }
    const { headers, renamings } = signalHeaders(tracks, variant);
    reportChanges(job, tracks, renamings);
    const lengthSeconds = records * recordSeconds;
    const note = `driftlock_${VERSION} first_stamp=${startSeconds.toFixed(6)}`;
    const facts = { variant, note, start: startDateOf(job, startSeconds), records, recordSeconds };
    const annotations = [
      ...(await markerAnnotations(job, startSeconds, facts)),
      ...tracks
        .flatMap((track) => track.annotations)
        .map((gap) => ({ ...gap, text: annotationText(gap.text) })),
    ];
    // MNE's own name for what fills up the last record.
    const padding = {
      onsetSeconds: dataSeconds,
      durationSeconds: lengthSeconds - dataSeconds,
      text: "BAD_ACQ_SKIP",
    };
    if (padding.durationSeconds > 1e-7) annotations.push(padding);
    const notes = new AnnotationTrack(annotations, records, recordSeconds);
    await withFile(path, "w", (file) => writeRecords(job, file, facts, tracks, { headers, notes }));
  },
};
