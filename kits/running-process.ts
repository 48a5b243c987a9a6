import type { DerivationReport } from "../analysis/processing/processor.js";
import type { ProcessStatus } from "../analysis/live/run-process.js";
import { settingsAsFlags } from "../bridges/runtime/settings.js";
import type { KitProcess } from "./kit.js";
import type { MemberContext } from "./running-member.js";
import { SupervisedChild } from "./supervised-child.js";

export interface KitProcessStatus {
  label: string;
  /** The stream that it reads. */
  stream: string;
  state: ProcessStatus["state"] | "starting" | "restarting";
  /** Why it is not streaming, if that is known. */
  problem?: string;
  restarts: number;
  pid?: number;
  /** The streams that it publishes. */
  streams: DerivationReport["streams"];
}

/** The kit has its own deadline, and reports a late device better than its reader could. */
const TIMEOUT_SECONDS = 86_400;

/** One `process` entry of a running kit. */
export class RunningProcess {
  private readonly child: SupervisedChild;
  private state: KitProcessStatus["state"] = "starting";
  private latest: ProcessStatus | undefined;
  private crashCause: string | undefined;
  private restarts = 0;
  private isStopping = false;

  constructor(
    private readonly entry: KitProcess,
    context: MemberContext,
  ) {
    const { stream, ...settings } = entry.settings;
    const { launcher, kitId, backend: lsl } = context;
    const flags = settingsAsFlags({ ...settings, kitId, lsl, timeout: TIMEOUT_SECONDS });
    const notice = (message: string): void => {
      if (!this.isStopping) context.onNotice(`process ${entry.label}: ${message}`);
    };
    this.child = new SupervisedChild({
      launcher,
      args: () => ["process", ...flags, "--", stream],
      onMessage: (message) => {
        if (message.kind !== "processing") return;
        [this.latest, this.state] = [message.status, message.status.state];
        if (this.state === "streaming") this.crashCause = undefined;
      },
      onNotice: notice,
      onCrash: (cause) => {
        if (cause !== this.crashCause) notice(`${cause} Starting it again.`);
        [this.crashCause, this.state] = [cause, "restarting"];
        this.restarts++;
      },
    });
  }

  status(): KitProcessStatus {
    const { entry, state, restarts, latest } = this;
    return {
      label: entry.label,
      stream: entry.settings.stream,
      state,
      problem: this.crashCause ?? latest?.problem,
      restarts,
      pid: this.child.pid,
      streams: latest?.derived.flatMap(({ streams }) => streams) ?? [],
    };
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.child.stop();
    this.state = "stopped";
  }
}
