import { every, type Cancel } from "../../core/clock.js";
import { messageOf } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import { realDisk } from "../../recorder/storage/disk.js";
import type { Notice } from "../../recorder/types.js";
import type { Context } from "./context.js";
import { Devices } from "./devices.js";
import { Exports } from "./exports.js";
import { Session } from "./session.js";
import { SettingsStore } from "./settings-store.js";
import { RIG_SLOTS, TAKE_SLOTS, type DashboardState } from "./state.js";
import { Network } from "./streams/network.js";
import { SyncTests } from "./sync.js";
import { Takes } from "./take.js";
import { Training } from "./training.js";

export interface DashboardOptions extends Omit<Context, "notify" | "publish" | "isClosing"> {
  onNotice: (notice: Notice) => void;
}

const STATE_EVERY_SECONDS = 0.25;
const DISK_EVERY_SECONDS = 2;
const KEPT_NOTICES = 100;

/** Everything that runs. It goes on alike whether no page is open, or several. */
export class Dashboard {
  readonly listeners = new Set<(state: DashboardState) => void>();
  readonly context: Context;
  readonly settings: SettingsStore;
  readonly network: Network;
  readonly devices: Devices;
  readonly takes: Takes;
  readonly session: Session;
  readonly sync: SyncTests;
  readonly training: Training;
  readonly exports: Exports;
  private readonly timers: Cancel[];
  private notices: DashboardState["notices"] = [];
  private freeBytes: number | null = null;
  private isClosing = false;

  private constructor(private readonly options: DashboardOptions) {
    const { folder, transport } = options;
    const context = {
      ...options,
      notify: this.notify.bind(this),
      publish: () => this.publish(),
      isClosing: () => this.isClosing,
    };
    this.context = context;
    this.settings = new SettingsStore(folder);
    this.network = new Network(transport);
    this.devices = new Devices(context);
    this.takes = new Takes(context);
    this.session = new Session(context, this.takes);
    this.sync = new SyncTests(context, this.devices);
    this.training = new Training(context, this.network, this.takes);
    this.exports = new Exports(this.context);
    this.timers = [
      every(transport.clock, STATE_EVERY_SECONDS, () => {
        this.publish();
        this.network.closeUnwantedTaps();
      }),
      every(transport.clock, DISK_EVERY_SECONDS, () => void this.measureDisk()),
    ];
  }

  static async open(options: DashboardOptions): Promise<Dashboard> {
    const dashboard = new Dashboard(options);
    await dashboard.measureDisk();
    await dashboard.settings.restore().catch((error: unknown) => {
      dashboard.notify("warning", `The forms start from their defaults. ${messageOf(error)}`);
    });
    return dashboard;
  }

  state(): DashboardState {
    const { folder, isEmulated } = this.options;
    return {
      about: { version: VERSION, isEmulated, folder: folder.root },
      freeBytes: this.freeBytes,
      rigs: this.devices.rigs(),
      devices: [...this.devices.status(), ...this.sync.devices],
      streams: this.network.status(),
      takes: this.takes.status(),
      markers: this.session.status(),
      sync: this.sync.state,
      ...this.training.status(),
      exporting: this.exports.state,
      notices: this.notices,
    };
  }

  publish(): void {
    const state = this.state();
    for (const listener of this.listeners) listener(state);
  }

  /** Recordings are closed before their devices stop. */
  async close(): Promise<void> {
    this.isClosing = true;
    this.exports.stop();
    await Promise.all([this.training.stop(), this.sync.stop()]);
    await Promise.all(TAKE_SLOTS.map((slot) => this.takes.stop(slot)));
    await Promise.all(RIG_SLOTS.map((slot) => this.devices.stop(slot)));
    for (const cancel of this.timers) cancel();
  }

  private notify(level: Notice["level"], text: string): void {
    const id = (this.notices[0]?.id ?? 0) + 1;
    const notice = { id, level, text: this.options.folder.shorten(text), unixMs: Date.now() };
    this.notices = [notice, ...this.notices].slice(0, KEPT_NOTICES);
    this.options.onNotice({ level, text });
  }

  private async measureDisk(): Promise<void> {
    this.freeBytes = await realDisk.freeBytes(this.options.folder.root);
  }
}
