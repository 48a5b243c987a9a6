import { UserError } from "../errors.js";
import type { RecordedStream, Recording } from "../formats/recording.js";
import { setting } from "../setting-names.js";
import { canDropSamples, provenanceOf } from "../stream/provenance.js";
import { selectStream } from "../stream/select-stream.js";
import { isMarkerStream, isTimingStream } from "../stream/stream-kinds.js";
import { readSeries } from "./read-series.js";
import { readArrivals } from "./recorded-arrivals.js";
import { moveAlong, refitBridge } from "./refit-bridge.js";
import { retimeSeries } from "./retime-series.js";
import type { RetimeOptions, RetimeResult, StreamOutcome } from "./types.js";
import { withNewStamps, type NewStamps } from "./with-new-stamps.js";

const MIN_SAMPLES = 16;

export interface RetimedRecording extends RetimeResult {
  /** It reads from the recording that it was made of, and closing it closes that. */
  recording: Recording;
}

interface Options extends RetimeOptions {
  /** For a caller whose user cannot set the options that the remedies name. */
  omitsRemedies?: boolean;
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
  options: Options = {},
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
  for (const [index, stream] of streams.entries())
    results[index] = (await followMain(recording, stream, results)) ?? results[index]!;
  const stamps = results.flatMap((result) => result.stamps ?? []);
  return {
    recording: await withNewStamps(recording, stamps, options.uncertainty),
    streams: results.map(({ outcome }) => outcome),
    warnings: results.flatMap(({ outcome, isUnexpected }) =>
      isUnexpected && !outcome.retimed
        ? [`Stream "${outcome.name}" keeps its time stamps. ${outcome.reason}`]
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
    `A rate, a counter and its wrap value apply to only one stream. Choose it with ${setting("streams")}: ${names}.`,
  );
}

const streamAndRate = () => `give ${setting("streams")} and ${setting("rateHz")}`;

const remedy = (text: string, options?: Options) => (options?.omitsRemedies ? "" : ` ${text}`);

function whyNotRegular({ header, sampleCount }: RecordedStream, options?: Options) {
  if (isMarkerStream({ header })) return "It is a marker stream.";
  if (isTimingStream(header)) return "It is a timing stream.";
  if (!(options?.rateHz ?? header.nominalRateHz))
    return "It declares no rate." + remedy(`If it has one, ${streamAndRate()}.`, options);
  return sampleCount < MIN_SAMPLES ? "It has too few samples." : undefined;
}

/** `isNamed` is undefined where the user named no stream. */
async function retimeStream(
  recording: Recording,
  stream: RecordedStream,
  isNamed: boolean | undefined,
  options: Options,
): Promise<StreamResult> {
  const { id, header } = stream;
  const { name } = header;
  const leave = (reason: string, isUnexpected = false): StreamResult => {
    if (isNamed) throw new UserError(`Stream "${name}" cannot be retimed. ${reason}`);
    return { outcome: { id, name, retimed: false, reason }, isUnexpected };
  };
  if (isNamed === false) return leave("It was not chosen.");
  const irregular = whyNotRegular(stream, isNamed ? options : { ...options, rateHz: undefined });
  if (irregular) return leave(irregular);
  const { compensation, timeline, isRefitted } = provenanceOf(header);
  if (isRefitted) return leave("It has been retimed already.");
  const isMain = timeline === header.sourceId && !options.live;
  const arrivals = isMain ? await readArrivals(recording, stream) : undefined;
  if (compensation && arrivals) {
    const oldSeconds = await readStamps(recording, stream, options);
    const result = refitBridge(oldSeconds, compensation, arrivals);
    if (typeof result === "string")
      return { outcome: { id, name, retimed: false, reason: result } };
    const { outcome, stampsSeconds } = result;
    return {
      outcome: { id, name, ...outcome },
      stamps: { stream, oldSeconds, stampsSeconds, fit: result },
    };
  }
  if (!isNamed && compensation)
    return leave(
      "A driftlock bridge made its time stamps, and its arrival times are not in the recording.",
    );
  const series = {
    ...(await readSeries(recording, stream, options)),
    backdatedHz: header.nominalRateHz,
  };
  if (!series.stampsSeconds.every(Number.isFinite))
    return leave("Some of its time stamps are not numbers.", true);
  if (!isNamed && !series.ticks && canDropSamples(header)) {
    return leave(
      "It may drop samples, and has no counter to show where." +
        remedy(`To retime it anyway, give ${setting("streams")}.`, options),
    );
  }
  const rateHz = options.rateHz ?? header.nominalRateHz;
  // Only hindsight can tell whether new stamps are safe, so it decides for live ones too.
  let result = retimeSeries(series, { ...options, rateHz, live: false });
  if (options.live && "outcome" in result && result.outcome.retimed)
    result = retimeSeries(series, { ...options, rateHz });
  if ("refusal" in result) {
    const advice = remedy(`To retime it at its actual rate, ${streamAndRate()}.`, options);
    return leave(result.refusal + (result.rateHz ? advice : ""), true);
  }
  const { outcome, stampsSeconds, uncertaintiesSeconds } = result;
  if (!outcome.retimed) {
    const { reason, oldStamps } = outcome;
    return { outcome: { id, name, retimed: false, reason, oldStamps }, isUnexpected: true };
  }
  const fit = { outcome, uncertaintiesSeconds: uncertaintiesSeconds! };
  return {
    outcome: { id, name, ...outcome },
    stamps: { stream, oldSeconds: series.stampsSeconds, stampsSeconds, fit },
  };
}

async function readStamps(
  recording: Recording,
  stream: RecordedStream,
  { onProgress }: RetimeOptions = {},
): Promise<Float64Array> {
  return (await readSeries(recording, stream, { counter: false, onProgress })).stampsSeconds;
}

/** Markers and derived streams that were stamped from a main stream must stay in line with it. */
async function followMain(
  recording: Recording,
  stream: RecordedStream,
  results: readonly StreamResult[],
): Promise<StreamResult | undefined> {
  const { id, header, firstSeconds } = stream;
  const { timeline, isRefitted } = provenanceOf(header);
  if (
    !timeline ||
    timeline === header.sourceId ||
    isRefitted ||
    isTimingStream(header) ||
    firstSeconds === null
  )
    return undefined;
  const main = results.find(({ stamps }) => {
    const other = stamps?.stream;
    return (
      other?.header.sourceId === timeline &&
      other.header.hostname === header.hostname &&
      other.lastSeconds! >= firstSeconds
    );
  })?.stamps;
  if (!main) return undefined;
  const oldSeconds = await readStamps(recording, stream);
  const reason = `Its time stamps were moved together with those of "${main.stream.header.name}".`;
  return {
    outcome: { id, name: header.name, retimed: false, movedWith: main.stream.id, reason },
    stamps: {
      stream,
      oldSeconds,
      stampsSeconds: moveAlong(oldSeconds, main.oldSeconds, main.stampsSeconds),
    },
  };
}
