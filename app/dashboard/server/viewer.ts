import type { WebSocket } from "ws";
import { z } from "zod";
import { every } from "../../../core/clock.js";
import type { Dashboard } from "../dashboard.js";
import type { DashboardState, ServerMessage } from "../state.js";
import { DisplayFilter, displayFilters } from "../streams/display-filter.js";
import { LONGEST_SPAN_SECONDS } from "../streams/history.js";
import type { Tap } from "../streams/tap.js";
import { thin } from "../streams/thin.js";

const FRAME_EVERY_SECONDS = 0.04;
/** A page that has this much waiting gets nothing more until it has caught up. */
const MAX_WAITING_BYTES = 1e6;
/** The filters get this much from before the plot, to settle on. */
const RUN_IN_SECONDS = 3;
const POLICY_VIOLATION = 1008;

const plotRequest = z.object({
  /** Begins each binary message, before the columns. A changed plot has a new key. */
  key: z.int(),
  streamId: z.string(),
  channels: z.array(z.int().min(0)).min(1).max(256),
  spanSeconds: z.number().min(0.1).max(LONGEST_SPAN_SECONDS),
  columns: z.int().min(10).max(4000),
  filters: displayFilters.prefault({}),
});

/** The one thing that a page sends here: all that it is looking at. */
const subscription = z.object({
  plots: z.array(plotRequest).max(16),
  /** Streams whose rate and header it needs. */
  watched: z.array(z.string()).max(1000),
  /** Whether to receive the marker streams even before a recording does. */
  showsMarkers: z.boolean().default(true),
});

export type PlotRequest = z.output<typeof plotRequest>;
export type Subscription = z.output<typeof subscription>;

/** Feeds one page with the state and its plots, at the pace that it can take. */
export class Viewer {
  private subscription: Subscription = { plots: [], watched: [], showsMarkers: false };
  private readonly sentSections = new Map<string, string>();
  private places = new Map<number, { tap: Tap; place: number; filter: DisplayFilter }>();
  private markerPlace = 0;

  constructor(
    private readonly socket: WebSocket,
    private readonly dashboard: Dashboard,
  ) {
    const sendState = this.sendState.bind(this);
    const { clock } = dashboard.context.transport;
    const stopFrames = every(clock, FRAME_EVERY_SECONDS, () => this.sendFrames());
    dashboard.listeners.add(sendState);
    socket.on("message", (data) => this.receive((data as Buffer).toString()));
    socket.on("error", () => socket.terminate());
    socket.on("close", () => {
      stopFrames();
      dashboard.listeners.delete(sendState);
    });
    sendState(dashboard.state());
  }

  private get isBehind(): boolean {
    return this.socket.bufferedAmount > MAX_WAITING_BYTES;
  }

  private receive(text: string): void {
    try {
      this.subscription = subscription.parse(JSON.parse(text));
    } catch {
      this.socket.close(POLICY_VIOLATION, "This is not a list of plots.");
    }
  }

  private send(message: ServerMessage): void {
    this.socket.send(JSON.stringify(message));
  }

  private sendState(state: DashboardState): void {
    if (this.isBehind) return;
    const changed = Object.entries(state).filter(([section, value]) => {
      const text = JSON.stringify(value);
      return this.sentSections.get(section) !== text && this.sentSections.set(section, text);
    });
    const hostSeconds = this.dashboard.context.transport.clock.nowSeconds();
    this.send({ kind: "state", changes: Object.fromEntries(changed), hostSeconds });
  }

  private sendFrames(): void {
    if (this.isBehind) return;
    const { network, context, session } = this.dashboard;
    const { plots, watched } = this.subscription;
    for (const id of watched) network.tap(id);
    const earlier = this.places;
    this.places = new Map();
    for (const { key, streamId, channels, spanSeconds, columns, filters } of plots) {
      const tap = network.tap(streamId);
      if (!tap || channels.some((at) => at >= tap.channels.length)) continue;
      const { place: from, filter } =
        earlier.get(key)?.tap === tap
          ? earlier.get(key)!
          : { place: 0, filter: new DisplayFilter(tap.header, channels, filters) };
      const fromSeconds = context.transport.clock.nowSeconds() - spanSeconds - RUN_IN_SECONDS;
      const { blocks, place } = tap.history.read(from, fromSeconds);
      this.places.set(key, { tap, place, filter });
      if (blocks.length === 0) continue;
      const shown = blocks.map((block) => filter.apply(block));
      const thinned = thin(shown, [...channels.keys()], spanSeconds / columns);
      const frame = new Float64Array(1 + thinned.length);
      frame[0] = key;
      frame.set(thinned, 1);
      this.socket.send(frame);
    }
    if (plots.length === 0) return;
    // During a recording the markers come from the recorder, which must be their first consumer.
    if (this.subscription.showsMarkers && !session.activeTake) network.tapMarkers();
    const { markers, place } = network.readMarkers(this.markerPlace);
    this.markerPlace = place;
    if (markers.length > 0) this.send({ kind: "markers", markers });
  }
}
