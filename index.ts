// The library's whole interface. What stands here is kept working in every later release.
export { UserError } from "./core/errors.js";
export { VERSION } from "./core/version.js";

export { channelsOf, type Channel } from "./core/stream/channels.js";
export {
  describeStream,
  type StreamDescription,
  type StreamHeader,
  type StreamSpec,
} from "./core/stream/header.js";
export type { ChannelFormat, SampleBlock, SampleValues } from "./core/stream/samples.js";

export { openTransport } from "./core/lsl/open.js";
export { fieldEquals } from "./core/lsl/query.js";
export type {
  ClockOffset,
  FoundStream,
  Inlet,
  InletListener,
  Outlet,
  ReceivedSamples,
  Transport,
  TransportOptions,
} from "./core/lsl/transport.js";

export { memoryRecording, type StreamInMemory } from "./core/formats/memory-recording.js";
export { openRecording } from "./core/formats/open.js";
export type { OpenOptions } from "./core/formats/open-options.js";
export type {
  ReadOptions,
  RecordedBlock,
  RecordedStream,
  Recording,
} from "./core/formats/recording.js";
export { saveRecording, type SaveOptions, type SaveResult } from "./core/formats/save.js";

export {
  startRecording,
  type RecordOptions,
  type RecordResult,
  type RunningRecording,
} from "./recorder/library.js";

export { createCompensator } from "./core/timing/compensator.js";
export type {
  Arrival,
  CompensationMode,
  CompensationReport,
  Compensator,
  CompensatorOptions,
  DeviceClock,
} from "./core/timing/types.js";

export { retime } from "./core/retime/retime.js";
export type { RetimeOptions, RetimeResult, StreamOutcome } from "./core/retime/types.js";

export { checkSync } from "./sync-tests/check.js";
export type { PairResult, SyncResult, SyncSettings } from "./sync-tests/result.js";

export {
  defineBridge,
  readPort,
  type CustomBridge,
  type CustomBridgeOptions,
  type CustomDevice,
  type PortOptions,
} from "./bridges/runtime/define.js";
export type { Decoder, DeviceEvent, DeviceStream, Link } from "./bridges/runtime/device.js";
export { LineSplitter } from "./bridges/runtime/line-splitter.js";
export type { BridgeStatus, RunningBridge } from "./bridges/runtime/run-bridge.js";
