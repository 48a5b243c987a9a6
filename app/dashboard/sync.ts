import { UserError, messageOf } from "../../core/errors.js";
import { splitExtension } from "../../core/files.js";
import { planBench } from "../../sync-tests/live/bench.js";
import type { SyncSettings } from "../../sync-tests/result.js";
import type { Context } from "./context.js";
import { deviceState, type Devices } from "./devices.js";
import { chosenKit } from "./kits.js";
import type { Settings } from "./settings.js";
import type { DeviceState, SyncOutcome, SyncState } from "./state.js";
import type { JobUpdate } from "./work/jobs.js";
import { runJob } from "./work/run-job.js";

/** One sync test at a time: a live one of a kit, or the check of a file. */
export class SyncTests {
  state: SyncState | null = null;
  /** Those that a live test is running. */
  devices: DeviceState[] = [];
  private stopping = new AbortController();
  private ended: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly running: Devices,
  ) {}

  get holdsKit(): boolean {
    return this.state !== null && this.state.isLive && this.state.phase !== "done";
  }

  async check(name: string, settings: SyncSettings): Promise<void> {
    const { folder } = this.context;
    const path = await folder.pathOf(name);
    const report = `${await folder.numberedStem(`${splitExtension(name)[0]}-${settings.test}`)}.html`;
    const reportPath = await folder.pathOf(report);
    const state = { phase: "judging", isLive: false, test: settings.test, path: name } as const;
    this.begin(state, report, (onUpdate, signal) =>
      runJob(this.context, "check", { path, reportPath, settings }, { onUpdate, signal }),
    );
  }

  /** A device takes one bridge at a time, so a running kit is stopped, and started again after. */
  async runLive(kitForm: Settings["kit"], form: Settings["sync"]): Promise<void> {
    const { folder, launcher, transport, isEmulated, deviceWaitSeconds } = this.context;
    const { test, durationSeconds, toleranceMs } = form;
    const paused = this.running.kitIn("kit");
    const chosen = paused ?? (await chosenKit(kitForm, this.context));
    const { kit, remarks, ...bench } = await planBench(chosen, { tests: [test], isEmulated });
    const stem = await folder.numberedStem(`sync/${test}`);
    const reportPath = await folder.prepare(`${stem}.html`);
    const options = {
      path: await folder.pathOf(`${stem}.xdf`),
      launcher,
      backend: transport.backend,
      ...bench,
      waitSeconds: deviceWaitSeconds,
      durationSeconds,
      tests: [test],
      choices: { toleranceMs },
    };
    const state = { phase: "starting", isLive: true, test, path: `${stem}.xdf` } as const;
    this.begin(state, `${stem}.html`, async (onUpdate, signal) => {
      await this.running.stop("kit");
      for (const remark of remarks) this.context.notify("info", remark);
      const showRig = (update: JobUpdate): void => {
        onUpdate(update);
        if (update.rig) this.follow(update.rig, durationSeconds);
      };
      try {
        return await runJob(
          this.context,
          "liveTest",
          { kit, reportPath, options },
          { onUpdate: showRig, signal },
        );
      } finally {
        this.devices = [];
        if (paused && !this.context.isClosing()) await this.running.start("kit", paused);
      }
    });
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.ended;
  }

  private follow({ members, recorder }: NonNullable<JobUpdate["rig"]>, seconds: number): void {
    const state = this.state!;
    this.devices = members.map(deviceState);
    if (recorder?.phase === "recording") state.phase = "recording";
    else if (state.phase === "recording") state.phase = "judging";
    if (recorder) state.fractionDone = Math.min(recorder.elapsedSeconds / seconds, 1);
  }

  private begin(
    start: Omit<SyncState, "fractionDone">,
    report: string,
    work: (onUpdate: (update: JobUpdate) => void, signal: AbortSignal) => Promise<SyncOutcome>,
  ): void {
    if (this.state && this.state.phase !== "done")
      throw new UserError("A sync test is running. Stop it first.");
    const state: SyncState = (this.state = { ...start, fractionDone: 0 });
    const onUpdate = ({ fractionDone, interim }: JobUpdate): void => {
      state.fractionDone = fractionDone ?? state.fractionDone;
      state.outcome = interim ?? state.outcome;
    };
    this.stopping = new AbortController();
    this.ended = work(onUpdate, this.stopping.signal)
      .then(
        (outcome) => ({ outcome, report }),
        (error) => ({ outcome: undefined, failure: this.context.folder.shorten(messageOf(error)) }),
      )
      .then((end) => void Object.assign(state, end, { phase: "done" }));
  }
}
