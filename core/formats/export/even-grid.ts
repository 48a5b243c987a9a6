// For formats that state one rate, which need not be whole, and no time stamps.
import { UserError } from "../../errors.js";
import { samplesPerBatch } from "./batches.js";
import { GridSampler, type Grid } from "./grid-sampler.js";
import type { ExportJob, OutputStream } from "./job.js";
import { commonSpan, timeSignal, type TimedSignal } from "./time-base.js";

type Report = Pick<ExportJob, "warn">;

/** To keep its exact value a sample may move by the larger of `periods` and `seconds`, but never to another row. */
const MAX_SHIFT = { periods: 0.1, seconds: 0.5e-3, mostPeriods: 0.499 };
/** A stream this near to its nominal rate is resampled to that, and loses no bandwidth to speak of. */
const NEAR_NOMINAL = 0.02;
/** A rate rounded to so many digits is off by less than 0.1 ms in a day. */
const RATE_DIGITS = 10;
/** A rate above this many times the signal's own is a typing mistake, and would fill the disk. */
const MAX_RATE_FACTOR = 1000;

export interface EvenGrid extends Grid {
  signal: TimedSignal;
  rows: number;
  /** Each row is one sample; or the sample nearest to it; or interpolated at its own time. */
  method: "copied" | "nearest" | "resampled";
  /** For copied samples: how far any row's time is from its sample's stamp. */
  maxShiftSeconds: number;
  /** For copied samples: the empty rows before the first sample after each gap. */
  skips: readonly { sample: number; rows: number }[];
}

export interface EvenGridOptions {
  /** Default: the nominal rate if the samples keep it, or else their true rate. */
  rateHz?: number;
  /** For signals that jump, such as gaze, where interpolation would invent values. */
  neverInterpolates?: boolean;
  isRetimed?: boolean;
}

/** Follows how far the stamps stray from a grid on which each sample takes the next row. */
class GridTrial {
  private readonly skips: { sample: number; rows: number }[] = [];
  private readonly afterGaps: number[];
  private sample = 0;
  private row = 0;
  private earliestSeconds = Infinity;
  private latestSeconds = -Infinity;

  constructor(
    private readonly signal: TimedSignal,
    private readonly rateHz: number,
  ) {
    this.afterGaps = [...signal.afterGaps].sort((a, b) => b - a);
  }

  add(stampsSeconds: Float64Array): void {
    const { rateHz, signal } = this;
    let gapAt = this.afterGaps.at(-1);
    for (let at = 0; at < stampsSeconds.length; at++, this.sample++, this.row++) {
      const seconds = stampsSeconds[at]! - signal.firstSeconds;
      if (this.sample === gapAt) {
        const rows = Math.round((seconds - this.middleSeconds()) * rateHz) - this.row;
        if (rows > 0) this.skips.push({ sample: this.sample, rows });
        this.row += Math.max(0, rows);
        this.afterGaps.pop();
        gapAt = this.afterGaps.at(-1);
      }
      const offSeconds = seconds - this.row / rateHz;
      if (offSeconds < this.earliestSeconds) this.earliestSeconds = offSeconds;
      if (offSeconds > this.latestSeconds) this.latestSeconds = offSeconds;
    }
  }

  /** Undefined if the samples would have to move too far. */
  grid(): EvenGrid | undefined {
    const { signal, rateHz, skips, row: rows } = this;
    const maxShiftSeconds = (this.latestSeconds - this.earliestSeconds) / 2;
    const allowedPeriods = Math.max(MAX_SHIFT.periods, MAX_SHIFT.seconds * rateHz);
    if (!(Math.abs(maxShiftSeconds) * rateHz <= Math.min(MAX_SHIFT.mostPeriods, allowedPeriods)))
      return undefined;
    const startSeconds = signal.firstSeconds + this.middleSeconds();
    return { signal, startSeconds, rateHz, rows, method: "copied", maxShiftSeconds, skips };
  }

  private middleSeconds(): number {
    return (this.earliestSeconds + this.latestSeconds) / 2;
  }
}

