import { UserError, messageOf } from "../core/errors.js";
import type { ChildMessage, ParentMessage, Task, TaskContext, TaskEnd } from "./protocol.js";

function tell(message: ChildMessage): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(message, () => resolve());
    else resolve();
  });
}

function endOf(error: unknown): TaskEnd<never> {
  if (error instanceof UserError) return { kind: "refusal", message: error.message };
  const detail = error instanceof Error ? error.stack : messageOf(error);
  return { kind: "crash", message: `driftlock itself failed. Please report this: ${detail}` };
}

/** The child's side of the protocol. Resolves once the parent has been told how the task ended. */
export async function serveParent(task: Task, stopping: AbortController): Promise<void> {
  const { signal } = stopping;
  let obey: Parameters<TaskContext<never>["onCommand"]>[0] = () => {
    throw new UserError("The device is still starting. Try again once it is streaming.");
  };
  const answer = async (id: number, command: unknown): Promise<void> => {
    try {
      await obey(command);
      await tell({ kind: "answer", id });
    } catch (error) {
      await tell({ kind: "answer", id, refusal: messageOf(error) });
    }
  };
  if (!process.connected) return;
  const input = await new Promise((resolve) => {
    process.on("disconnect", () => stopping.abort());
    process.on("message", (message: ParentMessage) => {
      if (message.kind === "start") resolve(message.input);
      else if (message.kind === "stop") stopping.abort();
      else void answer(message.id, message.command);
    });
  });
  try {
    const result = await task(input as never, {
      signal,
      update: (update) => void tell({ kind: "update", update }),
      notify: (text, level = "info") => void tell({ kind: "notice", notice: { level, text } }),
      onCommand: (handler) => (obey = handler),
    });
    await tell({ kind: "result", result, wasStopped: signal.aborted });
  } catch (error) {
    await tell(endOf(error));
  }
}
