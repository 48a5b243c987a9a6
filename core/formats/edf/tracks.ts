import { channelsOf } from "../../stream/channels.js";
import type { StreamSpec } from "../../stream/header.js";
import { isEegStream } from "../../stream/stream-kinds.js";
import { counted } from "../../wording.js";
import { samplesPerBatch } from "../export/batches.js";
import { GridSampler, type Grid } from "../export/grid-sampler.js";
import type { ExportJob } from "../export/job.js";
import type { TimedSignal } from "../export/time-base.js";
import type { Annotation } from "./annotations.js";
import { limitsFor, type Limits, type Variant } from "./header.js";
import type { Changes } from "./summary.js";

/** One stream on its own grid. */
export interface Track {
  signal: TimedSignal;
  grid: Grid;
  /** Whether its samples go into the file one for one. */
  copies: boolean;
  changes: Changes;
}

const RECORD_SECONDS = [1, 2, 4, 5, 10];
/** Beside other streams, samples are moved no further than this share of a period to spare resampling. */
const MAX_SHARED_SHIFT = 0.05;
/** Few enough to stay in the processor's cache. */
const SURVEYED_VALUES = 32 * 1024;
const MAX_MARKED_RUNS = 100_000;
const MAX_MARKED_CHANNEL_RUNS = 200;

/** The nominal rate, unless the stream has none or runs well above it. */
function wantedRateHz({ stream, rateHz }: TimedSignal): number {
  const { nominalRateHz } = stream.header;
  return Math.max(1, rateHz <= 1.02 * nominalRateHz ? nominalRateHz : Math.round(rateHz));
}

/** The shortest record that holds a whole number of samples of every stream. */
export function recordSecondsFor(signals: readonly TimedSignal[]): number {
  const isWhole = (count: number) => Math.abs(count - Math.round(count)) < 1e-6;
  return (
    RECORD_SECONDS.find((seconds) => signals.every((s) => isWhole(wantedRateHz(s) * seconds))) ?? 1
  );
}

/** How far samples move if each takes the nearest row, in periods. Infinite if that skips or reuses a row. */
async function shiftOnto(signal: TimedSignal, { startSeconds, rateHz }: Grid): Promise<number> {
  let [shift, lastRow, sample] = [0, -1, 0];
  for await (const { stampsSeconds } of signal.read("none")) {
    for (const seconds of stampsSeconds) {
      const place = (seconds - startSeconds) * rateHz;
      const row = Math.round(place);
      const isAfterGap = sample === 0 || signal.afterGaps.has(sample);
      if (!(isAfterGap ? row > lastRow : row === lastRow + 1)) return Infinity;
      shift = Math.max(shift, Math.abs(place - row));
      lastRow = row;
      sample++;
    }
  }
  return shift;
}

export async function layTrack(
  signal: TimedSignal,
  file: { startSeconds: number; recordSeconds: number; isAlone: boolean },
): Promise<Track> {
  const rateHz = Math.ceil(wantedRateHz(signal) * file.recordSeconds - 1e-6) / file.recordSeconds;
  const grid = { startSeconds: file.startSeconds, rateHz };
  const shift = await shiftOnto(signal, grid);
  const copies = shift <= (file.isAlone ? 0.499 : MAX_SHARED_SHIFT);
  const shiftMs = (1000 * shift) / rateHz;
  const changes: Changes = {};
  if (signal.isSmoothed)
    changes.smoothed =
      "has jitter in its time stamps, so its samples were placed by smoothed time stamps";
  if (!copies)
    changes.resampled = `was resampled from ${signal.rateHz.toFixed(3)} Hz to a constant ${rateHz} Hz`;
  else if (shiftMs >= 0.001)
    changes.moved = `was not resampled, but its samples moved by up to ${shiftMs.toFixed(3)} ms to fit a constant ${rateHz} Hz`;
  return { signal, grid, copies, changes };
}

/**
 * MNE skips all channels under an annotation that starts with BAD, so a lost gaze or pulse must not
 * get one: only the EEG's gaps do, or with no EEG those of the fastest streams.
 */
export function isMainSignal(signal: TimedSignal, all: readonly TimedSignal[]): boolean {
  const isEeg = ({ stream }: TimedSignal) => isEegStream(stream.header);
  return all.some(isEeg)
    ? isEeg(signal)
    : all.every((other) => wantedRateHz(other) <= wantedRateHz(signal));
}

/** Collects the runs of rows for which something holds. */
class Runs {
  readonly runs: [from: number, to: number][] = [];
  rows = 0;
  isFull = false;

  constructor(private readonly most: number) {}

  add(row: number): void {
    this.rows++;
    const last = this.runs.at(-1);
    if (last?.[1] === row) last[1]++;
    else if (this.runs.length < this.most) this.runs.push([row, row + 1]);
    else this.isFull = true;
  }

