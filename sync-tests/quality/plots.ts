import { CHANNEL_FAULTS } from "../../analysis/quality/signal-meter.js";
import { quantile } from "../../core/statistics.js";
import { unitSymbol } from "../../core/stream/units.js";
import { axisOver, chart, line } from "../report/chart.js";
import { markerSource } from "./figures.js";
import type { QualityReport, Series, StreamPlots, StreamQuality } from "./result.js";
import {
  TRACK_WIDTH,
  blocks,
  path,
  rectangle,
  ribbon,
  stackTracks,
  ticks,
  type Track,
} from "./tracks.js";
import { counted, percent, rough, whole } from "./wording.js";

const MOST_TIMELINE_ROWS = 60;
const MOST_RECONNECTIONS = 100;
/** With more channels, only the worst get a row in the map. */
const MOST_MAP_ROWS = 32;
const [BAR_HEIGHT, TRACE_HEIGHT, MAP_ROW_HEIGHT] = [14, 30, 12];
const LEAST_SPECTRUM_DB = 20;
/** A few artefacts must not flatten a whole trace. */
const TRIMMED_SHARE = 0.02;

function barOf(stream: StreamQuality, durationSeconds: number): Track {
  const x = (seconds: number) =>
    Math.min(Math.max(seconds / (durationSeconds || 1), 0), 1) * TRACK_WIDTH;
  const span = (from: number, to: number) =>
    rectangle(x(from), Math.max(x(to) - x(from), 1.5), 0, BAR_HEIGHT);
  const { gaps, gapCount, plots } = stream;
  const ends = [stream.fromSeconds!, stream.toSeconds!];
  const lost =
    gaps.length === gapCount
      ? gaps.map(({ atSeconds, seconds }) => span(atSeconds, atSeconds + seconds))
      : blocks((part) => (plots.lost[part] ?? 0) > 0, BAR_HEIGHT);
  const marks = stream.reconnectionsSeconds
    .slice(0, MOST_RECONNECTIONS)
    .map((seconds) => `M${Math.round(x(seconds))} 7l-5 -10h10z`);
  return {
    label: stream.title,
    height: BAR_HEIGHT,
    drawing:
      path("data", [span(Math.min(...ends), Math.max(...ends))]) +
      path("gap", lost) +
      path("again", marks),
    legend: gapCount > 0 ? counted(gapCount, "gap") : "",
  };
}

export function timelinePlot(report: QualityReport): string {
  const { streams, markers, durationSeconds } = report;
  const eventTrack = (label: string, counts: Series, legend: string): Track => ({
    label,
    height: BAR_HEIGHT,
    drawing: ticks(counts, BAR_HEIGHT),
    legend,
  });
  const isSignal = ({ kind }: StreamQuality) => Number(kind === "signal");
  const shown = streams.filter(({ kind }) => kind !== "timing");
  const tracks = shown
    .toSorted((a, b) => isSignal(b) - isSignal(a))
    .flatMap((stream): Track[] => {
      const { id, title, kind, samples, plots } = stream;
      if (!stream.isOnTimeline)
        return [eventTrack(title, [], samples > 0 ? "on another clock" : "empty")];
      if (kind !== "signal")
        return [
          eventTrack(
            title,
            plots.events ?? [],
            `${whole(samples)} ${kind}`.replace(/^(1 .*)s$/, "$1"),
          ),
        ];
      const triggers = markers.filter(({ streamId }) => streamId === id);
      return [
        barOf(stream, durationSeconds),
        ...triggers.map((one) =>
          eventTrack(markerSource(report, one), one.plot, counted(one.total, "marker")),
        ),
      ];
    });
  const hidden = tracks.splice(MOST_TIMELINE_ROWS).length;
  if (hidden > 0) tracks.push(eventTrack(`and ${hidden} more`, [], ""));
  return stackTracks("Timeline", tracks, durationSeconds);
}

const known = (series: Series) => series.filter((value) => value !== null);

