import type { Cancel, Clock } from "../clock.js";
import type { StreamHeader, StreamSpec } from "../stream/header.js";
import type { SampleBlock } from "../stream/samples.js";

export const LSL_BACKENDS = ["builtin", "liblsl"] as const;
export type LslBackend = (typeof LSL_BACKENDS)[number];

export interface TransportOptions {
  backend?: LslBackend;
  /** The path of an `lsl_api.cfg` file to use instead of the one that LSL finds by default. */
  configPath?: string;
}

/**
 * Access to Lab Streaming Layer through either back end. Queries are XPath predicates, and ""
 * matches every stream.
 */
export interface Transport {
  readonly backend: LslBackend;
  /** The local clock, to which outlets' time stamps and clock offsets refer. */
  readonly clock: Clock;
  createOutlet(spec: StreamSpec, options?: BufferOptions): Promise<Outlet>;
  /**
   * Finds the streams that match the query. The `desc` of their headers is empty; open an inlet to
   * get the full header.
   */
  discover(query: string, options?: DiscoverOptions): Promise<FoundStream[]>;
  /**
   * Searches continuously, and calls `onChange` with all matching streams whenever one appears or
   * disappears.
   */
  watch(query: string, onChange: (streams: FoundStream[]) => void): Cancel;
  /** Connects in the background, and keeps reconnecting until it is closed. */
  openInlet(stream: FoundStream, listener: InletListener, options?: InletOptions): Inlet;
  /** Closes everything that was opened with this transport. */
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
  /** The sender's network address, if the LSL back end provides it. */
  address?: string;
}

export interface BufferOptions {
  /** How much may wait for a slow consumer before the oldest is dropped. Default 360. */
  maxBufferSeconds?: number;
}

export interface Outlet {
  readonly header: StreamHeader;
  /** Sends samples without blocking. You may reuse the block after the call returns. */
  push(block: SampleBlock): void;
  stats(): OutletStats;
  /** Sends the queued samples, waiting a limited time for them, and closes the outlet. */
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

/** Complete samples, as received. Their time stamps are on the sender's clock. */
export interface ReceivedSamples {
  stampsSeconds: Float64Array;
  /**
   * The samples in the binary layout of an XDF Samples chunk. Valid only until the listener
   * returns.
   */
  packed: Uint8Array;
  /** Decodes the samples. Call it before the listener returns. You may keep the resulting block. */
  decode(): SampleBlock;
}

export interface ClockOffset {
  /** When it was measured, on the sender's clock. */
  senderSeconds: number;
  /** Add this to the sender's time stamps to convert them to this computer's clock. */
  offsetSeconds: number;
  roundTripSeconds: number;
}

export interface InletListener {
  /** Called with the full header before the first samples, and again after each reconnection. */
  onConnected?(header: StreamHeader): void;
  onSamples(samples: ReceivedSamples): void;
  /** Called soon after each connection, and then about every 2 s. */
  onClockOffset?(offset: ClockOffset): void;
  /**
   * Called when the connection breaks or cannot be made. The inlet keeps trying to reconnect.
   * `isUnanswered` is true if the sender stopped responding without closing the connection, as
   * happens when the network fails.
   */
  onLost?(reason: string, isUnanswered?: boolean): void;
  /**
   * Called when the sender's data cannot be decoded. `onLost` is then called with the same reason.
   */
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
