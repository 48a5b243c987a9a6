import { resolve } from "node:path";
import { sleep } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import { startRecorder } from "../recorder.js";
import { isEmpty, wantsOf } from "../streams/selection.js";
import type {
  Recorder,
  RecorderOptions,
  RecorderStatus,
  RecordingSummary,
  StreamSelection,
} from "../types.js";
import { bidsWarnings, checkInside, makeFolderFor, nextPath, type Naming } from "./paths.js";

/** A script sends markers as soon as `start` is answered, so the answer waits for the streams. */
const CONNECT_WAIT_SECONDS = 3;

export interface StationOptions extends Omit<RecorderOptions, "path"> {
  naming: Naming;
  onStarted?(recorder: Recorder): void;
  onFinished?(summary: RecordingSummary): void;
}

export interface StationStatus extends Partial<Omit<RecorderStatus, "phase">> {
  recording: boolean;
  phase: RecorderStatus["phase"] | "idle";
  /** Where the next recording will go. */
  nextPath: string;
  selection: StreamSelection;
  last?: RecordingSummary;
}

/** Makes one recording after another, named by a template, as LabRecorder's window does. */
export class Station {
  recorder: Recorder | undefined;
  private naming: Naming;
  private selection: StreamSelection;
  private last: RecordingSummary | undefined;
  private starting: Promise<void> | undefined;
  private wasNameRefused = false;

  constructor(private readonly options: StationOptions) {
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
    wantsOf(wider);
    this.selection = wider;
  }

  selectNone(): void {
    this.selection = {};
  }

  /** A change that is refused leaves the name as it was. */
  async rename(changes: Naming): Promise<void> {
    const naming = { ...this.naming, ...changes, literalPath: undefined };
    if (changes.root !== undefined)
      naming.root = resolve(this.options.naming.root ?? ".", changes.root);
    this.wasNameRefused = true;
    await this.pathFor(naming);
    this.wasNameRefused = false;
    this.naming = naming;
  }

  /** Starting twice is harmless. */
  start(): Promise<void> {
    return (this.starting ??= this.startOnce().finally(() => (this.starting = undefined)));
  }

  private async startOnce(): Promise<void> {
    if (this.recorder?.status().phase.match(/stopping|converting|done/)) await this.stop();
    if (this.recorder) return;
    const { options, selection, naming } = this;
    if (isEmpty(selection)) throw new UserError('No stream is chosen. Send "select all" first.');
    const path = await this.pathFor(naming);
    const warnings = bidsWarnings(naming);
    if (this.wasNameRefused)
      warnings.push(`The last file name was refused, so this recording is ${path}. Rename it.`);
    for (const text of warnings) options.onNotice?.({ level: "warning", text });
    if (!naming.literalPath) await makeFolderFor(path);
    const recorder = (this.recorder = await startRecorder({ ...options, selection, path }));
    options.onStarted?.(recorder);
    void recorder.finished.then((summary) => {
      this.recorder = undefined;
      this.last = summary;
      options.onFinished?.(summary);
    });
    const connected = new AbortController();
    void recorder.ready.then(() => connected.abort());
    await sleep(options.transport.clock, CONNECT_WAIT_SECONDS, connected.signal);
  }

  /** Resolves once the file is closed. Stopping twice is harmless. */
  async stop(): Promise<RecordingSummary | undefined> {
    return this.recorder?.stop();
  }

  async status(): Promise<StationStatus> {
    const { selection, last } = this;
    const next = { nextPath: await this.pathFor(this.naming), selection, last };
    const status = this.recorder?.status();
    return { recording: status !== undefined, phase: "idle", ...status, ...next };
  }

  private async pathFor(naming: Naming): Promise<string> {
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
