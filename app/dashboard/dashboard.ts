import { every, type Cancel } from "../../core/clock.js";
import { messageOf } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import { realDisk } from "../../recorder/storage/disk.js";
import type { Notice } from "../../recorder/types.js";
import { BidsExport } from "./bids-export.js";
import { chosenStreams, isWatchedSignal } from "./checklist.js";
import type { Context } from "./context.js";
import { Devices } from "./devices.js";
import { Doctor } from "./doctor.js";
import { Exports } from "./exports.js";
import { Reviews } from "./reviews.js";
import { Session } from "./session.js";
import { SettingsStore } from "./settings-store.js";
import { RIG_SLOTS, TAKE_SLOTS, type DashboardState } from "./state.js";
import { Network } from "./streams/network.js";
import { MAX_DECODED_CHANNELS } from "./streams/tap.js";
import { SyncTests } from "./sync.js";
import { Takes } from "./take.js";
import { TraceReader } from "./trace-reader.js";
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
  readonly reviews: Reviews;
  readonly traces: TraceReader;
  readonly bids: BidsExport;
  readonly doctor: Doctor;
  /** As `host:port`, once remote control listens. */
  remoteAddress: string | undefined;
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
    this.session = new Session(context, this.takes, this.network, this.settings);
    this.sync = new SyncTests(context, this.devices);
    this.training = new Training(context, this.network, this.takes);
    this.exports = new Exports(this.context);
    this.reviews = new Reviews(context, this.takes);
    this.traces = new TraceReader(context);
    this.bids = new BidsExport(context);
    this.doctor = new Doctor(context);
    this.timers = [
      every(transport.clock, STATE_EVERY_SECONDS, () => {
        this.network.check();
        this.followChosenStreams();
        this.publish();
      }),
      every(transport.clock, DISK_EVERY_SECONDS, () => void this.measureDisk()),
    ];
  }

  static async open(options: DashboardOptions): Promise<Dashboard> {
    const dashboard = new Dashboard(options);
    await dashboard.measureDisk();
    await dashboard.settings.restore().catch((error: unknown) => {
      dashboard.notify(
        "warning",
        `Your last settings could not be loaded, so the defaults are used. ${messageOf(error)}`,
      );
    });
    return dashboard;
  }

  state(): DashboardState {
    const { folder, isEmulated, markerAddress: markers } = this.options;
    const streams = this.network.status();
    // On a busy computer a bridge's reports may be late while its samples are not.
    const devices = this.devices.status().map((device) => {
      const main = streams.find(({ name }) => name === device.bridge?.streams[0]?.name);
      return { ...device, isStalled: device.isStalled && main?.live?.state !== "flowing" };
    });
    // A bridge counts its device's losses. A step in its stamps may only be its clock fit settling.
    const bridged = devices.flatMap(({ bridge }) => bridge?.streams.map(({ name }) => name) ?? []);
    for (const { name, live } of streams) if (live && bridged.includes(name)) live.isLosing = false;
    return {
      about: { version: VERSION, isEmulated, folder: folder.root },
      control: {
        remote: this.remoteAddress,
        markers: markers && `${markers.host}:${markers.port}`,
      },
      forms: this.settings.change,
      freeBytes: this.freeBytes,
      rigs: this.devices.rigs(),
      devices: [...devices, ...this.sync.devices],
      streams,
      sensors: this.network.sensors(),
      takes: this.takes.status(),
      markers: this.session.status(),
      sync: this.sync.state,
      ...this.training.status(),
      exporting: this.exports.state,
      reviewing: this.reviews.state,
      bids: this.bids.state,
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
    this.reviews.stop();
    this.traces.stop();
    await Promise.all([
      this.training.stop(),
      this.sync.stop(),
      this.bids.stop(),
      this.doctor.stop(),
    ]);
    await Promise.all(TAKE_SLOTS.map((slot) => this.takes.stop(slot)));
    await Promise.all(RIG_SLOTS.map((slot) => this.devices.stop(slot)));
    for (const cancel of this.timers) cancel();
  }

  /** In every view, so that plots have their past and the checklist its answer when they are wanted. */
  private followChosenStreams(): void {
    const isRecording = this.session.activeTake !== undefined;
    if (this.listeners.size === 0 && !this.remoteAddress && !isRecording) return;

    for (const stream of chosenStreams(this.network.status(), this.settings.current.recording))
      if (isWatchedSignal(stream) && stream.channelCount <= MAX_DECODED_CHANNELS)
        this.network.tap(stream.id);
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
