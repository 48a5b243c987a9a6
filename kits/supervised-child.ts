import { hostClock, sleep, withDeadline } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import { Child, type Launcher } from "./child.js";
import type { ChildMessage, SupervisorMessage } from "./messages.js";

export interface Supervision {
  launcher: Launcher;
  /** Asked anew for each start. */
  args(): string[];
  onMessage(message: ChildMessage): void;
  onNotice(message: string): void;
  /** It ended, and will be started again. */
  onCrash(cause: string): void;
}

const FIRST_RESTART_SECONDS = 0.25;
const LONGEST_RESTART_SECONDS = 5;
const STEADY_SECONDS = 10;
const STOP_PATIENCE_SECONDS = 6;
const ANSWER_SECONDS = 10;

/** A child that is started again, with back-off, whenever it ends unasked. */
export class SupervisedChild {
  private readonly stopping = new AbortController();
  private readonly ended: Promise<void>;
  private readonly awaitingAnswer = new Map<number, (refusal: string | undefined) => void>();
  private child: Child<ChildMessage> | undefined;
  private lastRequestId = 0;

  constructor(private readonly supervision: Supervision) {
    this.ended = this.keepRunning();
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async request(command: unknown): Promise<void> {
    const message: SupervisorMessage = { requestId: ++this.lastRequestId, command };
    const answer = new Promise<string | undefined>((resolve) =>
      this.awaitingAnswer.set(message.requestId, resolve),
    );
    this.child?.send(message);
    const noAnswer = () =>
      new UserError("The device's process did not answer. Try again once it is streaming.");
    const refusal = await withDeadline(hostClock, ANSWER_SECONDS, answer, noAnswer).finally(() =>
      this.awaitingAnswer.delete(message.requestId),
    );
    if (refusal) throw new UserError(refusal);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.child?.stop(STOP_PATIENCE_SECONDS);
    await this.ended;
  }

  private async keepRunning(): Promise<void> {
    const { signal } = this.stopping;
    let delaySeconds = FIRST_RESTART_SECONDS;
    while (!signal.aborted) {
      const startSeconds = hostClock.nowSeconds();
      const cause = await this.runOnce();
      if (signal.aborted) return;
      this.supervision.onCrash(cause);
      if (hostClock.nowSeconds() - startSeconds > STEADY_SECONDS)
        delaySeconds = FIRST_RESTART_SECONDS;
      await sleep(hostClock, delaySeconds, signal);
      delaySeconds = Math.min(2 * delaySeconds, LONGEST_RESTART_SECONDS);
    }
  }

  /** Resolves with why it ended. */
  private async runOnce(): Promise<string> {
    const { supervision } = this;
    let refusal: string | undefined;
    this.child = new Child<ChildMessage>(supervision.launcher, supervision.args(), {
      onMessage: (message) => {
        if (message.kind === "finished") this.stopping.abort();
        if (message.kind === "done") this.awaitingAnswer.get(message.requestId)?.(message.refusal);
        else supervision.onMessage(message);
      },
      onLine(line) {
        if (line.startsWith("error: ")) refusal = line.slice("error: ".length);
        else supervision.onNotice(line);
      },
    });
    const { exitCode } = await this.child.ended;
    this.child = undefined;
    return (
      refusal ??
      `Its process ${exitCode === null ? "was killed" : `ended with status ${exitCode}`}.`
    );
  }
}
