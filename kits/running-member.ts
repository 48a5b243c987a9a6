import { join } from "node:path";
import { UserError } from "../core/errors.js";
import { safeFileName } from "../core/files.js";
import type { LslBackend } from "../core/lsl/transport.js";
import type { BridgeStatus } from "../bridges/runtime/run-bridge.js";
import { settingsAsFlags, type RawSettings } from "../bridges/runtime/settings.js";
import type { Launcher } from "./child.js";
import type { KitMember } from "./kit.js";
import type { ChildMessage } from "./messages.js";
import { SupervisedChild } from "./supervised-child.js";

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
  onNotice(message: string): void;
}

type Listening = Extract<ChildMessage, { kind: "listening" }>;

/** One device of a running kit: its bridge's process, and its emulator's if it has one. */
export class RunningMember {
  /** The bridge's own settings in force, with what an emulator supplied. */
  settings: RawSettings;
  private readonly emulator: SupervisedChild | undefined;
  private bridge: SupervisedChild | undefined;
  private replacing = Promise.resolve();
  private isStopping = false;
  private state: MemberStatus["state"] = "starting";
  private bridgeStatus: BridgeStatus | undefined;
  private crashCause: string | undefined;
  private restarts = 0;

  constructor(
    readonly member: KitMember,
    private readonly context: MemberContext,
  ) {
    this.settings = member.settings;
    if (!context.emulation) this.startBridge();
    else {
      const args = [
        "emulate",
        member.device,
        ...settingsAsFlags({ ...context.emulation, ...member.emulation }),
      ];
      this.emulator = this.supervise(context.launcher, () => args);
    }
  }

  status(): MemberStatus {
    const { label, device } = this.member;
    const { state, restarts, bridgeStatus: bridge } = this;
    const problem = bridge?.problem ?? this.crashCause;
    return {
      label,
      device,
      state,
      problem,
      restarts,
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
    await this.bridge.request(command);
  }

  async setPlugged(plugged: boolean): Promise<void> {
    if (!this.emulator)
      throw new UserError(`${this.member.label} is not emulated, so pull its real plug.`);
    await this.emulator.request(plugged);
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.replacing;
    await this.bridge?.stop();
    await this.emulator?.stop();
    this.state = "stopped";
  }

  private supervise(launcher: Launcher, args: () => string[]): SupervisedChild {
    return new SupervisedChild({
      launcher,
      args,
      onMessage: (message) => this.handle(message),
      onNotice: (message) => this.notice(message),
      onCrash: (cause) => {
        if (cause !== this.crashCause) this.notice(`${cause} Starting it again.`);
        this.crashCause = cause;
        this.state = "restarting";
        this.restarts++;
      },
    });
  }

  private notice(message: string): void {
    if (!this.isStopping) this.context.onNotice(`${this.member.label}: ${message}`);
  }

  private handle(message: ChildMessage): void {
    if (message.kind === "status") {
      this.bridgeStatus = message.status;
      this.state = message.status.state;
      if (this.state === "streaming") this.crashCause = undefined;
    } else if (message.kind === "finished") this.state = "finished";
    else if (message.kind === "listening") {
      // A restarted emulator may listen somewhere else.
      this.replacing = this.replacing.then(async () => {
        await this.bridge?.stop();
        if (!this.isStopping) this.startBridge(message);
      });
    }
  }

  private startBridge(emulator?: Listening): void {
    const { member, context } = this;
    const { capture: captureFolder, latencyMs = emulator?.latencyMs, ...common } = member.common;
    this.settings = { ...member.settings, ...emulator?.bridgeSettings };
    const launcher = { ...context.launcher, env: { ...context.launcher.env, ...emulator?.env } };
    this.bridge = this.supervise(launcher, () => {
      const captureName = `${safeFileName(member.label)}-${new Date().toISOString().replaceAll(":", "")}.capture`;
      const capture = captureFolder && join(captureFolder, captureName);
      const flags = {
        ...this.settings,
        ...common,
        latencyMs,
        capture,
        kitId: context.kitId,
        lsl: context.backend,
      };
      return ["bridge", member.device, ...settingsAsFlags(flags)];
    });
  }
}