  annotations(text: string, rateHz: number): Annotation[] {
    return this.runs.map(([from, to]) => ({
      onsetSeconds: from / rateHz,
      durationSeconds: (to - from) / rateHz,
      text,
    }));
  }
}

/** Finds each channel's range, and where it has no data. */
class ValueSurvey {
  readonly gaps = new Runs(MAX_MARKED_RUNS);
  readonly channels;
  /** For each channel, the least and greatest of the values that tell nothing new. */
  private readonly known: Float64Array;
  private row = 0;

  constructor(header: StreamSpec) {
    this.channels = channelsOf(header).map(({ label }) => {
      const missing = new Runs(MAX_MARKED_CHANNEL_RUNS);
      return { label, least: Infinity, greatest: -Infinity, areWhole: true, missing };
    });
    this.known = new Float64Array(2 * header.channelCount).fill(NaN);
  }

  add(values: Float64Array): void {
    const { known } = this;
    const width = this.channels.length;
    for (let start = 0; start < values.length; start += width, this.row++) {
      let first = 0;
      while (first < width && !Number.isFinite(values[start + first])) first++;
      if (first === width) {
        this.gaps.add(this.row);
        continue;
      }
      for (let index = 0; index < width; index++) {
        const value = values[start + index]!;
        if (!(value >= known[2 * index]! && value <= known[2 * index + 1]!))
          this.note(index, value);
      }
    }
  }

  private note(index: number, value: number): void {
    const channel = this.channels[index]!;
    if (!Number.isFinite(value)) return channel.missing.add(this.row);
    if (value < channel.least) channel.least = value;
    if (value > channel.greatest) channel.greatest = value;
    channel.areWhole &&= Number.isInteger(value);
    if (channel.areWhole) return;
    this.known[2 * index] = channel.least;
    this.known[2 * index + 1] = channel.greatest;
  }
}

export interface TrackSurvey {
  limits: Limits[];
  changes: Changes;
  annotations: Annotation[];
}

/** A first pass, which finds each channel's range and where it has no data. */
export async function surveyTrack(
  job: ExportJob,
  track: Track,
  { rows, variant, gapWord }: { rows: number; variant: Variant; gapWord: string },
): Promise<TrackSurvey> {
  const { signal, grid, copies } = track;
  const { header } = signal.stream;
  const survey = new ValueSurvey(header);
  const { gaps, channels } = survey;
  const batch = samplesPerBatch(header, SURVEYED_VALUES);
  const sampler = new GridSampler(signal, grid, copies);
  try {
    for (let row = 0; row < rows; row += batch)
      survey.add(await sampler.take(Math.min(batch, rows - row)));
  } finally {
    await sampler.close(job.warn);
  }

  const annotations = [
    ...gaps.annotations(`${gapWord} ${header.name}`, grid.rateHz),
    ...channels.flatMap(({ label, missing }) =>
      missing.isFull ? [] : missing.annotations(`missing ${header.name} ${label}`, grid.rateHz),
    ),
  ];
  const changes = { ...track.changes };
  if (gaps.rows > 0) {
    const marks = counted(gaps.runs.length, `${gapWord} annotation`);
    changes.gaps = `has no data for ${(gaps.rows / grid.rateHz).toFixed(3)} s, which is filled in and marked${gaps.isFull ? " at first" : ""} by ${marks}`;
  }
  const holed = channels.filter(({ missing }) => missing.rows > 0);
  if (holed.length > 0) {
    changes.notNumbers =
      `had NaN or infinite values filled in for ${counted(holed.length, "channel")}, such as ${holed[0]!.label}, ` +
      `under annotations named "missing" if a channel has up to ${MAX_MARKED_CHANNEL_RUNS} such stretches`;
  }
  const limits = channels.map(({ least, greatest, areWhole }) =>
    limitsFor(least, greatest, areWhole, variant),
  );
  const steps = limits.map(([min, max], index) => {
    const step = (Number(max) - Number(min)) / (variant.digitalMax - variant.digitalMin);
    return step === 1 && channels[index]!.areWhole ? 0 : step;
  });
  changes.quantized = describeQuantization(header, steps, variant);
  return { limits, changes, annotations };
}

function describeQuantization(header: StreamSpec, steps: readonly number[], variant: Variant) {
  const coarsest = Math.max(...steps);
  if (coarsest === 0) return undefined;
  const { label, unit } = channelsOf(header)[steps.indexOf(coarsest)]!;
  const bits = `${8 * variant.bytesPerSample} bits${variant.name === "EDF" ? " (.bdf has 24)" : ""}`;
  return `was quantized to ${bits}: the coarsest step is ${coarsest.toPrecision(3)}${unit ? ` ${unit}` : ""}, in ${label}`;
}
