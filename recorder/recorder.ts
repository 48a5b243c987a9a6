import { every, sleep, type Cancel, type Clock } from "../core/clock.js";
import type { WallClock } from "../core/formats/xdf/file-header.js";
import type { ReceivedSamples } from "../core/lsl/transport.js";
import { timelineOf } from "../core/sampling/timeline.js";
import { setting } from "../core/setting-names.js";
import { isArrivalsStream } from "../core/stream/arrivals-stream.js";
import { onTicks } from "../core/ticks.js";
import { describeBytes, describeSeconds } from "../core/wording.js";
import { keepAwake } from "./keep-awake.js";
import { START, registerFlags } from "./markers/flags.js";
import { MarkerLog } from "./markers/log.js";
import { listenForMarkers, type MarkerPorts } from "./markers/ports.js";
import { keepWarning } from "./outcome.js";
import { realDisk } from "./storage/disk.js";
import { isXdfName, planOutput } from "./storage/output.js";
import { deliver } from "./storage/deliver.js";
import { Store } from "./storage/store.js";
import { Roster } from "./streams/roster.js";
import { selectorsOf, type Selector } from "./streams/selection.js";
import { BATCH_SECONDS, type Track } from "./streams/track.js";
import type {
  Notice,
  Recorder,
  RecorderOptions,
  RecorderStatus,
  RecordingSummary,
  StopReason,
} from "./types.js";
import { readWallClock } from "./wall-clock.js";

export const DEFAULT_WAIT_SECONDS = 15;
const CHECK_SECONDS = 0.25;
/** How long a stop waits for samples that were taken before it. */
const LATE_SAMPLE_SECONDS = 0.7;

function deferred<Value>() {
  let resolve!: (value: Value | Promise<Value>) => void;
  return { promise: new Promise<Value>((settle) => (resolve = settle)), resolve };
}

class Session implements Recorder {
  private readonly readiness = deferred<boolean>();
  private readonly ending = deferred<RecordingSummary>();
  readonly ready = this.readiness.promise;
  readonly finished = this.ending.promise;
  private phase: RecorderStatus["phase"] = "waiting";
  private readonly clock: Clock;
  private readonly store: Store;
  private readonly markers: MarkerLog;
  private readonly selectors: Selector[];
  private readonly started: WallClock;
  private roster: Roster | undefined;
  private markerPorts: MarkerPorts | undefined;
  private awaitsStart: boolean;
  private takesMarkers = false;
  private wasComplete = false;
  private beganSeconds: number | undefined;
  private endedSeconds: number | undefined;
  private failure: string | undefined;
  private readonly warnings: string[] = [];
  private readonly problems: string[] = [];
  private readonly timers: Cancel[] = [];

  constructor(
    private readonly options: RecorderOptions,
    xdfPath: string,
  ) {
    const { transport, selection, markers, description, disk = realDisk } = options;
    const { clock } = transport;
    this.clock = clock;
    this.selectors = selectorsOf({
      ...selection,
      names: [...(selection.names ?? []), ...(markers?.streams ?? [])],
    });
    this.started = readWallClock(clock);
    this.awaitsStart = markers?.control ?? false;
    this.store = new Store({
      path: xdfPath,
      disk,
      clock,
      description,
      isHeld: this.awaitsStart,
      resume: options.resume,
      notify: this.notify,
      onProblem: (text) => this.report(text),
      onFailure: (text) => this.roster && this.end("disk", `${text} What was written is kept.`),
    });
    this.markers = new MarkerLog({
      store: this.store,
      clock,
      flags: registerFlags(markers?.registered),
      description,
      onSpecial: (text, hostSeconds) => {
        if (text === START) this.release(hostSeconds);
        else if (markers?.control && !this.awaitsStart) this.end("marker");
      },
    });
  }

  get markerPort(): number | undefined {
    return this.markerPorts?.port;
  }

  async open(): Promise<void> {
    const { options, clock, store, notify } = this;
    const { markers, signal, waitSeconds = DEFAULT_WAIT_SECONDS } = options;
    if (markers?.listen) {
      this.markerPorts = await listenForMarkers(
        markers.listen,
        clock,
        this.mark.bind(this),
        this.warn.bind(this),
      );
    }
    await store.open().catch(async (error) => {
      await this.markerPorts?.close();
      throw error;
    });
    this.takesMarkers = true;
    const onSamples = this.tap.bind(this);
    this.roster = new Roster(this.selectors, {
      options,
      store,
      notify,
      onSamples,
      onProblem: (text) => this.report(text),
      onConnected: () => this.advance(),
    });
    const stop = (): void => this.end("requested");
    signal?.addEventListener("abort", stop);
    this.timers.push(
      every(onTicks(clock), CHECK_SECONDS, () => this.check()),
      () => signal?.removeEventListener("abort", stop),
    );
    if (waitSeconds < Infinity)
      this.timers.push(clock.after(waitSeconds, () => this.giveUp(waitSeconds)));
    if (signal?.aborted) stop();
  }

