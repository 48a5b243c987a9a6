import type { ZodType } from "zod";
import type { Clock } from "../../core/clock.js";
import type { Transport } from "../../core/lsl/transport.js";
import type { WireFrame } from "../runtime/device.js";

/** The device's side of a wire, with a wrong clock and faults. */
export interface EmulatorDefinition<Settings = unknown> {
  /** A strict object: `timelineSettings`, `stimulusSettings` and the device's own. */
  settings: ZodType<Settings>;
  /** Typical settings, for the help to show. */
  example: Record<string, unknown>;
  start(settings: Settings, context: EmulatorContext): Promise<RunningEmulator>;
  /** What a bridge would capture from this device over a span of simulated time, at once. */
  simulate(settings: Settings, span: SimulatedSpan): Simulation;
}

export interface EmulatorContext {
  clock: Clock;
  /** Kept on loopback. */
  transport: Transport;
}

/** How a bridge reaches an emulator. Of the truth it tells only the delay that a lab would calibrate. */
export interface BridgeAccess {
  bridgeSettings: Record<string, unknown>;
  latencyMs: number;
}

export interface RunningEmulator extends BridgeAccess {
  /** Where it listens, for people. */
  address: string;
  /** Variables for the bridge's environment, such as made-up credentials. */
  env?: Record<string, string>;
  /** Pulls the device out, or puts it back. */
  setPlugged(plugged: boolean): Promise<void>;
  close(): Promise<void>;
}

export interface SimulatedSpan {
  startHostSeconds: number;
  durationSeconds: number;
}

export interface Simulation extends BridgeAccess {
  frames: Iterable<WireFrame>;
}
