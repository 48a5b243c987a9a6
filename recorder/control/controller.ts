import { resolve } from "node:path";
import { sleep, type Clock } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import { safeFileName } from "../../core/files.js";
import { startRecorder } from "../recorder.js";
import { isEmpty, selectorsOf } from "../streams/selection.js";
import type {
  Notice,
  Recorder,
  RecorderOptions,
  RecorderStatus,
  RecordingSummary,
  StreamSelection,
} from "../types.js";
import { readWallClock } from "../wall-clock.js";
import {
  bidsWarnings,
  checkInside,
  makeFolderFor,
  nextPath,
  setAside,
  type Naming,
} from "./paths.js";

/** A script sends markers as soon as `start` is answered, so the answer waits for the streams. */
const CONNECT_WAIT_SECONDS = 3;

/** A recorder in this process, or in another. */
export interface ControlledRecorder extends Pick<
  Recorder,
  "ready" | "finished" | "status" | "stop"
> {
  mark(text: string): string | undefined | Promise<string | undefined>;
}

export interface SeriesOptions<Running> {
  naming: Naming;
  selection: StreamSelection;
  /** Recorded and waited for whatever is selected, as LabRecorder's `RequiredStreams`. */
  requiredNames?: readonly string[];
  /** With no stream selected, record every one. */
  recordsAllByDefault?: boolean;
  onNotice?: (notice: Notice) => void;
  onStarted?(recorder: Running): void;
  onFinished?(summary: RecordingSummary): void;
}

export type ControllerOptions = Omit<RecorderOptions, "path"> & SeriesOptions<Recorder>;

export interface ControllerStatus extends Partial<Omit<RecorderStatus, "phase">> {
  recording: boolean;
  phase: RecorderStatus["phase"] | "idle";
  /** Where the next recording will go. */
  nextPath: string;
  selection: StreamSelection;
  last?: RecordingSummary;
}

/** Refuses a marker that would not be in a file. */
export async function markWith(
  recorder: ControlledRecorder | undefined,
  text: string,
): Promise<void> {
  if (!recorder) throw new UserError('Nothing is being recorded. Send "start" first.');
  if (text === "") throw new UserError("The marker is empty.");
  const refusal = await recorder.mark(text);
  if (refusal) throw new UserError(refusal);
}

/** Makes one recording after another, named by a template, as LabRecorder's window does. */
export class RecordingSeries<Running extends ControlledRecorder = ControlledRecorder> {
  recorder: Running | undefined;
  private naming: Naming;
  private selection: StreamSelection;
  private last: RecordingSummary | undefined;
  private starting: Promise<void> | undefined;
  private isNamedRemotely = false;
  private wasNameUnreadable = false;

  constructor(
    private readonly options: SeriesOptions<Running>,
    private readonly clock: Clock,
    private readonly launch: (path: string, selection: StreamSelection) => Promise<Running>,
  ) {
    this.naming = options.naming;
    this.selection = options.selection;
  }

  /** Adds to the selection of the next recording. */
  select({ all, queries = [] }: StreamSelection): void {
    const { selection } = this;
    const wider = {
      ...selection,
      all: all || selection.all,
      queries: [...new Set([...(selection.queries ?? []), ...queries])],
    };
    selectorsOf(wider);
    this.selection = wider;
  }

  selectNone(): void {
    this.selection = {};
  }

  /**
   * Undefined stands for a name that could not be read. A refused change is kept until it is put
   * right, since the name before it is likely that of the previous participant.
   */
  async rename(changes: Naming | undefined): Promise<void> {
    this.isNamedRemotely = true;
    this.wasNameUnreadable = !changes;
    this.naming = { ...this.naming, ...changes, literalPath: undefined };
    if (changes?.root !== undefined)
      this.naming.root = resolve(this.options.naming.root ?? ".", changes.root);
    await this.namedPath();
  }

