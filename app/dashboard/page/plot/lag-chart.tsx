import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import type { SyncOutcome } from "../../state.js";
import { AXIS, followWidth } from "./chart.js";

type Pair = SyncOutcome["pairs"][number];

function dataOf({ series, expectedOffsetMs, toleranceMs }: Pair): uPlot.AlignedData {
  const limit = (sign: number) =>
    series.lagsMs.map(() => (expectedOffsetMs ?? 0) + sign * toleranceMs);
  return [series.atSeconds, series.lagsMs, limit(1), limit(-1)];
}

/** The lag at each event, between dashed lines at the tolerance. */
export function LagChart({ pair }: { pair: Pair }): VNode {
  const container = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot | undefined>(undefined);
  useLayoutEffect(() => {
    const limit = { stroke: "#17753a", dash: [6, 4], points: { show: false } };
    const options: uPlot.Options = {
      width: container.current!.clientWidth,
      height: 190,
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false } },
      series: [{}, { stroke: "#1d5fa8", width: 1.5, points: { fill: "#1d5fa8" } }, limit, limit],
      bands: [{ series: [2, 3], fill: "#17753a14" }],
      axes: [
        { ...AXIS, size: 32, label: "seconds", labelSize: 18 },
        { ...AXIS, label: "lag (ms)", labelSize: 18 },
      ],
    };
    const created = (chart.current = new uPlot(options, dataOf(pair), container.current!));
    const stopFollowing = followWidth(created, container.current!);
    return () => {
      stopFollowing();
      created.destroy();
    };
  }, []);
  useLayoutEffect(() => chart.current?.setData(dataOf(pair)), [pair]);
  const label = `Lag of ${pair.target} at ${pair.series.lagsMs.length} events`;
  return <div ref={container} class="plot" role="img" aria-label={label} />;
}
