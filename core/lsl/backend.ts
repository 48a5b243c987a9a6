import type { Cancel, Clock } from "../clock.js";
import type { StreamHeader, StreamSpec } from "../stream/header.js";
import type {
  BufferOptions,
  ClockOffset,
  FoundStream,
  InletOptions,
  Outlet,
  ReceivedSamples,
} from "./transport.js";

/** What differs between the back ends. Recovery and the checking of input are written once, above it. */
export interface Backend {
  readonly clock: Clock;
  createOutlet(spec: StreamSpec, options: BufferOptions): Promise<Outlet>;
  watch(query: string, onChange: (streams: FoundStream[]) => void): Cancel;
  /** One attempt, at one outlet. */
  connect(stream: FoundStream, events: LinkEvents, options: InletOptions): Link;
  /** Undefined if the stream does not answer. */
  measureOffset(stream: FoundStream, signal: AbortSignal): Promise<ClockOffset | undefined>;
  close(): Promise<void>;
}

/** None is called before `connect` has returned. */
/** The sender's data cannot be decoded, or the sender neither answers nor closes. */
export type LinkFault = "unreadable" | "unanswered";

export interface LinkEvents {
  onConnected(header: StreamHeader): void;
  onSamples(samples: ReceivedSamples): void;
  /** Every 2 s or so, with undefined if the sender did not answer. */
  onClockRound(offset: ClockOffset | undefined): void;
  onOverflow(droppedSamples: number): void;
  /** The last event, after all whole samples have been delivered. */
  onEnded(reason: string, fault?: LinkFault): void;
}

export interface Link {
  /** Delivers what has already arrived. No event follows. */
  close(): Promise<void>;
}

/** Whatever the limit in seconds: 360 s of video would not fit in memory. */
export const MAX_BUFFER_BYTES = 256 * 1024 * 1024;
const DEFAULT_BUFFER_SECONDS = 360;
/** LSL's convention for sizing the buffer of an irregular stream. */
const IRREGULAR_RATE_HZ = 100;
const LARGEST_INT32 = 2 ** 31 - 1;

export function bufferSamples(spec: StreamSpec, options: BufferOptions): number {
  const seconds = options.maxBufferSeconds ?? DEFAULT_BUFFER_SECONDS;
  const samples = Math.ceil(seconds * (spec.nominalRateHz || IRREGULAR_RATE_HZ));
  return Math.min(Math.max(samples, 1), LARGEST_INT32);
}
