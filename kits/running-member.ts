import { join } from "node:path";
import { UserError } from "../core/errors.js";
import { safeFileName } from "../core/files.js";
import type { LslBackend } from "../core/lsl/transport.js";
import type { BridgeStatus } from "../bridges/runtime/run-bridge.js";
import type { RawSettings } from "../bridges/runtime/settings.js";
import type { Launcher } from "./child.js";
import { latencyInForce, type KitMember } from "./kit.js";
import type { TaskEnd } from "./protocol.js";
import { Restarts, STOP_PATIENCE_SECONDS, SupervisedChild } from "./supervised-child.js";
import type { bridgeTask } from "./tasks/bridge.js";
import type { Listening, emulateTask } from "./tasks/emulate.js";

export interface MemberStatus {
  label: string;
  device: string;
  state: BridgeStatus["state"] | "starting" | "restarting" | "finished";
  /** Why it is not streaming, if that is known. */
  problem?: string;
  restarts: number;
  pid?: number;
  emulatorPid?: number;
  bridge?: BridgeStatus;
}

export interface MemberContext {
  launcher: Launcher;
  kitId: string;
  backend: LslBackend;
  /** Settings for the emulator, under the member's own. Absent: the device is real. */
  emulation?: RawSettings;
  /** Leaves an emulator's delay for a test to find, where the kit gives no latency. */
  withoutPresets?: boolean;
  onNotice: (message: string) => void;
}

/** One device of a running kit: its bridge's process, and its emulator's if it has one. */
export class RunningMember {
  /** The bridge's own settings in force, with what an emulator supplied. */
  settings: RawSettings;
  private readonly emulator: SupervisedChild<typeof emulateTask> | undefined;
  private readonly restarts = new Restarts((message) => this.notice(message));
  private bridge: SupervisedChild<typeof bridgeTask> | undefined;
  /** Outlasts the bridge's process, so that a restart cannot pick somebody else's device. */
  private deviceAddress: string | undefined;
  private replacing = Promise.resolve();
  private isStopping = false;
  private state: MemberStatus["state"] = "starting";
  private bridgeStatus: BridgeStatus | undefined;

  constructor(
    readonly member: KitMember,
    private readonly context: MemberContext,
  ) {
    const { device } = member;
    this.settings = member.settings;
    if (!context.emulation) this.startBridge();
    else
      this.emulator = new SupervisedChild<typeof emulateTask>({
        options: () => ({
          launcher: context.launcher,
          title: ["emulate", device],
          input: { device, settings: { ...context.emulation, ...member.emulation } },
          onNotice: ({ text }) => this.notice(text),
          // A restarted emulator may listen somewhere else.
          onUpdate: (listening) => {
            this.replacing = this.replacing.then(async () => {
              await this.bridge?.stop(STOP_PATIENCE_SECONDS);
              if (!this.isStopping) this.startBridge(listening);
            });
          },
        }),
        onEnd: (end) => this.restartAfter(end),
      });
  }

  status(): MemberStatus {
    const { label, device } = this.member;
    const { state, restarts, bridgeStatus: bridge } = this;
    return {
      label,
      device,
      state,
      problem: bridge?.problem ?? restarts.cause,
      restarts: restarts.count,
      pid: this.bridge?.pid,
      emulatorPid: this.emulator?.pid,
      bridge,
    };
  }

  async command(command: unknown): Promise<void> {
    if (!this.bridge)
      throw new UserError(
        `${this.member.label} is still starting. Try again once it is streaming.`,
      );
    await this.bridge.command(command);
  }

  async setPlugged(plugged: boolean): Promise<void> {
    if (!this.emulator)
      throw new UserError(
        `${this.member.label} is not emulated, so unplug the real device instead.`,
      );
    await this.emulator.command(plugged);
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.replacing;
    await this.bridge?.stop(STOP_PATIENCE_SECONDS);
    await this.emulator?.stop(STOP_PATIENCE_SECONDS);
    this.state = "stopped";
  }

  private notice(message: string): void {
    if (!this.isStopping) this.context.onNotice(`${this.member.label}: ${message}`);
  }

  private restartAfter(end: TaskEnd<void>): boolean {
    const hasFinished = end.kind === "result" && !end.wasStopped;
    this.state = hasFinished ? "finished" : "restarting";
    if (!hasFinished) this.restarts.add(end);
    return !hasFinished;
  }

  private startBridge(emulator?: Listening): void {
    const { member, context } = this;
    const { device, label, common } = member;
    const { kitId, backend, withoutPresets } = context;
    const emulation = emulator && { delayMs: emulator.latencyMs, isPreset: !withoutPresets };
    const { remark, ...latency } = latencyInForce(member, emulation);
    if (remark && !this.bridge) this.notice(remark);
    this.settings = { ...member.settings, ...emulator?.bridgeSettings };
    const { name, compensation, capture } = common;
    const options = { device, settings: this.settings, name, compensation, ...latency, kitId };
    const captureName = () =>
      `${safeFileName(label)}-${new Date().toISOString().replaceAll(":", "")}.capture`;
    this.bridge = new SupervisedChild<typeof bridgeTask>({
      options: () => ({
        launcher: { ...context.launcher, env: { ...context.launcher.env, ...emulator?.env } },
        title: ["bridge", device],
        input: {
          options: {
            ...options,
            emulated: emulator !== undefined || common.emulated,
            deviceAddress: this.deviceAddress,
          },
          backend,
          capturePath: capture && join(capture, captureName()),
        },
        onNotice: ({ text }) => this.notice(text),
        onUpdate: (status) => {
          [this.bridgeStatus, this.state] = [status, status.state];
          this.deviceAddress ??= status.deviceAddress;
          if (this.state === "streaming") this.restarts.cause = undefined;
        },
      }),
      onEnd: (end) => this.restartAfter(end),
    });
  }
}