  status(): RecorderStatus {
    const { store, roster } = this;
    const nowSeconds = this.endedSeconds ?? this.clock.nowSeconds();
    return {
      phase: this.phase,
      path: store.current.path,
      elapsedSeconds: nowSeconds - (this.beganSeconds ?? nowSeconds),
      streams: roster!.tracks.map(({ id, health }) => health.status(id)),
      missing: [...new Set([...roster!.missing(), ...roster!.unreachable()])],
      markers: this.markers.count,
      writtenBytes: store.writtenBytes,
      backlogBytes: store.backlogBytes,
      diskSecondsLeft: store.secondsLeft(),
    };
  }

  mark(text: string, hostSeconds = this.clock.nowSeconds()): string | undefined {
    const isOpen = this.takesMarkers && !this.store.hasFailed;
    if (isOpen) this.markers.add(text, hostSeconds);
    if (isOpen && !this.awaitsStart) return void this.options.onMarker?.(text, hostSeconds);
    const refusal = `The marker "${text}" is not recorded: ${isOpen ? `the recorder is waiting for the marker ${START}` : "it arrived before or after the recording"}.`;
    this.warn(refusal);
    return refusal;
  }

  stop(): Promise<RecordingSummary> {
    this.end("requested");
    return this.finished;
  }

  private readonly notify = (notice: Notice): void => {
    keepWarning(this.warnings, notice);
    this.options.onNotice?.(notice);
  };

  private report(problem: string): void {
    this.problems.push(problem);
    this.notify({ level: "error", text: problem });
  }

  private warn(text: string): void {
    this.notify({ level: "warning", text });
  }

  private tap(track: Track, samples: ReceivedSamples): void {
    const { markers, onSamples } = this.options;
    const isMarkerSource = (selector: Selector) =>
      markers?.streams?.includes(selector.label) && this.roster!.matches(selector, track);
    if (markers?.streams?.length && this.selectors.some(isMarkerSource))
      this.markers.addFromLsl(track, samples.decode());
    const offsetSeconds = track.health.offset?.offsetSeconds ?? null;
    onSamples?.({ id: track.id, header: track.header, offsetSeconds }, samples);
  }

  private check(): void {
    const { roster, store, markers, options } = this;
    for (const part of [roster!, store, markers]) part.check();
    this.advance();
    if (!options.watchdog || this.phase !== "recording") return;
    const dead = roster!.tracks.find(({ health }) => health.diedSeconds !== undefined);
    if (!dead) return;
    const { label, state } = dead.health;
    this.end(
      "watchdog",
      `The watchdog ended the recording: stream ${label} is ${state}. The data up to that point is saved.`,
    );
  }

  private release(fromSeconds: number): void {
    this.awaitsStart = false;
    this.store.release(fromSeconds);
    this.advance();
  }

  private advance(): void {
    const isComplete = !this.wasComplete && this.roster?.isComplete();
    if (isComplete) {
      this.wasComplete = true;
      this.readiness.resolve(true);
    }
    if (isComplete && this.phase === "waiting") {
      this.phase = "armed";
      if (this.awaitsStart)
        this.notify({ level: "info", text: `Waiting for the marker ${START}.` });
    }
    if (this.phase === "armed" && !this.awaitsStart) this.begin();
  }

  private begin(): void {
    const { clock, store, timers } = this;
    const { durationSeconds, splitSeconds, markers, description } = this.options;
    this.phase = "recording";
    this.beganSeconds = clock.nowSeconds();
    if (markers?.listen || markers?.streams?.length || description) this.markers.open();
    if (durationSeconds) timers.push(clock.after(durationSeconds, () => this.end("duration")));
    if (splitSeconds) timers.push(every(clock, splitSeconds, () => store.split()));
    this.checkNamedStreams();
    const secondsLeft = store.secondsLeft();
    const space =
      secondsLeft === null ? "" : ` The disk has room for ${describeSeconds(secondsLeft)}.`;
    const level = (secondsLeft ?? Infinity) < (durationSeconds ?? 0) ? "warning" : "info";
    this.notify({ level, text: `Recording to ${store.current.path}.${space}` });
  }

  /** A misspelt name would silently leave a stream's chunks scrambled. */
  private checkNamedStreams(): void {
    const { notes = [], byChannel = [] } = this.options;
    for (const [name] of [...notes, ...byChannel]) {
      if (this.roster!.tracks.some(({ header }) => header.name === name)) continue;
      this.warn(`A note or chunk size is given for "${name}", but no such stream is recorded yet.`);
    }
  }

