import type { RefObject, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { StreamState } from "../../state.js";
import { hostSecondsAt, plotMarkers, subscribePlot } from "../live.js";
import { Columns } from "./columns.js";
import { useDisplay } from "./display.js";
import { Scope, type Picture, type Scale, type Track } from "./scope.js";

export type LiveTrack = Track & { streamId: string };

interface LivePlotProps {
  label: string;
  tracks: readonly LiveTrack[];
  /** Default: all that its parent leaves. */
  heightPx?: number;
  scale?: Scale;
  isPaused?: boolean;
  originSeconds?: number;
  scopeRef?: RefObject<Scope | undefined>;
}

const FRAME_MS = 25;
/** Samples are this old at most when they reach the page, so the traces have no ragged end. */
const DELAY_SECONDS = 0.15;

export function overviewTracks(streams: readonly StreamState[]): LiveTrack[] {
  return streams.flatMap(({ id, label, nominalRateHz, live }) => {
    if (!live?.overview.length) return [];
    const title = label + (live.isEmulated ? " (emulated)" : "");
    return { streamId: id, title, rateHz: nominalRateHz, channels: live.overview };
  });
}

/** A scope that follows the size of its element, and the number of columns that it then has. */
export function useScope(): {
  container: RefObject<HTMLDivElement | null>;
  scope?: Scope;
  resizes: number;
} {
  const container = useRef<HTMLDivElement>(null);
  const [scope, setScope] = useState<Scope>();
  const [resizes, setResizes] = useState(0);
  useLayoutEffect(() => {
    const made = new Scope(container.current!, () => setResizes((count) => count + 1));
    setScope(made);
    return () => made.destroy();
  }, []);
  return { container, scope, resizes };
}

/** The server keeps each stream's last minute, so a new plot, or one that was paused, begins full. */
export function LivePlot(props: LivePlotProps): VNode {
  const { label, tracks, heightPx, scale = "each", isPaused, originSeconds, scopeRef } = props;
  const { spanSeconds, ...filters } = useDisplay().values;
  const { container, scope } = useScope();
  const picture = useRef<Picture>({
    tracks: [],
    endSeconds: 0,
    spanSeconds,
    markers: [],
    scale,
  }).current;
  Object.assign(picture, { scale, originSeconds });
  if (scopeRef) scopeRef.current = scope;
  const columnCount = scope?.columnCount;
  useLayoutEffect(() => {
    if (!columnCount || isPaused) return undefined;
    const fed = tracks.map((track) => ({
      ...track,
      columns: new Columns(track.channels.length, 2 * columnCount),
    }));
    Object.assign(picture, { tracks: fed, spanSeconds });
    const stops = fed.map(({ streamId, channels, columns }) =>
      subscribePlot(
        {
          streamId,
          spanSeconds,
          filters,
          columns: columnCount,
          channels: channels.map(({ index }) => index),
        },
        (thinned) => columns.add(thinned),
      ),
    );
    return () => stops.forEach((stop) => stop());
  }, [JSON.stringify([tracks, spanSeconds, filters]), columnCount, isPaused]);
  useLayoutEffect(() => {
    if (!scope) return undefined;
    let dueMs = 0;
    const animate = (nowMs: number): void => {
      animation = requestAnimationFrame(animate);
      if (nowMs < dueMs) return;
      dueMs = Math.max(dueMs + FRAME_MS, nowMs);
      const { top, bottom } = scope.canvas.getBoundingClientRect();
      if (!isPaused) picture.endSeconds = hostSecondsAt(nowMs) - DELAY_SECONDS;
      if (bottom < 0 || top > innerHeight) return;
      picture.markers = plotMarkers.map(({ hostSeconds, text }) => ({
        seconds: hostSeconds,
        text,
      }));
      scope.draw(picture);
    };
    let animation = requestAnimationFrame(animate);
    return () => cancelAnimationFrame(animation);
  }, [scope, isPaused]);
  const style = heightPx ? { flex: "none", height: `${heightPx}px` } : undefined;
  return (
    <div
      ref={container}
      class="scope"
      style={style}
      role="img"
      aria-label={`Live plot of ${label}`}
    />
  );
}
