import { UserError } from "../errors.js";
import { writeWhole } from "../files.js";
import type { RecordedStream, Recording } from "../formats/recording.js";
import { selectStream } from "../stream/select-stream.js";
import { openXdf } from "../formats/xdf/read.js";
import { isGzipName, writeXdf } from "../formats/xdf/write.js";
import type { StreamHeader } from "../stream/header.js";
import { canDropSamples, provenanceOf } from "../stream/provenance.js";
import { element, findElement, parseXml, renderXml, withChild } from "../stream/xml.js";
import { undoBackdating } from "./arrivals.js";
import { readSeries } from "./read-series.js";
import { retimeSeries } from "./retime-series.js";
import type { RetimeOptions, RetimeResult, StreamOutcome } from "./types.js";

const MIN_SAMPLES = 16;

interface Retimed {
  outcome: StreamOutcome;
  stampsSeconds?: Float64Array;
  /** The stream should have been retimed, and could not be. */
  isRefused?: boolean;
}

/** Copies an XDF file, with new stamps for its regular streams. They stay on the sender's clock. */
export async function retimeXdf(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions,
): Promise<RetimeResult> {
  const progress = (from: number, share: number) => (done: number) =>
    options.onProgress?.(from + share * done);
  const recording = await openXdf(inputPath, { onProgress: progress(0, 0.2) });
  try {
    const { streams } = recording;
    const named = options.streams?.map((selector) => selectStream(streams, selector));
    checkOneStream(named ?? streams.filter((stream) => !whyNotRegular(stream)), options);
    const results = new Map<number, Retimed>();
    for (const [index, stream] of streams.entries()) {
      const onProgress = progress(0.2 + (0.4 * index) / streams.length, 0.4 / streams.length);
      const result = await retimeStream(recording, stream, named?.includes(stream), {
        ...options,
        onProgress,
      });
      if (named?.includes(stream) && !result.outcome.retimed) {
        throw new UserError(
          `Stream "${stream.header.name}" cannot be retimed. ${result.outcome.reason}`,
        );
      }
      results.set(stream.id, result);
    }
    await writeWhole(outputPath, { overwrite: options.overwrite, inputs: [inputPath] }, (path) =>
      writeXdf(withStamps(recording, results), path, {
        stamps: "raw",
        gzip: isGzipName(outputPath),
        onProgress: progress(0.6, 0.4),
      }),
    );
    const refusals = [...results.values()].flatMap(({ outcome, isRefused }) =>
      isRefused && !outcome.retimed
        ? [`Stream "${outcome.name}" keeps its stamps. ${outcome.reason}`]
        : [],
    );
    return {
      streams: [...results.values()].map(({ outcome }) => outcome),
      warnings: [...recording.warnings, ...refusals],
    };
  } finally {
    await recording.close();
  }
}

function checkOneStream(
  chosen: readonly RecordedStream[],
  { rateHz, counter, counterWrap }: RetimeOptions,
): void {
  if (chosen.length <= 1 || !(rateHz ?? counterWrap ?? counter)) return;
  const names = chosen.map(({ id, header }) => `#${id} "${header.name}"`).join(", ");
  throw new UserError(
    `--rate, --counter and --counter-wrap describe one stream. Choose it with --stream: ${names}.`,
  );
}

function whyNotRegular(
  { header, sampleCount }: RecordedStream,
  rateHz?: number,
): string | undefined {
  if (header.format === "string" || /marker|event|trigger/i.test(header.type))
    return "It is a marker stream.";
  if (!(rateHz ?? header.nominalRateHz))
    return "It declares no rate. If it has one, give --stream and --rate.";
  return sampleCount < MIN_SAMPLES ? "It has too few samples." : undefined;
}

/** `isNamed` is undefined where the user named no stream. */
async function retimeStream(
  recording: Recording,
  stream: RecordedStream,
  isNamed: boolean | undefined,
  options: RetimeOptions,
): Promise<Retimed> {
  const { id, header } = stream;
  const leave = (reason: string, isRefused = false): Retimed => ({
    outcome: { id, name: header.name, retimed: false, reason },
    isRefused,
  });
  if (isNamed === false) return leave("It was not chosen.");
  const irregular = whyNotRegular(stream, isNamed ? options.rateHz : undefined);
  if (irregular) return leave(irregular);
  if (!isNamed && provenanceOf(header).compensation) {
    return leave("A driftlock bridge stamped it, so its stamps are not arrival times.");
  }
  const { stampsSeconds, ...counter } = await readSeries(recording, stream, options);
  if (!stampsSeconds.every(Number.isFinite))
    return leave("Some of its stamps are not numbers.", true);
  if (!isNamed && !counter.ticks && canDropSamples(header)) {
    return leave(
      "It may drop samples, and has no counter to show where. To retime it even so, give --stream.",
    );
  }
  const rateHz = options.rateHz ?? header.nominalRateHz;
  const arrivalSeconds = undoBackdating(stampsSeconds, header.nominalRateHz);
  const retimed = retimeSeries(
    { arrivalSeconds, oldStampsSeconds: stampsSeconds, ...counter },
    { ...options, rateHz },
  );
  if ("refusal" in retimed) {
    const remedy = retimed.rateHz
      ? " To retime it at the rate that it keeps, give --stream and --rate."
      : "";
    return leave(retimed.refusal + remedy, true);
  }
  return {
    outcome: { id, name: header.name, retimed: true, ...retimed.findings },
    stampsSeconds: retimed.stampsSeconds,
  };
}

function withStamps(recording: Recording, results: ReadonlyMap<number, Retimed>): Recording {
  return {
    ...recording,
    streams: recording.streams.map((stream) => {
      const { outcome } = results.get(stream.id)!;
      return outcome.retimed && outcome.gaps > 0
        ? { ...stream, header: flagGaps(stream.header) }
        : stream;
    }),
    async *blocks(readOptions) {
      const written = new Map<number, number>();
      for await (const block of recording.blocks(readOptions)) {
        const from = written.get(block.streamId) ?? 0;
        const to = from + block.stampsSeconds.length;
        written.set(block.streamId, to);
        const stampsSeconds = results.get(block.streamId)?.stampsSeconds?.slice(from, to);
        yield stampsSeconds ? { ...block, stampsSeconds } : block;
      }
    },
  };
}

/** Without this flag, importers would fit one line through the gaps and undo the work. */
function flagGaps(header: StreamHeader): StreamHeader {
  const synchronization =
    findElement(header.desc, "synchronization") ?? element("synchronization", "");
  const desc = withChild(
    header.desc,
    withChild(synchronization, element("can_drop_samples", true)),
  );
  return { ...header, desc, xml: renderXml(withChild(parseXml(header.xml), desc)) };
}
