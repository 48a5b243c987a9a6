import type { Cancel, Clock } from "../clock.js";
import type { StreamHeader, StreamSpec } from "../stream/header.js";
import type { SampleBlock } from "../stream/samples.js";

export const LSL_BACKENDS = ["builtin", "liblsl"] as const;
export type LslBackend = (typeof LSL_BACKENDS)[number];

export interface TransportOptions {
  backend?: LslBackend;
  /** An `lsl_api.cfg` to use instead of the one that LSL's search finds. */
  configPath?: string;
}

/** Lab Streaming Layer, whichever back end speaks it. Queries are XPath predicates; "" matches all. */
export interface Transport {
  readonly backend: LslBackend;
  /** The clock that outlets stamp with and that offsets refer to. */
  readonly clock: Clock;
  createOutlet(spec: StreamSpec, options?: BufferOptions): Promise<Outlet>;
  /** The streams that answer. Their headers have an empty `desc`: an inlet fetches the rest. */
  discover(query: string, options?: DiscoverOptions): Promise<FoundStream[]>;
  /** Keeps asking, and calls back with all matching streams whenever one comes or goes. */
  watch(query: string, onChange: (streams: FoundStream[]) => void): Cancel;
  /** Connects in the background, and keeps reconnecting until it is closed. */
  openInlet(stream: FoundStream, listener: InletListener, options?: InletOptions): Inlet;
  /** Closes all that was opened through it. */
  close(): Promise<void>;
}

export interface DiscoverOptions {
  /** Default 1. */
  timeoutSeconds?: number;
  /** Return as soon as this many have answered. */
  minimum?: number;
  signal?: AbortSignal;
}

export interface FoundStream {
  header: StreamHeader;
  /** Where its answer came from, if the back end tells. */
  address?: string;
}

export interface BufferOptions {
  /** How much may wait for a slow consumer before the oldest is dropped. Default 360. */
  maxBufferSeconds?: number;
}

export interface Outlet {
  readonly header: StreamHeader;
  /** Never blocks. The block may be reused once this returns. */
  push(block: SampleBlock): void;
  stats(): OutletStats;
  /** Sends what is queued, within a deadline. */
  close(): Promise<void>;
}

export interface OutletStats {
  consumers: number;
  pushedSamples: number;
  /** Dropped because a consumer fell too far behind; null where the back end cannot tell. */
  overflowSamples: number | null;
}

export interface InletOptions extends BufferOptions {
  /** Deliver about this often instead of at once, which costs far less CPU. Default 0. */
  batchSeconds?: number;
}

/** Whole samples as they were received. The stamps are on the sender's clock. */
export interface ReceivedSamples {
  stampsSeconds: Float64Array;
  /** The samples laid out as in an XDF Samples chunk. Valid only until the listener returns. */
  packed: Uint8Array;
  /** Call it before the listener returns. The block is the caller's to keep. */
  decode(): SampleBlock;
}

export interface ClockOffset {
  /** When it was measured, on the sender's clock. */
  senderSeconds: number;
  /** Add this to the sender's stamps to get this host's time. */
  offsetSeconds: number;
  roundTripSeconds: number;
}

export interface InletListener {
  /** With the full header, before any samples, and again after each recovery. */
  onConnected?(header: StreamHeader): void;
  onSamples(samples: ReceivedSamples): void;
  /** Soon after each connection, then every 2 s or so. */
  onClockOffset?(offset: ClockOffset): void;
  /**
   * The connection broke or could not be made. The inlet keeps trying. A program that ends closes
   * its connection, while a network that fails leaves it unanswered.
   */
  onLost?(reason: string, isUnanswered?: boolean): void;
  /** The sender answers, but with data that cannot be decoded. `onLost` follows, with this reason. */
  onUnreadable?(reason: string): void;
  onOverflow?(droppedSamples: number): void;
}

export interface Inlet {
  stats(): InletStats;
  /** Delivers what has already arrived, then disconnects. */
  close(): Promise<void>;
}

export interface InletStats {
  state: "connecting" | "connected" | "lost" | "closed";
  receivedSamples: number;
  overflowSamples: number;
}
