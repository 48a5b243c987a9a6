import { UserError } from "../../../core/errors.js";
import { Child } from "../../../kits/child.js";
import type { InputOf, ResultOf } from "../../../kits/protocol.js";
import type { Context } from "../context.js";
import type { JOBS, JobName, JobUpdate } from "./jobs.js";

type Job<Name extends JobName> = (typeof JOBS)[Name];

export interface JobOptions {
  signal?: AbortSignal;
  onUpdate?: (update: JobUpdate) => void;
}

/** In a process of its own, so that a large file can neither delay a marker nor end the dashboard. */
export function startJob<Name extends JobName>(
  { launcher, notify }: Context,
  name: Name,
  input: InputOf<Job<Name>>,
  { signal, onUpdate }: JobOptions = {},
): { result: Promise<ResultOf<Job<Name>>>; command: (command: unknown) => Promise<void> } {
  const child = new Child<Job<Name>>({
    launcher,
    title: ["job", name],
    input,
    onUpdate: (update) => onUpdate?.(update as JobUpdate),
    onNotice: ({ level, text }) => notify(level, text),
  });
  const stop = (): void => void child.stop();
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);
  const result = child.ended.then((end) => {
    signal?.removeEventListener("abort", stop);
    if (end.kind === "result") return end.result;
    if (end.kind === "refusal") throw new UserError(end.message);
    const crash = `The task ended unexpectedly. The computer may have run out of memory. ${end.message}`;
    throw new UserError(signal?.aborted ? "Stopped before it was done." : crash);
  });
  return { result, command: (command) => child.command(command) };
}

export async function runJob<Name extends JobName>(
  ...job: Parameters<typeof startJob<Name>>
): Promise<ResultOf<Job<Name>>> {
  return startJob(...job).result;
}
