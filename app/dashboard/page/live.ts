// The WebSocket that brings the state, the plots' columns and the markers.
import { useEffect } from "preact/hooks";
import type { PlotWish, Wishes } from "../server/viewer.js";
import type { DashboardState, PlotMarker, ServerMessage } from "../state.js";
import { Store } from "./store.js";

const RETRY_MS = 1000;
/** The state comes four times a second. */
const SILENCE_MS = 6000;
const CLOCK_READINGS = 40;
const MAX_MARKERS = 2000;

export const dashboardState = new Store<DashboardState | undefined>(undefined);
export const isConnected = new Store(false);
export const plotMarkers: PlotMarker[] = [];

const plots = new Map<number, { wish: PlotWish; take: (columns: Float64Array) => void }>();
const watches = new Set<readonly string[]>();
let clockOffsetsSeconds: number[] = [];
let socket: WebSocket | undefined;
let lastPlotKey = 0;
let silenceTimer: number | undefined;

/** The server's clock at a moment of this page. The least delayed message tells it best. */
export function hostSecondsAt(pageMs: number): number {
  return pageMs / 1000 + Math.max(...clockOffsetsSeconds);
}

function sendWishes(): void {
  if (socket?.readyState !== WebSocket.OPEN) return;
  const wishes: Wishes = {
    plots: [...plots.values()].map(({ wish }) => wish),
    watched: [...watches].flat(),
  };
  socket.send(JSON.stringify(wishes));
}

function receive(data: string | ArrayBuffer): void {
  if (typeof data !== "string") {
    const frame = new Float64Array(data);
    return plots.get(frame[0]!)?.take(frame.subarray(1));
  }
  const message = JSON.parse(data) as ServerMessage;
  if (message.kind === "markers") {
    plotMarkers.push(...message.markers);
    plotMarkers.splice(0, plotMarkers.length - MAX_MARKERS);
    return;
  }
  const offsetSeconds = message.hostSeconds - performance.now() / 1000;
  clockOffsetsSeconds = [...clockOffsetsSeconds, offsetSeconds].slice(-CLOCK_READINGS);
  if (Object.keys(message.changes).length > 0)
    dashboardState.set({ ...dashboardState.value!, ...message.changes });
  isConnected.set(true);
  // A pulled cable closes no socket, and old figures must not pass for new ones.
  clearTimeout(silenceTimer);
  silenceTimer = window.setTimeout(() => isConnected.set(false), SILENCE_MS);
}

export function connect(): void {
  socket = new WebSocket(`ws://${location.host}/live`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    plotMarkers.length = 0;
    sendWishes();
  };
  socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => receive(data);
  socket.onclose = () => {
    isConnected.set(false);
    setTimeout(connect, RETRY_MS);
  };
}

/** Brings the span that has passed, and then what comes. Gives the function that ends it. */
export function subscribePlot(
  wish: Omit<PlotWish, "key">,
  take: (columns: Float64Array) => void,
): () => void {
  const key = ++lastPlotKey;
  plots.set(key, { wish: { ...wish, key }, take });
  sendWishes();
  return () => void (plots.delete(key) && sendWishes());
}

/** Has the server receive these streams, which fills in their `live`. */
export function useWatched(streamIds: readonly string[]): void {
  useEffect(() => {
    watches.add(streamIds);
    sendWishes();
    return () => void (watches.delete(streamIds) && sendWishes());
  }, [streamIds.join()]);
}