/** Places a stream that has samples on an even grid, with their exact values if their stamps allow. */
export async function evenGridFor(
  stream: OutputStream,
  report: Report,
  options: EvenGridOptions = {},
): Promise<EvenGrid> {
  const signal = await timeSignal(stream, report, options.isRetimed);
  const { firstSeconds, lastSeconds } = commonSpan([signal]);
  const { nominalRateHz } = stream.header;
  const trueRateHz = Number(signal.rateHz.toPrecision(RATE_DIGITS));
  if (options.rateHz && options.rateHz > MAX_RATE_FACTOR * trueRateHz) {
    throw new UserError(
      `${stream.title} cannot be resampled to ${options.rateHz} Hz: the limit is ${MAX_RATE_FACTOR} times its own rate. Choose a lower rate.`,
    );
  }
  const rates = options.rateHz ? [options.rateHz] : [nominalRateHz, trueRateHz];
  const trials = [...new Set(rates)].filter(Boolean).map((hz) => new GridTrial(signal, hz));
  for await (const { stampsSeconds } of signal.read("none")) {
    for (const trial of trials) trial.add(stampsSeconds);
    // More samples can only stray further.
    if (!trials.some((trial) => trial.grid())) break;
  }
  const copied = trials.map((trial) => trial.grid()).find(Boolean);
  if (copied) return copied;
  if (stream.sampling?.jumpCount) {
    report.warn(
      `The time of ${stream.title} goes back, and samples that overlap cannot be stored at a constant rate. They were left out.`,
    );
  }
  const { neverInterpolates } = options;
  const isNearNominal = Math.abs(trueRateHz / nominalRateHz - 1) <= NEAR_NOMINAL;
  const rateHz =
    options.rateHz ?? (isNearNominal && !neverInterpolates ? nominalRateHz : trueRateHz);
  return {
    signal,
    startSeconds: firstSeconds,
    rateHz,
    rows: 1 + Math.floor((lastSeconds - firstSeconds) * rateHz + 1e-3),
    method: neverInterpolates ? "nearest" : "resampled",
    maxShiftSeconds: 0,
    skips: [],
  };
}

/** What was done to the samples, as the end of a sentence that begins with them. */
export function describeGrid({ method, rateHz, maxShiftSeconds }: EvenGrid): string {
  const even = `an even ${Number(rateHz.toFixed(6))} Hz`;
  if (method === "nearest") return `were put on ${even}, where each row has the nearest sample`;
  if (method === "resampled") return `were resampled onto ${even}`;
  if (maxShiftSeconds < 1e-6) return `keep their values, at ${even}`;
  return `keep their values, and moved by up to ${(1000 * maxShiftSeconds).toFixed(3)} ms onto ${even}`;
}

type Rows = Float32Array | Float64Array;

async function* copiedRows({ signal, skips }: EvenGrid): AsyncGenerator<Rows, void> {
  const { header } = signal.stream;
  const width = header.channelCount;
  let [sample, next] = [0, 0];
  for await (const { values } of signal.stream.read(undefined, "borrowed")) {
    const isFloat = values instanceof Float32Array || values instanceof Float64Array;
    const numbers = isFloat ? values : Float64Array.from<unknown>(values, Number);
    const end = sample + numbers.length / width;
    let from = 0;
    for (let skip = skips[next]; skip && skip.sample < end; skip = skips[++next]) {
      yield numbers.subarray(from, (from = (skip.sample - sample) * width));
      for (let left = skip.rows; left > 0; left -= samplesPerBatch(header))
        yield new Float32Array(Math.min(left, samplesPerBatch(header)) * width).fill(NaN);
    }
    yield numbers.subarray(from);
    sample = end;
  }
}

/** All rows of the grid in blocks, each good until the next is asked for. A row in a gap is NaN. */
export async function* evenRows(grid: EvenGrid, report: Report): AsyncGenerator<Rows> {
  if (grid.method === "copied") return yield* copiedRows(grid);
  const batch = samplesPerBatch(grid.signal.stream.header);
  const sampler = new GridSampler(grid.signal, grid, grid.method === "nearest");
  try {
    for (let row = 0; row < grid.rows; row += batch)
      yield await sampler.take(Math.min(batch, grid.rows - row));
  } finally {
    await sampler.close(report.warn);
  }
}
