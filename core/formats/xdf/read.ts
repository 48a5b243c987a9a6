import type { OnProgress } from "../../progress.js";
import { mapTimes } from "../../sampling/sampling.js";
import { canBeSmoothed, restamper } from "../../sampling/smoothing.js";
import { StampSurvey, surveyOptionsOf, type Sampling } from "../../sampling/survey.js";
import type { SampleBlock } from "../../stream/samples.js";
import {
  figuresOf,
  type ReadOptions,
  type RecordedBlock,
  type RecordedStream,
  type Recording,
} from "../recording.js";
import { Synchronizer, isOnForeignClock, onRecorderClock, type ClockPart } from "./clock-sync.js";
import { wholeXml } from "./file-header.js";
import { BlockGatherer, WindowGatherer } from "./gatherer.js";
import type { XdfVisitor } from "./parser.js";
import { scanXdf, type ScannedStream } from "./scan.js";
import { openSourceFile, type SourceFile } from "./source.js";
import { visit, visitInSteps } from "./visit.js";
import { damageWarnings, timingWarnings } from "./warnings.js";

export interface XdfRecording extends Recording {
  /** Holds the date, and in our recordings the wall clock and the description. */
  readonly fileHeaderXml: string | undefined;
  /** Part of the file is missing or unreadable. */
  readonly isDamaged: boolean;
}

/** A further pass, over the synchronized stamps of some streams. */
async function surveySynchronized(
  file: SourceFile,
  streams: readonly ScannedStream[],
  maxListed?: number,
): Promise<Map<number, { survey: StampSurvey; clock: Synchronizer }>> {
  const followed = new Map(
    streams.map(({ id, header, clockParts }) => {
      const survey = new StampSurvey({ ...surveyOptionsOf(header), maxListed });
      return [id, { survey, clock: new Synchronizer(clockParts) }];
    }),
  );
  const onSamples: XdfVisitor["onSamples"] = (id, { stampsSeconds }) => {
    followed.get(id)?.clock.apply(stampsSeconds);
    followed.get(id)?.survey.add(stampsSeconds);
  };
  if (followed.size > 0) await visit(file, { onSamples });
  return followed;
}

function synchronize(raw: Sampling, part: ClockPart | undefined): Sampling {
  const moved = (seconds: number) => onRecorderClock(part, seconds);
  return mapTimes(raw, moved, 1 + (part?.slope ?? 0));
}

/** `synced` is there for a stream whose clock was reset. For any other, one line says it all. */
function summarize(scanned: ScannedStream, synced: StampSurvey | undefined): RecordedStream {
  const { id, header, survey, offsets, clockParts } = scanned;
  return {
    id,
    header,
    ...figuresOf(synced?.sampling() ?? synchronize(survey.sampling(), clockParts[0])),
    clockOffsets: offsets.map(({ senderSeconds, offsetSeconds }) => ({
      senderSeconds,
      offsetSeconds,
    })),
    onForeignClock: isOnForeignClock(clockParts, survey.sampling()),
  };
}

async function* readBlocks(
  file: SourceFile,
  scanned: ReadonlyMap<number, ScannedStream>,
  streams: readonly RecordedStream[],
  { streamIds, stamps = "synced", values: needed, onProgress }: ReadOptions,
): AsyncIterable<RecordedBlock> {
  const chosen = streams.filter(({ id }) => streamIds?.includes(id) ?? true);
  const toSmooth = chosen
    .filter(
      (stream) => stamps === "smoothed" && canBeSmoothed(stream.header, stream.effectiveRateHz),
    )
    .map(({ id }) => scanned.get(id)!);
  const fits = await surveySynchronized(file, toSmooth, Infinity);
  const ready: RecordedBlock[] = [];
  const gatherers = new Map(
    chosen.map(({ id: streamId, header }) => {
      const stretches = fits.get(streamId)?.survey.sampling().stretches;
      const clock = new Synchronizer(scanned.get(streamId)!.clockParts);
      const correct = stretches ? restamper(stretches) : clock.apply.bind(clock);
      const onBlock = ({ stampsSeconds, values }: SampleBlock): void => {
        if (stamps !== "raw") correct(stampsSeconds);
        ready.push({ streamId, stampsSeconds, values });
      };
      const gatherer =
        needed && header.format !== "string"
          ? new WindowGatherer(header.format, needed === "none" ? 0 : header.channelCount, onBlock)
          : new BlockGatherer(header, onBlock);
      return [streamId, gatherer];
    }),
  );
  const onSamples: XdfVisitor["onSamples"] = (id, samples) => gatherers.get(id)?.add(samples);
  const kept = chosen.length === 1 ? scanned.get(chosen[0]!.id)!.keptChunks : undefined;
  if (kept) {
    const [gatherer] = gatherers.values();
    for (const samples of kept) gatherer!.add(samples);
    gatherer!.flush();
    onProgress?.(1);
    return yield* ready;
  }
  const steps = visitInSteps(file, { onSamples }, onProgress);
  try {
    while (!(await steps.next()).done) {
      for (const gatherer of gatherers.values()) gatherer.flush();
      for (const block of ready.splice(0)) yield block;
    }
  } finally {
    await steps.return(undefined);
  }
}

/** Opens an XDF file, gzipped or not, whole or damaged. Memory does not grow with its samples. */
export async function openXdf(
  path: string,
  options: { onProgress?: OnProgress } = {},
): Promise<XdfRecording> {
  const file = await openSourceFile(path);
  try {
    const scan = await scanXdf(file, options.onProgress);
    const scanned = [...scan.streams.values()];
    const withResets = scanned.filter(({ clockParts }) => clockParts.length > 1);
    const replays = await surveySynchronized(file, withResets);
    const streams = scanned.map((stream) => summarize(stream, replays.get(stream.id)?.survey));
    const timing = scanned.map((stream, index) =>
      timingWarnings(stream, streams[index]!, replays.get(stream.id)?.clock.partStarts ?? []),
    );
    const damage = damageWarnings(scan);
    return {
      format: "xdf",
      isDamaged: damage.length > 0,
      fileHeaderXml: wholeXml(scan.fileHeaderXml),
      streams,
      warnings: [...damage, ...timing.flatMap(({ all }) => all), ...scan.encoding.warnings()],
      stampWarnings: timing.flatMap(({ ofStamps }) => ofStamps),
      hasUnknownEncoding: scan.encoding.isUnknown,
      blocks: (readOptions = {}) => readBlocks(file, scan.streams, streams, readOptions),
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}
