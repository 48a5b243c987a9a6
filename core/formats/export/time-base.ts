import { UserError } from "../../errors.js";
import type { SampleBlock } from "../../stream/samples.js";
import { StepSurvey } from "../../sampling/step-survey.js";
import { LossAwareFit, keepsItsRate, smoother } from "../xdf/smoothing.js";
import type { ExportJob, OutputStream } from "./job.js";

/** A signal with the stamps by which it is placed on a grid. */
export interface TimedSignal {
  stream: OutputStream;
  read(): AsyncIterable<SampleBlock>;
  /** Whether it was sampled evenly, so that band-limited interpolation suits it. */
  isRegular: boolean;
  rateHz: number;
  /** A longer step between two samples is a gap. */
  longestStepSeconds: number;
  firstSeconds: number;
  lastSeconds: number;
}

/** Interpolating by stamps that jitter more than this share of a period would distort the signal. */
const STEADY_TOLERANCE = 0.1;
const REGULAR_GAP_PERIODS = 1.5;
const IRREGULAR_GAP_PERIODS = 4;

/** For a stream with at least one sample. */
export async function timeSignal(
  stream: OutputStream,
  report: Pick<ExportJob, "warn">,
): Promise<TimedSignal> {
  const { header, effectiveRateHz } = stream;
  const survey = new StepSurvey();
  const fit = keepsItsRate(header, effectiveRateHz)
    ? new LossAwareFit(header.nominalRateHz, effectiveRateHz!, true)
    : undefined;
  for await (const { stampsSeconds } of stream.read()) {
    survey.add(stampsSeconds);
    fit?.add(stampsSeconds);
  }
  const isSteady = survey.isSteady(STEADY_TOLERANCE);
  const lines = isSteady ? undefined : fit?.lines();
  const rateHz = (lines ? effectiveRateHz : survey.rateHz()) ?? (header.nominalRateHz || 1);
  const isRegular = isSteady || lines !== undefined;
  const usualStepSeconds = Math.max(1 / rateHz, survey.medianStepSeconds() || 0);
  const signal = {
    stream,
    read: () => stream.read(),
    isRegular,
    rateHz,
    longestStepSeconds: isRegular
      ? REGULAR_GAP_PERIODS / rateHz
      : IRREGULAR_GAP_PERIODS * usualStepSeconds,
    firstSeconds: survey.firstSeconds ?? 0,
    lastSeconds: survey.lastSeconds ?? 0,
  };
  if (!lines) return signal;
  report.warn(`The stamps of ${stream.title} jitter, so its samples were placed by smoothed ones.`);
  const last = lines.at(-1)!;
  return {
    ...signal,
    firstSeconds: lines[0]!.startSeconds(),
    lastSeconds: last.startSeconds() + (last.count - 1) * last.periodSeconds(),
    async *read() {
      const smooth = smoother(lines);
      for await (const block of stream.read()) {
        smooth(block.stampsSeconds);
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
    `One time base would be nearly all gap, as the stamps lie far apart (${spans.join(", ")}). ` +
      "Choose streams that share a clock with --stream, or a span with --from and --to.",
  );
}
