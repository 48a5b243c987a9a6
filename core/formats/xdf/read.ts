import type { OnProgress } from "../../progress.js";
import type { SampleBlock } from "../../stream/samples.js";
import type { ReadOptions, RecordedBlock, RecordedStream, Recording } from "../recording.js";
import {
  FOREIGN_CLOCK_SECONDS,
  Synchronizer,
  distanceSeconds,
  onRecorderClock,
} from "./clock-sync.js";
import { wholeXml } from "./file-header.js";
import { BlockGatherer } from "./gatherer.js";
import type { XdfVisitor } from "./parser.js";
import { scanXdf, type ScannedStream } from "./scan.js";
import { LossAwareFit, canBeSmoothed, smoother } from "./smoothing.js";
import { openSourceFile, type SourceFile } from "./source.js";
import { StampSurvey } from "../../sampling/stamp-survey.js";
import { visit, visitInSteps } from "./visit.js";
import { damageWarnings, timingWarnings } from "./warnings.js";

export interface XdfRecording extends Recording {
  /** Holds the date, and in our recordings the wall clock and the description. */
  readonly fileHeaderXml: string | undefined;
  /** Part of the file is missing or unreadable. */
  readonly isDamaged: boolean;
}

export function fileHeaderOf(recording: Recording): string | undefined {
  return (recording as Partial<XdfRecording>).fileHeaderXml;
}

/** A stream in which up to this share of steps is short counts as free of jitter. */
const STEADY_SHORT_STEPS = 1e-4;

interface StampSink {
  add(stampsSeconds: Float64Array): void;
}

/** A further pass, which shows the synchronized stamps of some streams to a sink for each. */
async function replayStamps<Sink extends StampSink>(
  file: SourceFile,
  streams: readonly ScannedStream[],
  makeSink: (stream: ScannedStream) => Sink,
): Promise<Map<number, { sink: Sink; clock: Synchronizer }>> {
  const followed = new Map(
    streams.map((stream) => [
      stream.id,
      { sink: makeSink(stream), clock: new Synchronizer(stream.clockParts) },
    ]),
  );
  const onSamples: XdfVisitor["onSamples"] = (id, { stampsSeconds }) => {
    followed.get(id)?.clock.apply(stampsSeconds);
    followed.get(id)?.sink.add(stampsSeconds);
  };
  if (followed.size > 0) await visit(file, { onSamples });
  return followed;
}

/** `synced` is there for a stream whose clock was reset. For any other, one line says it all. */
function summarize(scanned: ScannedStream, synced: StampSurvey | undefined): RecordedStream {
  const { id, header, survey, offsets, clockParts } = scanned;
  const part = synced ? undefined : clockParts[0];
  const known = (seconds: number) => (Number.isFinite(seconds) ? seconds : null);
  const rateHz = (synced ?? survey).rateHz();
  const isFar = clockParts.map(
    (each) =>
      distanceSeconds(each, survey.leastSeconds, survey.greatestSeconds) > FOREIGN_CLOCK_SECONDS,
  );
  return {
    id,
    header,
    sampleCount: survey.count,
    firstSeconds: known(onRecorderClock(part, (synced ?? survey).firstSeconds)),
    lastSeconds: known(onRecorderClock(part, (synced ?? survey).lastSeconds)),
    effectiveRateHz: rateHz && rateHz / (1 + (part?.slope ?? 0)),
    clockOffsets: offsets.map(({ senderSeconds, offsetSeconds }) => ({
      senderSeconds,
      offsetSeconds,
    })),
    onForeignClock: survey.count > 0 && isFar.length > 0 && isFar.every(Boolean),
  };
}

async function* readBlocks(
  file: SourceFile,
  scanned: ReadonlyMap<number, ScannedStream>,
  streams: readonly RecordedStream[],
  { streamIds, stamps = "synced", onProgress }: ReadOptions,
): AsyncIterable<RecordedBlock> {
  const chosen = streams.filter(({ id }) => streamIds?.includes(id) ?? true);
  const rates = new Map(chosen.map(({ id, effectiveRateHz }) => [id, effectiveRateHz]));
  const toSmooth = chosen
    .filter(
      (stream) => stamps === "smoothed" && canBeSmoothed(stream.header, stream.effectiveRateHz),
    )
    .map(({ id }) => scanned.get(id)!);
  const fits = await replayStamps(file, toSmooth, ({ id, header, survey }) => {
    const jitters = survey.shortStepCount > STEADY_SHORT_STEPS * survey.count;
    return new LossAwareFit(header.nominalRateHz, rates.get(id)!, jitters);
  });
  const ready: RecordedBlock[] = [];
  const gatherers = new Map(
    chosen.map(({ id: streamId, header }) => {
      const lines = fits.get(streamId)?.sink.lines();
      const clock = new Synchronizer(scanned.get(streamId)!.clockParts);
      const correct = lines ? smoother(lines) : clock.apply.bind(clock);
      const onBlock = ({ stampsSeconds, values }: SampleBlock): void => {
        if (stamps !== "raw") correct(stampsSeconds);
        ready.push({ streamId, stampsSeconds, values });
      };
      return [streamId, new BlockGatherer(header, onBlock)];
    }),
  );
  const onSamples: XdfVisitor["onSamples"] = (id, samples) => gatherers.get(id)?.add(samples);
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
    const replays = await replayStamps(file, withResets, ({ header }) => new StampSurvey(header));
    const streams = scanned.map((stream) => summarize(stream, replays.get(stream.id)?.sink));
    const timing = scanned.flatMap((stream, index) => {
      const replay = replays.get(stream.id);
      const jumpCount = (replay?.sink ?? stream.survey).breakCount;
      return timingWarnings(stream, streams[index]!, jumpCount, replay?.clock.partStarts ?? []);
    });
    const damage = damageWarnings(scan);
    return {
      format: "xdf",
      isDamaged: damage.length > 0,
      fileHeaderXml: wholeXml(scan.fileHeaderXml),
      streams,
      warnings: [...damage, ...timing],
      blocks: (readOptions = {}) => readBlocks(file, scan.streams, streams, readOptions),
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}
