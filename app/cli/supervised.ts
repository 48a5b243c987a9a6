import type { ChildMessage, SupervisorMessage } from "../../kits/messages.js";
import { messageOf } from "../../core/errors.js";

/** Does nothing unless a kit started this process. */
export function tellSupervisor(message: ChildMessage): void {
  // A supervisor that has just died is dealt with by `stopSignal`.
  if (process.connected) process.send?.(message, () => undefined);
}

export function obeySupervisor(obey: (command: unknown) => void | Promise<void>): void {
  const answer = async ({ requestId, command }: SupervisorMessage): Promise<void> => {
    try {
      await obey(command);
      tellSupervisor({ kind: "done", requestId });
    } catch (error) {
      tellSupervisor({ kind: "done", requestId, refusal: messageOf(error) });
    }
  };
  process.on("message", (message: SupervisorMessage) => void answer(message));
}

const LONGEST_CLOSE_MS = 5000;

/** A driver that hangs while closing must not leave its process behind. */
export function exitSoonAfter(signal: AbortSignal): void {
  signal.addEventListener("abort", () =>
    setTimeout(() => process.exit(), LONGEST_CLOSE_MS).unref(),
  );
}
