import { fileURLToPath } from "node:url";
import { Child } from "../../../kits/child.js";
import { STOP } from "../../../kits/messages.js";
import { UserError } from "../../../core/errors.js";
import type { JOBS, JobMessage, JobName, JobUpdate } from "./jobs.js";

const JOB_PROCESS = fileURLToPath(new URL("./job-process.js", import.meta.url));
const EXIT_PATIENCE_SECONDS = 5;

type Job<Name extends JobName> = (typeof JOBS)[Name];
type Result<Name extends JobName> = Awaited<ReturnType<Job<Name>>>;

export interface JobOptions {
  signal?: AbortSignal;
  onUpdate?: (update: JobUpdate) => void;
}

/** In a process of its own, so that a large file can neither delay a marker nor end the dashboard. */
export function runJob<Name extends JobName>(
  name: Name,
  input: Parameters<Job<Name>>[0],
  { signal, onUpdate }: JobOptions = {},
): Promise<Result<Name>> {
  return new Promise((resolve, reject) => {
    const onMessage = (message: JobMessage): void => {
      if (message.kind === "update") return onUpdate?.(message.update);
      if (message.kind === "ready" && !signal?.aborted) return child.send(input);
      if (message.kind === "result") resolve(message.result as Result<Name>);
      if (message.kind === "failure") reject(new UserError(message.message));
      void child.stop(EXIT_PATIENCE_SECONDS);
    };
    const child = new Child({ cliPath: JOB_PROCESS }, [name], { onMessage, onLine() {} });
    const stop = (): void => child.send(STOP);
    signal?.addEventListener("abort", stop);
    void child.ended.then(() => {
      signal?.removeEventListener("abort", stop);
      const crash =
        "The work ended unexpectedly, perhaps for lack of memory. Try the command line.";
      reject(new UserError(signal?.aborted ? "Stopped before it was done." : crash));
    });
  });
}
