import { Child, type Launcher } from "./child.js";
import type { Kit } from "./kit.js";
import { STOP } from "./messages.js";
import { RunningKit, type KitContext } from "./run-kit.js";
import type { MemberStatus } from "./running-member.js";
import { settingsAsFlags } from "../bridges/runtime/settings.js";
import { UserError } from "../core/errors.js";
import { confineToLoopback, type Confinement } from "../core/lsl/loopback.js";
import type { Notice, RecorderStatus, RecordingSummary } from "../recorder/types.js";

export interface RigOptions extends Omit<KitContext, "launcher"> {
  cliPath: string;
  /** Hides an emulated kit from every other LSL program, so that nothing can be mistaken for it. */
  privateSession?: boolean;
}

export interface RigRecording {
  path: string;
  /** Default: until `signal` aborts. */
  durationSeconds?: number;
  /** How long a device may take to send its first sample. */
  waitSeconds: number;
  signal: AbortSignal;
}

export interface RigStatus {
  members: MemberStatus[];
  recorder?: RecorderStatus;
}

type RecorderMessage =
  | { kind: "status"; status: RecorderStatus }
  | { kind: "notice"; notice: Notice }
  | { kind: "summary"; summary: RecordingSummary };

/** A kit and its recorder, each in processes of its own. An emulated one stays on loopback. */
export class Rig {
  private recorderStatus: RecorderStatus | undefined;

  private constructor(
    readonly kit: RunningKit,
    private readonly launcher: Launcher,
    private readonly options: RigOptions,
    private readonly confinement: Confinement | undefined,
  ) {}

  static async start(kit: Kit, options: RigOptions): Promise<Rig> {
    const { cliPath, emulation, privateSession } = options;
    const confinement = emulation && confineToLoopback({ privateSession });
    const launcher = { cliPath, env: confinement?.env };
    try {
      return new Rig(
        await RunningKit.start(kit, { ...options, launcher }),
        launcher,
        options,
        confinement,
      );
    } catch (error) {
      confinement?.dispose();
      throw error;
    }
  }

  status(): RigStatus {
    return { members: this.kit.status(), recorder: this.recorderStatus };
  }

  /** Records all of the kit's streams. Gives nothing if `signal` aborts before that begins. */
  async record({
    path,
    durationSeconds,
    waitSeconds,
    signal,
  }: RigRecording): Promise<RecordingSummary | undefined> {
    await this.kit.untilStreaming(waitSeconds, signal);
    const query = await this.kit.streamQueries();
    if (signal.aborted) return undefined;
    const flags = settingsAsFlags({
      query,
      duration: durationSeconds,
      timeout: waitSeconds,
      lsl: this.options.backend,
    });
    let summary: RecordingSummary | undefined;
    let refusal = `The recorder ended unexpectedly. What it wrote is in ${path}: "driftlock repair" makes it whole.`;
    const recorder = new Child<RecorderMessage>(this.launcher, ["record", ...flags, "--", path], {
      onMessage: (message) => {
        if (message.kind === "status") this.recorderStatus = message.status;
        else if (message.kind === "summary") summary = message.summary;
        else this.options.onNotice(`recorder: ${message.notice.text}`);
      },
      onLine(line) {
        if (line.startsWith("error: ")) refusal = line.slice("error: ".length);
      },
    });
    const stop = (): void => recorder.send(STOP);
    signal.addEventListener("abort", stop);
    await recorder.ended;
    signal.removeEventListener("abort", stop);
    this.recorderStatus = undefined;
    if (summary?.failure) throw new UserError(summary.failure);
    if (!summary && !signal.aborted) throw new UserError(refusal);
    return summary?.paths.length ? summary : undefined;
  }

  async stop(): Promise<void> {
    await this.kit.stop();
    this.confinement?.dispose();
  }
}
