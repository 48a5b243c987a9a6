import { hostClock } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import { confineToLoopback, type Confinement } from "../core/lsl/loopback.js";
import { RecordingSeries } from "../recorder/control/controller.js";
import type { Naming } from "../recorder/control/paths.js";
import type {
  MarkerOptions,
  RecorderStatus,
  RecordingSummary,
  StreamSelection,
} from "../recorder/types.js";
import type { Kit } from "./kit.js";
import { RunningKit, type KitContext } from "./run-kit.js";
import type { MemberStatus } from "./running-member.js";
import { SupervisedRecorder } from "./supervised-recorder.js";
import type { RecordSettings } from "./tasks/record.js";

export interface RigOptions extends KitContext {
  /** Hides an emulated kit from every other LSL program, so that nothing can be mistaken for it. */
  privateSession?: boolean;
}

export interface RigRecording {
  path: string;
  /** Counts from when the kit's own streams are connected. Default: until `signal` aborts. */
  durationSeconds?: number;
  /** How long a device may take to send its first sample. */
  waitSeconds: number;
  markers?: MarkerOptions;
  signal: AbortSignal;
}

export interface RigSeries extends Omit<RigRecording, "path"> {
  naming: Naming;
  onFinished: (summary: RecordingSummary) => void;
}

export interface RigStatus {
  members: MemberStatus[];
  recorder?: RecorderStatus;
}

/** A kit and its recorder, each in processes of its own. An emulated one stays on loopback. */
export class Rig {
  /** The names of all streams that have connected, in any part of the recording. */
  private readonly seen = new Set<string>();
  private recorder: SupervisedRecorder | undefined;

  private constructor(
    readonly kit: RunningKit,
    private readonly context: KitContext,
    private readonly confinement: Confinement | undefined,
  ) {}

  static async start(kit: Kit, options: RigOptions): Promise<Rig> {
    const { launcher, emulation, privateSession } = options;
    const confinement = emulation && confineToLoopback({ privateSession });
    const context = {
      ...options,
      launcher: { ...launcher, env: confinement?.env ?? launcher.env },
    };
    try {
      return new Rig(await RunningKit.start(kit, context), context, confinement);
    } catch (error) {
      confinement?.dispose();
      throw error;
    }
  }

  status(): RigStatus {
    const status = this.recorder?.status;
    return { members: this.kit.status(), recorder: status && this.withAwaited(status) };
  }

  /** Records all of the kit's streams. Gives nothing if `signal` aborts before that begins. */
  async record(recording: RigRecording): Promise<RecordingSummary | undefined> {
    const { path, durationSeconds, waitSeconds, markers, signal } = recording;
    await this.kit.untilStreaming(waitSeconds, signal);
    const selection = await this.kit.streamSelection();
    if (signal.aborted) return undefined;
    const recorder = this.startRecorder({ path, durationSeconds, waitSeconds, markers, selection });
    const { alsoRecord } = this.kit.kit;
    if (alsoRecord.length > 0)
      this.context.onNotice(
        `The devices are recorded from now on. Each of these streams is added when it appears: "${alsoRecord.join('", "')}".`,
      );
    const stop = (): void => recorder.stop();
    signal.addEventListener("abort", stop);
    const summary = await recorder.ended.finally(() => signal.removeEventListener("abort", stop));
    if (summary.failure) throw new UserError(summary.failure);
    return summary.paths.length > 0 ? this.withAwaited(summary) : undefined;
  }

  /** For remote control. Each recording has all of the kit's streams, and any others that are selected. */
  async series({ naming, onFinished, signal, ...settings }: RigSeries): Promise<RecordingSeries> {
    await this.kit.untilStreaming(settings.waitSeconds, signal);
    const launch = async (path: string, added: StreamSelection) => {
      const own = await this.kit.streamSelection();
      const queries = [...(own.queries ?? []), ...(added.queries ?? [])];
      const selection = { ...own, all: added.all, queries };
      return this.startRecorder({ ...settings, path, selection, keepsWaiting: true }).controlled();
    };
    return new RecordingSeries(
      {
        naming,
        selection: {},
        onNotice: ({ text }) => this.context.onNotice(`recorder: ${text}`),
        onFinished: (summary) => onFinished(this.withAwaited(summary)),
      },
      hostClock,
      launch,
    );
  }

  async stop(): Promise<void> {
    await this.kit.stop();
    this.confinement?.dispose();
  }

  private startRecorder(settings: RecordSettings): SupervisedRecorder {
    const { launcher, backend, onNotice } = this.context;
    this.seen.clear();
    for (const name of this.kit.kit.alsoRecord.filter((each) => each.includes(",")))
      onNotice(
        `alsoRecord: "${name}" is read as the name of one stream. If you mean several, write a list: alsoRecord: [${name}]`,
      );
    const recorder = (this.recorder = new SupervisedRecorder(
      // What a recorder's messages speak of is set on the command line, not in the kit.
      { settingNames: "flags", ...launcher },
      { ...settings, backend },
      ({ text }) => onNotice(`recorder: ${text}`),
    ));
    const forget = () => void (this.recorder = undefined);
    recorder.ended.then(forget, forget);
    return recorder;
  }

  /** The recorder does not wait for other programs' streams, so it does not miss them either. */
  private withAwaited<Report extends Pick<RecorderStatus, "streams" | "missing">>(
    report: Report,
  ): Report {
    for (const { name, state } of report.streams) if (state !== "connecting") this.seen.add(name);
    const awaited = this.kit.kit.alsoRecord.filter((name) => !this.seen.has(name));
    const own = report.missing.map((query) => this.kit.nameOfQuery(query));
    return { ...report, missing: [...own, ...awaited] };
  }
}
