import { UserError } from "../../errors.js";
import { setting } from "../../setting-names.js";
import { channelsOf } from "../../stream/channels.js";
import { describeStream, headerOf } from "../../stream/header.js";
import type { SampleBlock } from "../../stream/samples.js";
import { samplesPerBatch } from "./batches.js";
import { GridSampler, type Grid } from "./grid-sampler.js";
import type { ExportJob, Marker, OutputStream } from "./job.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { counted } from "../../wording.js";
import { MARKER_CHANNEL } from "./markers.js";
import { streamNames } from "./names.js";
import { commonSpan, timeSignal, type TimedSignal, type TimingReport } from "./time-base.js";

type Report = Pick<ExportJob, "warn">;

const MAX_MERGED_VALUES = 2 ** 34;
/** The table reaches out to markers this far from the signals, or as far as they last if that is more. */
const MARKER_REACH_SECONDS = 600;

/** The streams that have something to put on a grid, ready for it. */
export async function timeSignals(
  streams: readonly OutputStream[],
  report: TimingReport,
): Promise<TimedSignal[]> {
  const signals: TimedSignal[] = [];
  for (const stream of streams) {
    if (stream.sampleCount > 0 && stream.header.channelCount > 0)
      signals.push(await timeSignal(stream, report));
    else report.warn(`Stream ${stream.title} has no samples, and was left out.`);
  }
  if (signals.length > 0) return signals;
  throw new UserError(
    "No chosen stream is a signal with samples, so there is nothing to put on a time base. " +
      "For markers alone, write .csv or .xlsx, without merging.",
  );
}

function gridFor(
  signals: readonly TimedSignal[],
  markers: readonly Marker[],
  rateHz: number,
): Grid & { rows: number } {
  const { firstSeconds, lastSeconds } = commonSpan(signals);
  const reach = Math.max(MARKER_REACH_SECONDS, lastSeconds - firstSeconds);
  const near = markers.filter(
    ({ seconds }) => seconds > firstSeconds - reach && seconds < lastSeconds + reach,
  );
  const rowOf = (marker?: Marker) =>
    marker ? Math.round((marker.seconds - firstSeconds) * rateHz) : 0;
  const firstRow = Math.min(0, rowOf(near[0]));
  const lastRow = Math.max(
    Math.floor((lastSeconds - firstSeconds) * rateHz + 1e-3),
    rowOf(near.at(-1)),
  );
  return { startSeconds: firstSeconds + firstRow / rateHz, rateHz, rows: lastRow - firstRow + 1 };
}

function mergedHeader(streams: readonly OutputStream[], nominalRateHz: number) {
  const names = streamNames(streams, (name) => name);
  const channels = streams.flatMap(({ header }, index) =>
    channelsOf(header).map((channel) => ({
      ...channel,
      // Only a stream's last channel can be its marker column.
      type: channel.type === MARKER_CHANNEL.type && streams.length > 1 ? "Marker" : channel.type,
      label: streams.length > 1 ? `${names[index]}_${channel.label}` : channel.label,
    })),
  );
  const { name, type } =
    streams.length > 1 ? { name: "merged", type: "Merged" } : streams[0]!.header;
  return headerOf(describeStream({ name, type, format: "double64", nominalRateHz, channels }));
}

/** The signals side by side on one grid, which also covers the markers. It is NaN where one has no data. */
export async function mergeStreams(
  streams: readonly OutputStream[],
  markers: readonly Marker[],
  rateHz: number,
  report: Report,
): Promise<OutputStream> {
  const signals = await timeSignals(streams, report);
  const grid = gridFor(signals, markers, rateHz);
  const header = mergedHeader(
    signals.map(({ stream }) => stream),
    rateHz,
  );
  if (!(grid.rows * header.channelCount <= MAX_MERGED_VALUES)) {
    throw new UserError(
      `At ${rateHz} Hz the table would have ${grid.rows} rows, and the limit is ${MAX_MERGED_VALUES} values. Choose a lower ${setting("mergeRateHz")}.`,
    );
  }
  for (const { stream } of signals.filter(({ stream }) => stream.header.format === "int64")) {
    report.warn(`The 64-bit integers of ${stream.title} became doubles, which keep 15 digits.`);
  }
  const secondsOf = (row: number) => grid.startSeconds + row / rateHz;
  async function* read(): AsyncGenerator<SampleBlock> {
    const samplers = signals.map((signal) => new GridSampler(signal, grid));
    try {
      for (let row = 0; row < grid.rows; row += samplesPerBatch(header)) {
        const rows = Math.min(samplesPerBatch(header), grid.rows - row);
        const values = new Float64Array(rows * header.channelCount);
        let column = 0;
        for (const sampler of samplers) {
          const part = await sampler.take(rows);
          const width = part.length / rows;
          for (let at = 0; at < rows; at++) {
            const cells = part.subarray(at * width, (at + 1) * width);
            values.set(cells, at * header.channelCount + column);
          }
          column += width;
        }
        yield { stampsSeconds: new Float64Array(rows).map((_, at) => secondsOf(row + at)), values };
      }
    } finally {
      for (const sampler of samplers) await sampler.close(report.warn);
    }
  }
  return {
    id: signals[0]!.stream.id,
    header,
    title: `"${header.name}"`,
    sampleCount: grid.rows,
    firstSeconds: secondsOf(0),
    lastSeconds: secondsOf(grid.rows - 1),
    effectiveRateHz: rateHz,
    clockOffsets: [],
    read,
  };
}

/** Adds a column for each source of markers, with each marker in the row nearest to it. */
export function withMarkerText(
  merged: OutputStream,
  markers: readonly Marker[],
  sources: readonly OutputStream[],
  report: Report,
): OutputStream {
  const textColumns = streamNames(sources, (name) => name).map((name, index) => {
    const label = isMarkerStream(sources[index]!) ? name : `${name}_markers`;
    const cells = new Map<number, string>();
    let [outside, shared] = [0, 0];
    for (const { seconds, text, streamId } of markers) {
      if (streamId !== sources[index]!.id) continue;
      const row = Math.round((seconds - merged.firstSeconds!) * merged.header.nominalRateHz);
      if (row < 0 || row >= merged.sampleCount) outside++;
      else if (!cells.has(row)) cells.set(row, text);
      else {
        cells.set(row, `${cells.get(row)} | ${text}`);
        shared++;
      }
    }
    if (outside > 0)
      report.warn(
        `The table does not include ${counted(outside, "marker")} of "${label}", far in time from any signal.`,
      );
    if (shared > 0)
      report.warn(
        `In "${label}", ${counted(shared, "marker")} fell in the same row as another. They are separated by " | ".`,
      );
    return { label, cells };
  });
  return { ...merged, textColumns };
}
