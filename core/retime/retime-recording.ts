import { UserError } from "../errors.js";
import type { RecordedStream, Recording } from "../formats/recording.js";
import { setting } from "../setting-names.js";
import { canDropSamples, provenanceOf } from "../stream/provenance.js";
import { selectStream } from "../stream/select-stream.js";
import { isMarkerStream, isTimingStream } from "../stream/stream-kinds.js";
import { readSeries } from "./read-series.js";
import { retimeSeries } from "./retime-series.js";
import type { RetimeOptions, RetimeResult, StreamOutcome } from "./types.js";
import { withNewStamps, type NewStamps } from "./with-new-stamps.js";

const MIN_SAMPLES = 16;

export interface RetimedRecording extends RetimeResult {
  /** It reads from the recording that it was made of, and closing it closes that. */
  recording: Recording;
}

interface StreamResult {
  outcome: StreamOutcome;
  stamps?: NewStamps;
  /** The user would expect new stamps, so is warned that there are none. */
  isUnexpected?: boolean;
}

/**
 * The recording with new stamps wherever that is safe, and what was done to each stream and why.
 * It throws only where the options are wrong for a stream.
 */
export async function retimeRecording(
  recording: Recording,
  options: RetimeOptions = {},
): Promise<RetimedRecording> {
  const { streams } = recording;
  const named = options.streams?.map((selector) => selectStream(streams, selector));
  checkOneStream(named ?? streams.filter((stream) => !whyNotRegular(stream)), options);
  const results: StreamResult[] = [];
  for (const [index, stream] of streams.entries()) {
    const onProgress = (done: number) => options.onProgress?.((index + done) / streams.length);
    results.push(
      await retimeStream(recording, stream, named?.includes(stream), { ...options, onProgress }),
    );
  }
  const stamps = results.flatMap((result) => result.stamps ?? []);
  return {
    recording: await withNewStamps(recording, stamps, options.uncertainty),
    streams: results.map(({ outcome }) => outcome),
    warnings: results.flatMap(({ outcome, isUnexpected }) =>
      isUnexpected && !outcome.retimed
        ? [`Stream "${outcome.name}" keeps its stamps. ${outcome.reason}`]
        : [],
    ),
  };
}

function checkOneStream(
  chosen: readonly RecordedStream[],
  { rateHz, counter, counterWrap }: RetimeOptions,
): void {
  if (chosen.length <= 1 || !(rateHz ?? counterWrap ?? counter)) return;
  const names = chosen.map(({ id, header }) => `#${id} "${header.name}"`).join(", ");
  throw new UserError(
    `A rate, a counter and its wrap describe one stream. Choose it with ${setting("streams")}: ${names}.`,
  );
}

const streamAndRate = () => `give ${setting("streams")} and ${setting("rateHz")}`;

function whyNotRegular({ header, sampleCount }: RecordedStream, rateHz?: number) {
  if (isMarkerStream({ header })) return "It is a marker stream.";
  if (isTimingStream(header)) return "It is a timing stream.";
  if (!(rateHz ?? header.nominalRateHz))
    return `It declares no rate. If it has one, ${streamAndRate()}.`;
  return sampleCount < MIN_SAMPLES ? "It has too few samples." : undefined;
}

/** `isNamed` is undefined where the user named no stream. */
async function retimeStream(
  recording: Recording,
  stream: RecordedStream,
  isNamed: boolean | undefined,
  options: RetimeOptions,
): Promise<StreamResult> {
  const { id, header } = stream;
  const { name } = header;
  const leave = (reason: string, isUnexpected = false): StreamResult => {
    if (isNamed) throw new UserError(`Stream "${name}" cannot be retimed. ${reason}`);
    return { outcome: { id, name, retimed: false, reason }, isUnexpected };
  };
  if (isNamed === false) return leave("It was not chosen.");
  const irregular = whyNotRegular(stream, isNamed ? options.rateHz : undefined);
  if (irregular) return leave(irregular);
  if (!isNamed && provenanceOf(header).compensation)
    return leave("A driftlock bridge stamped it, so its stamps are not arrival times.");
  const series = {
    ...(await readSeries(recording, stream, options)),
    backdatedHz: header.nominalRateHz,
  };
  if (!series.stampsSeconds.every(Number.isFinite))
    return leave("Some of its stamps are not numbers.", true);
  if (!isNamed && !series.ticks && canDropSamples(header)) {
    return leave(
      `It may drop samples, and has no counter to show where. To retime it even so, give ${setting("streams")}.`,
    );
  }
  const rateHz = options.rateHz ?? header.nominalRateHz;
  // Only hindsight can tell whether new stamps are safe, so it decides for live ones too.
  let result = retimeSeries(series, { ...options, rateHz, live: false });
  if (options.live && "outcome" in result && result.outcome.retimed)
    result = retimeSeries(series, { ...options, rateHz });
  if ("refusal" in result) {
    const remedy = result.rateHz
      ? ` To retime it at the rate that it keeps, ${streamAndRate()}.`
      : "";
    return leave(result.refusal + remedy, true);
  }
  const { outcome, stampsSeconds, uncertaintiesSeconds } = result;
  if (!outcome.retimed) {
    const { reason, oldStamps } = outcome;
    return { outcome: { id, name, retimed: false, reason, oldStamps }, isUnexpected: true };
  }
  const oldSeconds = series.stampsSeconds;
  return {
    outcome: { id, name, ...outcome },
    stamps: {
      stream,
      outcome,
      oldSeconds,
      stampsSeconds,
      uncertaintiesSeconds: uncertaintiesSeconds!,
    },
  };
}
