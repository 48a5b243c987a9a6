import { Child } from "../../kits/child.js";
import { STOP } from "../../kits/messages.js";
import { settingsAsFlags } from "../../bridges/runtime/settings.js";
import { UserError } from "../../core/errors.js";
import type { Outlet } from "../../core/lsl/transport.js";
import type { Notice, RecorderStatus, RecordingSummary } from "../../recorder/types.js";
import type { Context } from "./context.js";
import type { TakeSlot, TakeState } from "./state.js";

/** Flags of `driftlock record`. */
export interface TakeFlags {
  stream?: string[];
  query?: string[];
  uid?: string[];
  all?: true;
  duration?: number;
  description?: string;
}

type RecorderMessage =
  | { kind: "status"; status: RecorderStatus }
  | { kind: "notice"; notice: Notice }
  | { kind: "summary"; summary: RecordingSummary };

/** One recording, made by `driftlock record` in a process of its own, which no page can slow. */
export class Take {
  readonly state: TakeState;
  /** Never rejects: `state` tells how it went. */
  readonly ended: Promise<void>;
  private readonly child: Child<RecorderMessage>;
  private refusal: string | undefined;
  private isStopping = false;

  constructor(
    private readonly context: Context,
    path: string,
    flags: TakeFlags,
  ) {
    const { folder, launcher, transport } = context;
    this.state = { isActive: true, path: folder.nameOf(path), durationSeconds: flags.duration };
    const args = ["record", ...settingsAsFlags({ ...flags, lsl: transport.backend }), "--", path];
    this.child = new Child<RecorderMessage>(launcher, args, {
      onMessage: (message) => this.handle(message),
      onLine: (line) => (this.refusal = /^error: (.*)/.exec(line)?.[1] ?? this.refusal),
    });
    this.ended = this.child.ended.then(() => this.conclude());
  }

  /** Whether what is pushed to this outlet now will be in the file. */
  isRecording({ header }: Outlet): boolean {
    const { isActive, status } = this.state;
    if (!isActive || this.isStopping || !status?.phase.match(/waiting|recording/)) return false;
    return status.streams.some(({ uid, state }) => uid === header.uid && state === "recording");
  }

  stop(): Promise<void> {
    this.isStopping = true;
    this.child.send(STOP);
    return this.ended;
  }

  private handle(message: RecorderMessage): void {
    const { folder, notify } = this.context;
    // A process that was still loading may have missed the first request.
    if (this.isStopping) this.child.send(STOP);
    if (message.kind === "notice") notify(message.notice.level, message.notice.text);
    else if (message.kind === "status")
      this.state.status = { ...message.status, path: folder.nameOf(message.status.path) };
    else {
      const { paths, warnings } = message.summary;
      this.state.summary = {
        ...message.summary,
        paths: paths.map((path) => folder.nameOf(path)),
        warnings: warnings.map((text) => folder.shorten(text)),
      };
    }
  }

  private conclude(): void {
    const { state, context } = this;
    const crash =
      `The recorder ended unexpectedly. What it wrote is in ${state.status?.path ?? state.path}, ` +
      "and can be exported from Files. Start a new recording.";
    const failure = state.summary?.paths.length ? state.summary.failure : (this.refusal ?? crash);
    state.isActive = false;
    state.failure = failure && context.folder.shorten(failure);
    if (failure) context.notify("error", failure);
    else context.notify("info", `Saved ${state.summary?.paths.join(", ")}.`);
    context.publish();
  }
}

/** The latest recording of each kind. */
export class Takes {
  private readonly takes = new Map<TakeSlot, Take>();

  constructor(private readonly context: Context) {}

  checkFree(slot: TakeSlot): void {
    if (this.takes.get(slot)?.state.isActive)
      throw new UserError("A recording is running already. Stop it first.");
  }

  async start(slot: TakeSlot, name: string, flags: TakeFlags): Promise<Take> {
    const path = await this.context.folder.prepare(name);
    this.checkFree(slot);
    const take = new Take(this.context, path, flags);
    this.takes.set(slot, take);
    return take;
  }

  async stop(slot: TakeSlot): Promise<void> {
    await this.takes.get(slot)?.stop();
  }

  /** Forgets one that has ended, and with it any alarm. */
  dismiss(slot: TakeSlot): void {
    this.checkFree(slot);
    this.takes.delete(slot);
  }

  status(): Partial<Record<TakeSlot, TakeState>> {
    return Object.fromEntries([...this.takes].map(([slot, { state }]) => [slot, state]));
  }
}
