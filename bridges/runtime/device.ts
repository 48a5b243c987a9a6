import type { ZodType } from "zod";
import type { Clock } from "../../core/clock.js";
import type { Transport } from "../../core/lsl/transport.js";
import type { StreamDescription, StreamSpec } from "../../core/stream/header.js";
import type { SampleValues } from "../../core/stream/samples.js";
import type { OpenSink } from "../../core/stream/sink.js";
import type { XmlElement } from "../../core/stream/xml.js";
import type { CompensationMode, DeviceClock } from "../../core/timing/types.js";
import type { DerivedStreams } from "../../analysis/live/derived-streams.js";
import type { RawSettings } from "./settings.js";

/**
 * All that is particular to one device. Timing, outlets, reconnection and capture are shared.
 * `Memory` is what a bridge keeps from one connection to the next. It starts as an empty object.
 */
export interface BridgeDefinition<Settings = unknown, Memory extends object = object> {
  /** A strict object. Each described field is a flag and a kit-file key. Never holds a secret. */
  settings: ZodType<Settings>;
  /** Typical settings, for the help to show. */
  example: RawSettings;
  /** The settings that the dashboard offers. None may name a file, a library or a server that gets credentials. */
  formFields?: readonly string[];
  /** Its part in a sync test. By default, its main stream is compared with the others. */
  testRole?(given: Partial<Settings>): TestRole;
  /** Default `clock-fit`. */
  defaultCompensation?: CompensationMode;
  /** This long without samples is reported as a fault. Default 2.5. */
  silenceSeconds?(settings: Settings): number;
  /**
   * How much longer a silent link is kept before it is opened anew. A link that only stalls then
   * delivers its backlog, which closing it would throw away. Default 3.
   */
  patienceSeconds?: number;
  /** For a device with no `port` setting: the settings that `--port ADDRESS` stands for. */
  settingsOfAddress?(address: URL): RawSettings | undefined;
  /** XPath predicates for streams that the vendor's software publishes, which a kit also records. */
  vendorStreams?(settings: Settings): string[];
  /** Streams to compute from the main one, such as heart rate. They get its samples once stamped. */
  derive?(settings: Settings, main: StreamSpec, output: PipelineOutput): DerivedStreams | undefined;
  /** Called for each connection. It may load a library, but does no other I/O. */
  createDecoder(settings: Settings, memory: Partial<Memory>): Decoder | Promise<Decoder>;
  /**
   * Opens the device, sets it up, and hands all that it sends to `link.receive`, until
   * `link.signal` aborts; then closes what it opened and resolves. To resolve earlier says that the
   * source has ended for good. A rejection is reported and tried again with back-off, but a
   * `UserError` before the first sample ends the bridge, as only the user can mend it.
   */
  connect(settings: Settings, link: Link, memory: Partial<Memory>): Promise<void>;
}

export interface TestRole {
  /** The marker that its marker stream gives for each falling edge of the wave. */
  fallingEdgeMarker?: string;
  /** It drives the wave, at times that the computer chooses. */
  generates?: { wave?: string; waveHz?: number };
  /** Nothing is wired to its inputs. */
  hasNoInput?: boolean;
  /** The settings that turn on an input for the wave, where none is on. */
  waveInput?: RawSettings;
  isEyeTracker?: boolean;
}

export interface PipelineOutput {
  openSink: OpenSink;
  notice: (message: string) => void;
}

/**
 * Converts a device's bytes into events. It depends only on those bytes, so replaying a capture
 * always gives the same result.
 */
export interface Decoder {
  /** If the device has several sockets, `lane` identifies the one that the bytes came from. */
  feed(bytes: Uint8Array, lane: number): DeviceEvent[];
}

/** What the bridge provides to `connect` for one connection to the device. */
export interface Link {
  readonly clock: Clock;
  readonly signal: AbortSignal;
  /**
   * Notes the arrival time of the bytes, adds them to any capture, and decodes them. Returns the
   * replies that they contain.
   */
  receive(bytes: Uint8Array, lane?: number): unknown[];
  /** Call this when the handshake is complete. From then on, a lack of data counts as a fault. */
  expectSamples(): void;
  /** Tells the user something, such as what the bridge is waiting for. */
  notice(message: string): void;
  /**
   * Registers a handler for commands to the device, such as setting a pin. The handler throws to
   * reject a command.
   */
  onCommand(handle: (command: unknown) => void): void;
  /** For a device that is itself reached over LSL. */
  readonly transport: Transport;
  /**
   * Set this after choosing among several devices. Later connections receive the same value, and
   * must use only that device.
   */
  deviceAddress?: string;
}

/** The key of the stream that `--name` names and `--compensation` applies to. */
export const MAIN_STREAM = "main";

export interface DeviceStream extends Omit<StreamDescription, "name" | "sourceId"> {
  key: string;
  /**
   * The default name of the main stream. Other streams default to that name followed by a dash and
   * their key.
   */
  name?: string;
  /**
   * An identifier that stays the same across restarts, such as a serial number. The source id is
   * derived from it.
   */
  deviceId: string;
  timing: StreamTiming;
  /** True if the device identified itself as an emulator, either driftlock's or the vendor's. */
  emulated?: boolean;
  /**
   * For a marker stream: the maximum difference between an event's time stamp and its true time.
   */
  resolutionMs?: number;
  /**
   * The original `desc` of a relayed stream. It is published instead of one built from `channels`
   * and `desc`.
   */
  relayedDesc?: XmlElement;
}

export type StreamTiming =
  /** Sampled on the device's clock, which is fitted. Its format is a number type other than int64. */
  | ({ kind: "fitted" } & Omit<DeviceClock, "nominalRateHz">)
  /** Stamped with the time of a sample of a fitted stream. A status report does not drift with an uncompensated one. */
  | { kind: "follows"; key: string; isStatus?: boolean }
  | { kind: "arrival" }
  /** The decoder gives stamps on the host's clock. The latency is not taken off an output's. */
  | { kind: "stamped"; isOutput?: boolean };

export interface SamplesEvent {
  kind: "samples";
  key: string;
  values: SampleValues;
  /** For `fitted` with a counter: one for each sample. */
  ticks?: ArrayLike<number>;
  /** For `fitted`: how old the device says that the newest sample was when it arrived. */
  ageSeconds?: number;
  /** For `follows`: how far each lies before the other stream's newest sample. Default 0. */
  samplesAgo?: ArrayLike<number>;
  /** For `stamped`. */
  stampsSeconds?: Float64Array;
}

export type DeviceEvent =
  /**
   * Declares a stream, before its samples. Repeating the same declaration after a reconnection
   * keeps the existing outlet.
   */
  | { kind: "stream"; stream: DeviceStream }
  | SamplesEvent
  /** Reports that a stream without a counter lost samples just before the next ones. */
  | { kind: "lost"; key: string; sampleCount: number }
  /**
   * The device reports that data was lost during a pause in this stream, so no delayed samples
   * will follow.
   */
  | { kind: "interrupted"; key: string }
  | { kind: "discarded"; byteCount: number }
  /** The device is still sending but produced no samples, for example between two markers. */
  | { kind: "alive" }
  | { kind: "health"; batteryPercent?: number; contactPercent?: number }
  | { kind: "notice"; message: string }
  /** A reply from the device, which `link.receive` returns to `connect`. */
  | { kind: "reply"; reply: unknown };

/** What a device sent, and when it arrived. A capture is a series of these. */
export type WireFrame =
  | { kind: "connected"; hostSeconds: number }
  | { kind: "bytes"; hostSeconds: number; lane: number; bytes: Uint8Array };
