import { fitLine } from "../../core/statistics.js";
import { largest, smallest } from "../verdict/measure.js";
import type { Overlay, PairResult } from "../result.js";
import { axisOver, box, chart, dots, line, type Axis } from "./chart.js";

const FULL_WIDTH = 860;
export const HALF_WIDTH = 420;

function bandOf({ expectedOffsetMs, toleranceMs }: PairResult): [number, number] {
  return [(expectedOffsetMs ?? 0) - toleranceMs, (expectedOffsetMs ?? 0) + toleranceMs];
}

export function lagPlot(pair: PairResult): string {
  const { atSeconds, lagsMs, unmatchedAtSeconds } = pair.series;
  const [low, high] = bandOf(pair);
  const time = axisOver("Time (s)", [...atSeconds, ...unmatchedAtSeconds]);
  const lag = axisOver("Lag (ms)", [...lagsMs, low, high]);
  const { slope, intercept } = fitLine(atSeconds, lagsMs);
  return chart({ title: "Lag over time", width: FULL_WIDTH, x: time, y: lag }, ({ x, y }) => {
    const points = (inside: boolean) =>
      lagsMs.flatMap((lagMs, at) =>
        (lagMs >= low && lagMs <= high) === inside ? [[x(atSeconds[at]!), y(lagMs)] as const] : [],
      );
    const ends = Number.isFinite(slope) ? [atSeconds[0]!, atSeconds.at(-1)!] : [];
    const ticks = new Set(
      unmatchedAtSeconds.map((at) => `M${Math.round(x(at))} ${y(lag.from)}v-9`),
    );
    return [
      box([x(time.from), y(low)], [x(time.to), y(high)], "band"),
      dots(points(true), "inside"),
      dots(points(false), "outside"),
      line(
        ends.map((at) => [x(at), y(intercept + slope * at)]),
        'class="trend"',
      ),
      `<path class="missed" d="${[...ticks].join("")}"/>`,
    ].join("");
  });
}

export function histogram(pair: PairResult): string {
  const { lagsMs } = pair.series;
  const lag = axisOver("Lag (ms)", lagsMs);
  const counts = new Array<number>(Math.min(40, 5 + Math.ceil(Math.sqrt(lagsMs.length)))).fill(0);
  const binMs = (lag.to - lag.from) / counts.length;
  for (const lagMs of lagsMs) counts[Math.floor((lagMs - lag.from) / binMs)]!++;
  const events = { label: "Events", from: 0, to: Math.max(largest(counts) * 1.08, 6) };
  return chart(
    { title: "Histogram of the lag", width: HALF_WIDTH, x: lag, y: events },
    ({ x, y }) => {
      const edge = (bin: number) => x(lag.from + bin * binMs);
      return counts
        .map((count, at) => box([edge(at), y(0)], [edge(at + 1), y(count)], "bar"))
        .join("");
    },
  );
}

function overlayPlot({ windows }: Overlay, time: Axis, width: number, title: string): string {
  const level = { label: "Target (scaled)", from: -0.25, to: 1.25 };
  const room = (time.to - time.from) / 2;
  return chart({ title, width, x: time, y: level }, ({ x, y }) => {
    const curves = windows.map(({ seconds, levels }, index) => {
      const points = seconds.flatMap((at, sample) =>
        Math.abs(at * 1000 - (time.from + room)) < 2 * room
          ? [[x(at * 1000), y(levels[sample]!)] as const]
          : [],
      );
      const share = index / Math.max(windows.length - 1, 1);
      const colour = `rgb(${Math.round(230 * share)},${Math.round(100 + 30 * share)},${Math.round(200 * (1 - share))})`;
      return line(points, `class="window" stroke="${colour}"`);
    });
    return (
      curves.join("") +
      line(
        [
          [x(0), y(level.from)],
          [x(0), y(level.to)],
        ],
        'class="trend"',
      )
    );
  });
}

const FROM_EVENT = "Time from the reference event (ms)";

export function wholeOverlay(overlay: Overlay): string {
  const time = {
    label: FROM_EVENT,
    from: overlay.fromSeconds * 1000,
    to: overlay.toSeconds * 1000,
  };
  return overlayPlot(overlay, time, FULL_WIDTH, "Overlay of 3 s windows");
}

/** The part of the overlay in which the first edge lies. */
export function closeOverlay(overlay: Overlay, pair: PairResult, isBlink: boolean): string {
  const roomMs = isBlink ? 300 : Math.max(2 * pair.toleranceMs, 15);
  const [least, most] = [smallest(pair.series.lagsMs) || 0, largest(pair.series.lagsMs) || 0];
  const from = Math.max(Math.min(least, 0) - roomMs, overlay.fromSeconds * 1000);
  const to = Math.min(Math.max(most, 0) + roomMs, overlay.toSeconds * 1000);
  return overlayPlot(overlay, { label: FROM_EVENT, from, to }, HALF_WIDTH, "Overlay, enlarged");
}
