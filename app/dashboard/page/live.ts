// The WebSocket that brings the state, the plots' columns and the markers.
import { useEffect } from "preact/hooks";
import type { PlotRequest, Subscription } from "../server/viewer.js";
import type { DashboardState, PlotMarker, ServerMessage } from "../state.js";
import { Store } from "./store.js";

const RETRY_MS = 1000;
/** The state comes four times a second. Twice this without it is an alarm. */
const SILENCE_MS = 4000;
const CLOCK_READINGS = 40;
const MAX_MARKERS = 2000;

export const dashboardState = new Store<DashboardState | undefined>(undefined);
export const isConnected = new Store(false);
export const plotMarkers: PlotMarker[] = [];

const plots = new Map<number, { request: PlotRequest; take: (columns: Float64Array) => void }>();
const watches = new Set<readonly string[]>();
let clockOffsetsSeconds: number[] = [];
let socket: WebSocket | undefined;
let lastPlotKey = 0;
let silenceTimer: number | undefined;

/** The server's clock at a moment of this page. The least delayed message tells it best. */
export function hostSecondsAt(pageMs: number): number {
  return pageMs / 1000 + Math.max(...clockOffsetsSeconds);
}

function sendSubscription(): void {
  if (socket?.readyState !== WebSocket.OPEN) return;
  const subscription: Subscription = {
    plots: [...plots.values()].map(({ request }) => request),
    watched: [...watches].flat(),
    showsMarkers: location.hash === "#streams",
  };
  socket.send(JSON.stringify(subscription));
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
  silenceTimer = window.setTimeout(() => {
    // A page that was itself held up has yet to read what came meanwhile.
    silenceTimer = window.setTimeout(() => isConnected.set(false), SILENCE_MS);
  }, SILENCE_MS);
}

export function connect(): void {
  socket = new WebSocket(`ws://${location.host}/live`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    plotMarkers.length = 0;
    sendSubscription();
  };
  socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => receive(data);
  socket.onclose = () => {
    isConnected.set(false);
    setTimeout(connect, RETRY_MS);
  };
}

/** Brings the span that has passed, and then what comes. Gives the function that ends it. */
export function subscribePlot(
  request: Omit<PlotRequest, "key">,
  take: (columns: Float64Array) => void,
): () => void {
  const key = ++lastPlotKey;
  plots.set(key, { request: { ...request, key }, take });
  sendSubscription();
  return () => void (plots.delete(key) && sendSubscription());
}

/** Has the server receive these streams, which fills in their `live`. */
export function useWatched(streamIds: readonly string[]): void {
  useEffect(() => {
    watches.add(streamIds);
    sendSubscription();
    return () => void (watches.delete(streamIds) && sendSubscription());
  }, [streamIds.join()]);
}
