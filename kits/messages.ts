import type { BridgeAccess } from "../bridges/emulation/emulator.js";
import type { ProcessStatus } from "../analysis/live/run-process.js";
import type { BridgeStatus } from "../bridges/runtime/run-bridge.js";

/** What a supervised bridge, emulator or live process tells its supervisor. */
export type ChildMessage =
  | { kind: "status"; status: BridgeStatus }
  | { kind: "processing"; status: ProcessStatus }
  /** Its source has ended, so it is not to be started again. */
  | { kind: "finished" }
  | ({ kind: "listening"; address: string; env?: Record<string, string> } & BridgeAccess)
  | { kind: "done"; requestId: number; refusal?: string };

/** Asks any child to stop, with its channel left open for its last words. */
export const STOP = "stop";

/** Each is answered with `done`. An emulator's command is whether it is plugged in. */
export interface SupervisorMessage {
  requestId: number;
  command: unknown;
}