  private giveUp(waitedSeconds: number): void {
    const roster = this.roster!;
    const missing = roster.missing().map((label) => `"${label}"`);
    if (missing.length === 0) return;
    const text =
      `Timed out after ${waitedSeconds} s waiting for ${missing.join(", ")}. ` +
      (this.problems[0] ??
        `Start the program that sends it, check the name with "driftlock streams", or give a longer ${setting("waitSeconds")}.`);
    const hasStreams = roster.tracks.some((track) => track.hasConnected);
    const isWorthGoingOn =
      !this.options.durationSeconds && (hasStreams || this.options.keepsWaiting);
    if (!isWorthGoingOn) return this.end("missing", text);
    this.notify({
      level: "error",
      text: `${text} ${hasStreams ? "The other streams are being recorded" : "Still waiting"}.`,
    });
    this.phase = "armed";
    this.advance();
  }

  private end(reason: StopReason, failure?: string): void {
    // A disk fault outranks any other, and may come while the files are being closed.
    if (reason === "disk" || this.endedSeconds === undefined) this.failure = failure;
    if (this.endedSeconds !== undefined) return;
    this.endedSeconds = this.clock.nowSeconds();
    this.phase = "stopping";
    this.readiness.resolve(false);
    for (const cancel of this.timers) cancel();
    this.ending.resolve(this.finish(reason, this.endedSeconds));
  }

  private async collectLateSamples(endedSeconds: number): Promise<void> {
    const isAwaited = ({ health }: Track) =>
      health.isRegular && health.state === "recording" && !health.hasReached(endedSeconds);
    do await sleep(this.clock, BATCH_SECONDS / 2);
    while (
      this.roster!.tracks.some(isAwaited) &&
      this.clock.nowSeconds() - endedSeconds < LATE_SAMPLE_SECONDS
    );
  }

  /** Samples are kept before every stream is connected, and a sender may have queued earlier ones. */
  private savedSeconds(): number {
    // As in the report, a bridge's list of earlier arrival times does not make the recording longer.
    const tracks = this.roster!.tracks.filter(({ header }) => !isArrivalsStream(header));
    const spans = tracks.map(({ id, health }) => ({ id, ...health.keptSpan() }));
    return timelineOf([...spans, ...this.markers.keptSpans()]).durationSeconds;
  }

  private async finish(reason: StopReason, endedSeconds: number): Promise<RecordingSummary> {
    const roster = this.roster!;
    roster.stopLooking();
    if (reason !== "disk") await this.collectLateSamples(endedSeconds);
    for (const { health } of reason === "watchdog" ? [] : roster.deadAt(endedSeconds)) {
      const seconds = (endedSeconds - health.diedSeconds!).toFixed(1);
      this.report(
        `Stream ${health.label} stopped ${seconds} s before the end, and did not return. Check the device and its program.`,
      );
    }
    await Promise.all([roster.close(), this.markerPorts?.close()]);
    this.markers.check(true);
    this.takesMarkers = false;
    if (this.awaitsStart) this.warn(`The marker ${START} never arrived, so no sample was kept.`);
    let paths = await this.store.close();
    if (this.store.backlogBytes > 0)
      this.failure += ` The last ${describeBytes(this.store.backlogBytes)} were received and counted, but are not in the file.`;
    // A disk that has failed may never answer.
    if (!this.store.hasFailed) {
      if (!isXdfName(this.options.path)) this.phase = "converting";
      const delivered = await deliver(paths, this.store.earlierPaths, this.options, {
        notify: this.notify,
        onProblem: (text) => this.report(text),
      });
      paths = delivered.paths;
      this.failure ??= delivered.failure;
    }
    this.phase = "done";
    const {
      elapsedSeconds: durationSeconds,
      streams,
      missing,
      markers,
      writtenBytes,
    } = this.status();
    const { failure, problems, started, warnings } = this;
    return {
      paths,
      earlierPaths: this.store.earlierPaths,
      reason,
      failure,
      problems,
      durationSeconds,
      savedSeconds: this.store.hasFailed ? undefined : this.savedSeconds(),
      started,
      streams,
      missing,
      markers,
      writtenBytes,
      warnings,
    };
  }
}

/**
 * Records each chosen stream from the moment that it connects. A path, port or selection that
 * cannot work is refused here, with a UserError, before any file is left behind.
 */
export async function startRecorder(options: RecorderOptions): Promise<Recorder> {
  const session = new Session(options, await planOutput(options));
  const sleepReason = deferred<string>();
  // Asked for first, as that holds up the process for a moment.
  const lock = options.allowsSleep ? undefined : await keepAwake(sleepReason.resolve);
  const release = () => lock?.release();
  await session.open().catch((error: unknown) => {
    release();
    throw error;
  });
  session.finished.then(release, release);
  // Only now, so that a refused recording gets one message.
  void sleepReason.promise.then((reason) => {
    const text = `driftlock cannot keep this computer awake (${reason}). Make sure that it does not go to sleep.`;
    options.onNotice?.({ level: "info", text });
  });
  return session;
}
