import { UserError, messageOf } from "../../core/errors.js";
import { splitExtension } from "../../core/files.js";
import { BUILT_IN_KITS } from "../../kits/built-in.js";
import { refuseRehearsalOver } from "../../kits/latency.js";
import {
  checkReference,
  planBench,
  testRolesOf,
  withGenerator,
} from "../../sync-tests/live/bench.js";
import type { SyncSettings } from "../../sync-tests/result.js";
import type { Kit } from "../../kits/kit.js";
import type { Context } from "./context.js";
import { deviceState, type Devices } from "./devices.js";
import { chosenKit, kitPathOf } from "./kits.js";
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
    const paused = this.running.kitIn("kit");
    await this.run(paused ?? (await chosenKit(kitForm, this.context)), form, { paused });
  }

  /** Stores the latencies in the kit's file. The kit stays stopped, as the test leads are still on it. */
  async calibrate(
    kitForm: Settings["kit"],
    form: Settings["sync"],
    generatorPort: string,
  ): Promise<void> {
    const { source } = kitForm;
    if (BUILT_IN_KITS.has(source))
      throw new UserError(
        "A built-in kit cannot store latencies. Save it under your own name first.",
      );
    let kit = await chosenKit(kitForm, this.context);
    if (this.context.isEmulated) refuseRehearsalOver(kit.members);
    const hasGenerator = [...(await testRolesOf(kit)).values()].some(({ generates }) => generates);
    if (form.test !== "blink" && !hasGenerator) {
      const port = generatorPort.trim() || (this.context.isEmulated ? "emulated" : "");
      if (!port)
        throw new UserError("Enter the port of the Arduino that generates the square wave.");
      kit = withGenerator(kit, port, "square");
    }
    await this.run(kit, form, { calibration: { source } });
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.ended;
  }

  private async run(
    chosen: Kit,
    { test, durationSeconds, toleranceMs }: Settings["sync"],
    { paused, calibration }: { paused?: Kit; calibration?: SyncState["calibration"] },
  ): Promise<void> {
    const { folder, launcher, transport, isEmulated, deviceWaitSeconds } = this.context;
    const isCalibration = calibration !== undefined;
    const { kit, remarks, ...bench } = await planBench(chosen, {
      tests: [test],
      isEmulated,
      isCalibration,
    });
    if (isCalibration) await checkReference({ kit, ...bench }, test);
    const latencyKitPath = calibration && (await kitPathOf(calibration.source, folder));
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
    const state = {
      phase: "starting",
      isLive: true,
      test,
      path: `${stem}.xdf`,
      calibration,
    } as const;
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
          { kit, reportPath, latencyKitPath, options },
          { onUpdate: showRig, signal },
        );
      } finally {
        this.devices = [];
        if (paused && !this.context.isClosing()) await this.running.start("kit", paused);
      }
    });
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
    const onUpdate = ({ fractionDone, interim, calibration }: JobUpdate): void => {
      if (calibration && state.calibration) {
        const { stored, refusal } = calibration;
        const short = (text: string) => this.context.folder.shorten(text);
        state.calibration.stored = stored && {
          ...stored,
          notes: stored.notes.map(short),
          warnings: stored.warnings.map(short),
        };
        state.calibration.refusal = refusal && short(refusal);
      }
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
