import type { DerivationReport } from "../analysis/processing/processor.js";
import type { ProcessStatus } from "../analysis/live/run-process.js";
import { sourceSettings } from "../analysis/live/settings.js";
import { processingSettings } from "../analysis/processing/settings.js";
import type { KitProcess } from "./kit.js";
import type { MemberContext } from "./running-member.js";
import { Restarts, STOP_PATIENCE_SECONDS, SupervisedChild } from "./supervised-child.js";
import type { processTask } from "./tasks/process.js";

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
  private readonly child: SupervisedChild<typeof processTask>;
  private readonly restarts: Restarts;
  private state: KitProcessStatus["state"] = "starting";
  private latest: ProcessStatus | undefined;

  constructor(
    private readonly entry: KitProcess,
    { launcher, kitId, backend, onNotice }: MemberContext,
  ) {
    const { stream } = entry.settings;
    const options = {
      ...sourceSettings.strip().parse(entry.settings),
      settings: processingSettings.strip().parse(entry.settings),
      stream,
      kitId,
      timeoutSeconds: TIMEOUT_SECONDS,
    };
    const notice = (message: string): void => onNotice(`process ${entry.label}: ${message}`);
    this.restarts = new Restarts(notice);
    this.child = new SupervisedChild({
      options: () => ({
        launcher,
        title: ["process", stream],
        input: { options, backend },
        onNotice: ({ text }) => notice(text),
        onUpdate: (status) => {
          [this.latest, this.state] = [status, status.state];
          if (this.state === "streaming") this.restarts.cause = undefined;
        },
      }),
      onEnd: (end) => {
        this.state = "restarting";
        this.restarts.add(end);
        return true;
      },
    });
  }

  status(): KitProcessStatus {
    const { entry, state, restarts, latest } = this;
    return {
      label: entry.label,
      stream: entry.settings.stream,
      state,
      problem: restarts.cause ?? latest?.problem,
      restarts: restarts.count,
      pid: this.child.pid,
      streams: latest?.derived.flatMap(({ streams }) => streams) ?? [],
    };
  }

  async stop(): Promise<void> {
    await this.child.stop(STOP_PATIENCE_SECONDS);
    this.state = "stopped";
  }
}