  /** Starting twice is harmless. */
  start(): Promise<void> {
    return (this.starting ??= this.startOnce().finally(() => (this.starting = undefined)));
  }

  private async startOnce(): Promise<void> {
    if (this.recorder?.status().phase.match(/stopping|converting|done/)) await this.stop();
    if (this.recorder) return;
    const { options } = this;
    const recorder = (this.recorder = await this.startNamed().catch((error: unknown) => {
      if (!this.isNamedRemotely || !(error instanceof UserError)) throw error;
      return this.startUnnamed(error);
    }));
    options.onStarted?.(recorder);
    recorder.finished.then(
      (summary) => {
        this.recorder = undefined;
        this.last = summary;
        options.onFinished?.(summary);
      },
      (error: unknown) => {
        this.recorder = undefined;
        options.onNotice?.({ level: "error", text: messageOf(error) });
      },
    );
    const connected = new AbortController();
    void recorder.ready.then(() => connected.abort());
    await sleep(this.clock, CONNECT_WAIT_SECONDS, connected.signal);
  }

  private async startNamed(): Promise<Running> {
    const { naming, options } = this;
    const path = await this.namedPath();
    const warnings = bidsWarnings(naming);
    if (!naming.literalPath) await makeFolderFor(path);
    const old = await setAside(path);
    if (old) warnings.push(`${path} already existed. The older file was renamed to ${old}.`);
    for (const text of warnings) options.onNotice?.({ level: "warning", text });
    return this.startAt(path);
  }

  /** Scripts rarely read the answers, and the participant is waiting: the data matters most. */
  private async startUnnamed(refusal: UserError): Promise<Running> {
    const path = await this.unnamedPath();
    await makeFolderFor(path);
    const recorder = await this.startAt(path);
    const text = `The last file name was refused, so this recording is ${path}. Rename it afterwards. ${messageOf(refusal)}`;
    this.options.onNotice?.({ level: "error", text });
    return recorder;
  }

  private startAt(path: string): Promise<Running> {
    const { options, selection } = this;
    const names = [...(options.requiredNames ?? []), ...(selection.names ?? [])];
    const all = selection.all || (options.recordsAllByDefault && isEmpty(selection));
    return this.launch(path, { ...selection, names, all });
  }

  mark(text: string): Promise<void> {
    return markWith(this.recorder, text);
  }

  /** Resolves once the file is closed. Stopping twice is harmless. */
  async stop(): Promise<RecordingSummary | undefined> {
    return this.recorder?.stop();
  }

  async status(): Promise<ControllerStatus> {
    const { selection, last } = this;
    const next = {
      nextPath: await this.namedPath().catch(() => this.unnamedPath()),
      selection,
      last,
    };
    const status = this.recorder?.status();
    return { recording: status !== undefined, phase: "idle", ...status, ...next };
  }

  private unnamedPath(): Promise<string> {
    const { localTime } = readWallClock(this.clock);
    const time = safeFileName(localTime.slice(0, 19));
    return nextPath({ root: this.options.naming.root, literalPath: `UNNAMED_${time}.xdf` });
  }

  private async namedPath(): Promise<string> {
    if (this.wasNameUnreadable)
      throw new UserError("The file name cannot be read. Give options such as {task:rest}.");
    const { naming } = this;
    const path = await nextPath(naming);
    const { root: studyRoot, template } = this.options.naming;
    // Whoever configures the recorder may name any place. Labels cannot add to such a way out.
    const isOwnWayOut =
      naming.template === template &&
      naming.root === studyRoot &&
      /^([\\/]|[a-z]:)|\.\./i.test(template ?? "");
    if (studyRoot && !naming.literalPath && !isOwnWayOut) await checkInside(studyRoot, path);
    return path;
  }
}

/** A series whose recorders run in this process. */
export class RecordingController extends RecordingSeries<Recorder> {
  constructor(options: ControllerOptions) {
    super(options, options.transport.clock, (path, selection) =>
      startRecorder({ ...options, path, selection }),
    );
  }
}