function traceTrack(stream: StreamQuality, trace: StreamPlots["traces"][number]): Track[] {
  const { label, unit, invalidShare } = stream.channels[trace.index]!;
  if (known(trace.high).length === 0) return [];
  const from = quantile(known(trace.low), TRIMMED_SHARE);
  const to = quantile(known(trace.high), 1 - TRIMMED_SHARE);
  const symbol = unit && unitSymbol(unit);
  // Enough decimals to tell the two ends apart.
  const decimals = Math.ceil(1 - Math.log10(to - from || Math.abs(to) || 1));
  const text = (value: number) => String(+value.toFixed(Math.min(Math.max(decimals, 0), 20)));
  const lost = invalidShare > 0 ? trace.high.map(() => 1) : stream.plots.lost;
  const drawing = ribbon({ ...trace, lost }, [from, to], TRACE_HEIGHT);
  return [
    { label, height: TRACE_HEIGHT, drawing, legend: [`${text(to)} ${symbol ?? ""}`, text(from)] },
  ];
}

function levelTrack(label: string, high: Series, lost: Series, top: number, legend: string): Track {
  const drawing = ribbon({ low: high.map(() => 0), high, lost }, [0, top], TRACE_HEIGHT);
  return { label, height: TRACE_HEIGHT, drawing, legend: [legend, "0"] };
}

export function overviewPlot(stream: StreamQuality, durationSeconds: number): string {
  const { traces, validGaze, uncertaintyMs, scatterMs, lost } = stream.plots;
  const inMs = (label: string, series: Series = [], leastMs = 0) => {
    const top = Math.max(...known(series), 0);
    return top > leastMs ? [levelTrack(label, series, lost, top, `${rough(top)} ms`)] : [];
  };
  const uncertainty =
    stream.compensation === "none" ? [] : inMs("Timing uncertainty", uncertaintyMs);
  const tracks = [
    ...traces.flatMap((trace) => traceTrack(stream, trace)),
    ...(validGaze ? [levelTrack("Valid gaze", validGaze, lost, 1, percent(1))] : []),
    ...(uncertainty.length > 0 ? uncertainty : inMs("Time stamp jitter", scatterMs, 0.1)),
  ];
  return tracks.length > 0
    ? stackTracks(`Overview of ${stream.title}`, tracks, durationSeconds)
    : "";
}

/** Only channels with a fault at some time get a row. `hidden` of those found no room. */
export function channelMap(
  stream: StreamQuality,
  seconds: number,
): { svg: string; hidden: number } {
  const badness = ({ letters }: { letters: string }) =>
    letters.replace(/[g ]/g, "").length + 10 * letters.replace(/[gh ]/g, "").length;
  const faulty = stream.plots.statuses.filter((row) => badness(row) > 0);
  const rows = faulty
    .toSorted((a, b) => badness(b) - badness(a))
    .slice(0, MOST_MAP_ROWS)
    .sort((a, b) => a.index - b.index);
  const tracks = rows.map(({ index, letters }): Track => {
    const { label, status } = stream.channels[index]!;
    const drawing = ["good", ...CHANNEL_FAULTS].map((name) =>
      path(
        name,
        blocks((part) => letters[part] === name[0], MAP_ROW_HEIGHT),
      ),
    );
    const legend = status === "good" ? "" : status;
    return { label, height: MAP_ROW_HEIGHT, gap: 2, drawing: drawing.join(""), legend };
  });
  const svg = tracks.length > 0 ? stackTracks(`Channels of ${stream.title}`, tracks, seconds) : "";
  return { svg, hidden: faulty.length - rows.length };
}

export function spectrumPlot(spectrum: NonNullable<StreamPlots["spectrum"]>): string {
  const { binHz, unit, low, median, high } = spectrum;
  // The lowest bins hold what is left of the offset and its drift.
  const bins = [...median.keys()].filter(
    (bin) => bin >= 2 && low[bin] !== null && high[bin] !== null,
  );
  const levels = bins.flatMap((bin) => [low[bin]!, high[bin]!]);
  // On too short an axis a flat spectrum would look full of peaks.
  levels.push(Math.max(...levels) - LEAST_SPECTRUM_DB);
  const layout = {
    title: "Spectrum",
    width: 440,
    x: { label: "Frequency (Hz)", from: 0, to: median.length * binHz },
    y: axisOver(unit ? `Power (dB of ${unit}²/Hz)` : "Power (dB, unit not known)", levels),
  };
  return chart(layout, ({ x, y }) => {
    const points = (series: Series) =>
      bins.map((bin) => [x(bin * binHz), y(series[bin]!)] as const);
    return (
      line([...points(high), ...points(low).reverse()], 'class="spread"') +
      line(points(median), 'class="middle"')
    );
  });
}
