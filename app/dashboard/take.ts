import { SupervisedRecorder } from "../../kits/supervised-recorder.js";
import type { RecordSettings, TimedMarker } from "../../kits/tasks/record.js";
import { UserError, messageOf } from "../../core/errors.js";
import type { Outlet } from "../../core/lsl/transport.js";
import type { RecordingSummary } from "../../recorder/types.js";
import type { Context } from "./context.js";
import type { TakeSlot, TakeState } from "./state.js";

type TakeSettings = Omit<RecordSettings, "path" | "backend">;

/** One recording, in a process of its own, which no page can slow. */
export class Take {
  /** Never rejects: `state` tells how it went. */
  readonly ended: Promise<void>;
  readonly recorder: SupervisedRecorder;
  /** Told of the markers that reach the recorder. */
  onMarker: ((marker: TimedMarker) => void) | undefined;
  private outcome: Pick<TakeState, "summary" | "failure"> | undefined;
  private isStopping = false;

  constructor(
    private readonly context: Context,
    private readonly settings: RecordSettings,
  ) {
    const { folder, launcher, notify } = context;
    this.recorder = new SupervisedRecorder(
      launcher,
      settings,
      ({ level, text }) => notify(level, folder.shorten(text)),
      (marker) => this.onMarker?.(marker),
    );
    this.ended = this.recorder.ended.then(
      (summary) => this.conclude(summary, failureOf(summary)),
      (error) => this.conclude(undefined, messageOf(error)),
    );
  }

  get state(): TakeState {
    const { folder } = this.context;
    const { status } = this.recorder;
    return {
      isActive: !this.outcome,
      path: folder.nameOf(this.settings.path),
      durationSeconds: this.settings.durationSeconds,
      status: status && { ...status, path: folder.nameOf(status.path) },
      ...this.outcome,
    };
  }

  /** Whether what is pushed to this outlet now will be in the file. */
  isRecording({ header }: Outlet): boolean {
    const { isActive, status } = this.state;
    if (!isActive || this.isStopping || !status?.phase.match(/waiting|recording/)) return false;
    return status.streams.some(({ uid, state }) => uid === header.uid && state === "recording");
  }

  stop(): Promise<void> {
    this.isStopping = true;
    this.recorder.stop();
    return this.ended;
  }

  private conclude(saved: RecordingSummary | undefined, failure: string | undefined): void {
    const { folder, notify, publish } = this.context;
    const summary = saved && {
      ...saved,
      paths: [...saved.earlierPaths, ...saved.paths].map((path) => folder.nameOf(path)),
      warnings: saved.warnings.map((text) => folder.shorten(text)),
    };
    this.outcome = { summary, failure: failure && folder.shorten(failure) };
    if (failure) notify("error", failure);
    else notify("info", `Saved ${summary?.paths.join(", ")}.`);
    publish();
  }
}

function failureOf({ failure, problems, paths, missing }: RecordingSummary): string | undefined {
  if (failure ?? paths.length > 0) return failure ?? (problems.join(" ") || undefined);
  return `Nothing was recorded: "${missing.join('", "')}" was not found. Start the device or program that sends it.`;
}

/** The latest recording of each kind. */
export class Takes {
  private readonly takes = new Map<TakeSlot, Take>();

  constructor(private readonly context: Context) {}

  get isAnyActive(): boolean {
    return [...this.takes.values()].some(({ state }) => state.isActive);
  }

  checkFree(slot: TakeSlot): void {
    if (this.takes.get(slot)?.state.isActive)
      throw new UserError("A recording is already running. Stop it first.");
  }

  async start(slot: TakeSlot, name: string, settings: TakeSettings): Promise<Take> {
    const path = await this.context.folder.prepare(name);
    this.checkFree(slot);
    const take = new Take(this.context, {
      ...settings,
      path,
      backend: this.context.transport.backend,
    });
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
