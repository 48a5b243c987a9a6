import { UserError } from "../../errors.js";
import { MAX_LISTED, keepsItsRate } from "../../sampling/limits.js";
import { restamper } from "../../sampling/smoothing.js";
import { StampSurvey, surveyOptionsOf, type Sampling } from "../../sampling/survey.js";
import { setting } from "../../setting-names.js";
import { provenanceOf } from "../../stream/provenance.js";
import type { SampleBlock } from "../../stream/samples.js";
import { counted } from "../../wording.js";
import type { ValuesNeeded } from "../recording.js";
import type { ExportJob, OutputStream } from "./job.js";

/** A signal with the stamps by which it is placed on a grid. */
export interface TimedSignal {
  stream: OutputStream;
  read(values?: ValuesNeeded): AsyncIterable<SampleBlock>;
  /** Whether it was sampled evenly, so that band-limited interpolation suits it. */
  isRegular: boolean;
  /** Its stamps jitter, so `read` gives smoothed ones. */
  isSmoothed: boolean;
  rateHz: number;
  /** The first sample after each gap. */
  afterGaps: ReadonlySet<number>;
  firstSeconds: number;
  lastSeconds: number;
}

export interface TimingReport extends Pick<ExportJob, "warn"> {
  /** The caller tells the user of `isSmoothed` itself. */
  tellsOfSmoothing?: boolean;
}

/** Reads the stamps, unless the reader's own survey was of these and lists all that it found. */
async function surveyStamps(stream: OutputStream): Promise<Sampling> {
  const { sampling, header } = stream;
  const options = surveyOptionsOf(header);
  if (sampling?.count === stream.sampleCount && stream.isSynced && !options.holdsEvents) {
    const lists = [sampling.gaps, sampling.outliers, sampling.stretches];
    if (lists.every(({ length }) => length < MAX_LISTED)) return sampling;
  }
  const survey = new StampSurvey({ ...options, holdsEvents: false, maxListed: Infinity });
  for await (const { stampsSeconds } of stream.read(undefined, "none")) survey.add(stampsSeconds);
  return survey.sampling();
}

/** For a stream with at least one sample. */
export async function timeSignal(
  stream: OutputStream,
  report: TimingReport,
  isRetimed = false,
): Promise<TimedSignal> {
  const { nominalRateHz } = stream.header;
  const sampling = await surveyStamps(stream);
  const { spacing, stretches, outliers, gaps } = sampling;
  // Interpolating by stamps that jitter would distort the signal.
  const isUneven =
    spacing === "bursts" || (spacing !== "even" && keepsItsRate(nominalRateHz, sampling.rateHz));
  // A clock fit's stamps are uneven only where it knows better than a line, so they are never smoothed.
  const isFitted = isRetimed || provenanceOf(stream.header).compensation !== undefined;
  const isSmoothed = isUneven && !isFitted;
  if (isSmoothed && !report.tellsOfSmoothing)
    report.warn(
      `The time stamps of ${stream.title} have jitter, so its samples were placed by smoothed time stamps.`,
    );
  const wrongCount = sampling.invalidCount + sampling.outlierCount;
  if (wrongCount > 0) {
    report.warn(
      `In ${stream.title}, ${counted(wrongCount, "sample")} with a wrong time stamp ${wrongCount === 1 ? "was" : "were"} placed by the neighbouring samples.`,
    );
  }
  const last = stretches.at(-1)!;
  return {
    stream,
    isSmoothed,
    isRegular: isUneven || spacing === "even",
    rateHz: sampling.rateHz ?? (nominalRateHz || 1),
    afterGaps: new Set(gaps.map(({ sample }) => sample)),
    firstSeconds: isSmoothed ? stretches[0]!.startSeconds : (sampling.firstSeconds ?? 0),
    lastSeconds: isSmoothed
      ? last.startSeconds + (last.count - 1) * last.periodSeconds
      : (sampling.lastSeconds ?? 0),
    async *read(values) {
      const restamp = restamper(isSmoothed ? stretches : outliers);
      for await (const block of stream.read(undefined, values)) {
        restamp(block.stampsSeconds);
        yield block;
      }
    },
  };
}

/** Streams further apart than this, and than their own length, are not on one clock. */
const MAX_EMPTY_SECONDS = 3600;

/** From the first sample of any signal to the last. */
export function commonSpan(signals: readonly TimedSignal[]): {
  firstSeconds: number;
  lastSeconds: number;
} {
  const firstSeconds = Math.min(...signals.map((signal) => signal.firstSeconds));
  const lastSeconds = Math.max(firstSeconds, ...signals.map((signal) => signal.lastSeconds));
  const dataSeconds = signals.reduce(
    (sum, { stream, rateHz }) => sum + stream.sampleCount / rateHz,
    0,
  );
  if (lastSeconds - firstSeconds <= 10 * dataSeconds + MAX_EMPTY_SECONDS)
    return { firstSeconds, lastSeconds };
  const spans = signals.map(
    (signal) =>
      `${signal.stream.title} ${signal.firstSeconds.toFixed(0)} to ${signal.lastSeconds.toFixed(0)} s`,
  );
  throw new UserError(
    "A common time base would be almost empty, because the streams' time stamps are far " +
      `apart (${spans.join(", ")}). Choose streams that share a clock with ` +
      `${setting("streamIds")}, or a time range with ${setting("fromSeconds")} and ` +
      `${setting("toSeconds")}.`,
  );
}
