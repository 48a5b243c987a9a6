import { hostClock, sleep } from "../core/clock.js";
import { Child, type ChildOptions } from "./child.js";
import type { ResultOf, Task, TaskEnd } from "./protocol.js";

export interface Supervision<T extends Task> {
  /** Asked anew for each start. */
  options(): ChildOptions<T>;
  /** It ended unasked. Says whether to start it again. */
  onEnd(end: TaskEnd<ResultOf<T>>): boolean;
}

const FIRST_RESTART_SECONDS = 0.25;
const LONGEST_RESTART_SECONDS = 5;
/** A child that ran for this long is restarted as fast as the first time. */
const STEADY_SECONDS = 10;
/** How long a device's process may take to close. */
export const STOP_PATIENCE_SECONDS = 6;

/** A child that is started again, with back-off, when it ends unasked. */
export class SupervisedChild<T extends Task> {
  /** How the last of its processes ended. */
  readonly ended: Promise<TaskEnd<ResultOf<T>>>;
  private readonly stopping = new AbortController();
  private child!: Child<T>;
  private isRunning = false;

  constructor(private readonly supervision: Supervision<T>) {
    this.ended = this.keepRunning();
  }

  get pid(): number | undefined {
    return this.isRunning ? this.child.pid : undefined;
  }

  command(command: unknown): Promise<void> {
    return this.child.command(command);
  }

  async stop(patienceSeconds?: number): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.child.stop(patienceSeconds), this.ended]);
  }

  private async keepRunning(): Promise<TaskEnd<ResultOf<T>>> {
    const { signal } = this.stopping;
    for (let delaySeconds = FIRST_RESTART_SECONDS; ; delaySeconds *= 2) {
      const startSeconds = hostClock.nowSeconds();
      [this.child, this.isRunning] = [new Child(this.supervision.options()), true];
      const end = await this.child.ended;
      this.isRunning = false;
      if (signal.aborted || !this.supervision.onEnd(end)) return end;
      if (hostClock.nowSeconds() - startSeconds > STEADY_SECONDS)
        delaySeconds = FIRST_RESTART_SECONDS;
      await sleep(hostClock, Math.min(delaySeconds, LONGEST_RESTART_SECONDS), signal);
      if (signal.aborted) return end;
    }
  }
}

export function causeOf(end: TaskEnd<unknown>): string {
  return end.kind === "result" ? "Its process was told to stop." : end.message;
}

/** Counts the restarts of a kit's entry, and reports each new cause once. */
export class Restarts {
  count = 0;
  /** Until the entry streams again. */
  cause: string | undefined;

  constructor(private readonly notice: (message: string) => void) {}

  add(end: TaskEnd<unknown>): void {
    const cause = causeOf(end);
    if (cause !== this.cause) this.notice(`${cause} Starting it again.`);
    this.cause = cause;
    this.count++;
  }
}
