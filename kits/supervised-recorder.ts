import { hostClock, type Cancel } from "../core/clock.js";
import { UserError, messageOf } from "../core/errors.js";
import type { ControlledRecorder } from "../recorder/control/controller.js";
import { keepWarning } from "../recorder/outcome.js";
import type { Notice, RecorderStatus, RecordingSummary } from "../recorder/types.js";
import type { Launcher } from "./child.js";
import type { TaskEnd } from "./protocol.js";
import { SupervisedChild, causeOf } from "./supervised-child.js";
import type { RecordSettings, TimedMarker, recordTask } from "./tasks/record.js";

/** After so many processes in a row that died before their first status, another will not help. */
const MAX_FAILED_STARTS = 3;

const isOpen = ({ phase }: RecorderStatus): boolean =>
  phase === "waiting" || phase === "armed" || phase === "recording";

/** One recording, in a process of its own. If that dies, another goes on in the next part. */
export class SupervisedRecorder {
  /** Rejects with a `UserError` if the recorder refused to start, or died as it was closing. */
  readonly ended: Promise<RecordingSummary>;
  /** Its time runs on through all parts. */
  status: RecorderStatus | undefined;
  private readonly child: SupervisedChild<typeof recordTask>;
  private readonly warnings: string[] = [];
  private readonly statusListeners = new Set<(status: RecorderStatus) => void>();
  private input: RecordSettings;
  private failedStarts = 0;
  private beganSeconds: number | undefined;
  private cancelDeadline: Cancel | undefined;

  constructor(
    launcher: Launcher,
    settings: RecordSettings,
    private readonly onNotice: (notice: Notice) => void,
    onMarker?: (marker: TimedMarker) => void,
  ) {
    this.input = settings;
    this.child = new SupervisedChild<typeof recordTask>({
      options: () => ({
        launcher,
        title: ["record", settings.path],
        input: this.input,
        onUpdate: ({ status, markers }) => {
          this.follow(status);
          for (const marker of markers) onMarker?.(marker);
        },
        onNotice: (notice) => this.notify(notice),
      }),
      onEnd: (end) => this.goesOnAfter(end),
    });
    this.ended = this.child.ended.then((end) => this.conclude(end));
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** `ended` tells when the files are closed. */
  stop(): void {
    void this.child.stop();
  }

  /** Its handle for remote control, once its file is open. Rejects if it refused to start. */
  async controlled(): Promise<ControlledRecorder> {
    if (!(await this.until(() => true))) await this.ended;
    return {
      ready: this.until(({ phase }) => phase === "recording"),
      finished: this.ended,
      status: () => this.status!,
      stop: () => (this.stop(), this.ended),
      mark: (text) =>
        this.child.command({ text, hostSeconds: hostClock.nowSeconds() }).then(
          () => undefined,
          (error: unknown) => `The recorder did not confirm the marker. ${messageOf(error)}`,
        ),
    };
  }

  /** False if it ends first. */
  private until(isReached: (status: RecorderStatus) => boolean): Promise<boolean> {
    return new Promise((resolve) => {
      const listener = (status: RecorderStatus): void => {
        if (isReached(status)) resolve(this.statusListeners.delete(listener));
      };
      this.statusListeners.add(listener);
      if (this.status) listener(this.status);
      void this.child.ended.then(() => resolve(false));
    });
  }

  private notify(notice: Notice): void {
    keepWarning(this.warnings, notice);
    this.onNotice(notice);
  }

  private follow(status: RecorderStatus): void {
    const nowSeconds = hostClock.nowSeconds();
    this.failedStarts = 0;
    if (status.phase === "recording") this.beganSeconds ??= nowSeconds - status.elapsedSeconds;
    if (this.input.resume && this.beganSeconds !== undefined) {
      const wasOpen = isOpen(this.status ?? status);
      status.elapsedSeconds = wasOpen
        ? nowSeconds - this.beganSeconds
        : this.status!.elapsedSeconds;
      if (isOpen(status) && status.streams.length > 0) status.phase = "recording";
    }
    this.status = status;
    for (const listener of this.statusListeners) listener(status);
  }

  private goesOnAfter(end: TaskEnd<RecordingSummary>): boolean {
    const { status, beganSeconds, input } = this;
    const isOver =
      end.kind === "result"
        ? !end.wasStopped
        : end.kind === "refusal" || (status && !isOpen(status));
    if (isOver || ++this.failedStarts > MAX_FAILED_STARTS) return false;
    this.status = status && { ...status, phase: "waiting", streams: [] };
    this.input = { ...input, resume: true };
    if (beganSeconds !== undefined) {
      // A stream that is away just now must not end the recording, or put off its end.
      this.input = { ...this.input, waitSeconds: Infinity, durationSeconds: undefined };
      const leftSeconds = beganSeconds + (input.durationSeconds ?? NaN) - hostClock.nowSeconds();
      if (input.durationSeconds)
        this.cancelDeadline = hostClock.after(leftSeconds, () => this.stop());
    }
    const text = `The recorder ended unexpectedly. ${causeOf(end)} It is being restarted, and the recording continues in a new part, after a gap.`;
    this.notify({ level: "error", text });
    return true;
  }

  private conclude(end: TaskEnd<RecordingSummary>): RecordingSummary {
    const { status, input, warnings } = this;
    this.cancelDeadline?.();
    if (end.kind !== "result") {
      const cause = end.kind === "crash" ? "The recorder ended unexpectedly. " : "";
      const kept =
        status &&
        ` What it wrote is in ${status.path}: "driftlock repair" turns it into a complete file.`;
      throw new UserError(cause + end.message + (kept ?? ""));
    }
    if (!input.resume) return end.result;
    const durationSeconds = status?.elapsedSeconds ?? end.result.durationSeconds;
    return { ...end.result, durationSeconds, warnings };
  }
}
