import type { Kit } from "../../kits/kit.js";
import type { MemberStatus, RunningMember } from "../../kits/running-member.js";
import { sleep } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import { Rig } from "../../kits/rig.js";
import type { Context } from "./context.js";
import { DeviceTrend } from "./device-trend.js";
import { isCalibratedFor, summaryOf } from "./kits.js";
import type { DashboardState, DeviceState, RigSlot } from "./state.js";

interface Entry {
  kit: Kit;
  starting: Promise<Rig>;
  rig?: Rig;
  stopping?: Promise<void>;
  pulled: Set<string>;
  trends: Map<string, DeviceTrend>;
}

const CHECK_EVERY_SECONDS = 0.1;

/** The devices that the dashboard runs, each in a supervised process. */
export class Devices {
  private readonly entries = new Map<RigSlot, Entry>();

  constructor(private readonly context: Context) {}

  kitIn(slot: RigSlot): Kit | undefined {
    return this.entries.get(slot)?.kit;
  }

  async start(slot: RigSlot, kit: Kit): Promise<void> {
    if (this.entries.has(slot)) throw new UserError("It is already running. Stop it first.");
    const { launcher, transport, isEmulated, notify } = this.context;
    const starting = Rig.start(kit, {
      launcher,
      backend: transport.backend,
      emulation: isEmulated ? { blinks: true } : undefined,
      onNotice: (message) => notify("info", message),
    });
    const entry: Entry = { kit, starting, pulled: new Set(), trends: new Map() };
    this.entries.set(slot, entry);
    try {
      entry.rig = await starting;
    } catch (error) {
      this.entries.delete(slot);
      throw error;
    }
  }

  /** For a single device: waits until it streams, and gives up with its own words if it refuses. */
  async connect(slot: RigSlot, kit: Kit): Promise<void> {
    await this.start(slot, kit);
    const entry = this.entries.get(slot);
    while (entry && !entry.stopping) {
      const [member] = entry.rig?.kit.status() ?? [];
      if (member?.state === "streaming") return;
      if (member?.state === "restarting") {
        await this.stop(slot);
        throw new UserError(member.problem ?? "");
      }
      await sleep(this.context.transport.clock, CHECK_EVERY_SECONDS);
    }
  }

  async stop(slot: RigSlot): Promise<void> {
    const entry = this.entries.get(slot);
    if (!entry) return;
    entry.stopping ??= entry.starting
      .then(
        (rig) => rig.stop(),
        () => undefined,
      )
      .finally(() => this.entries.delete(slot));
    await entry.stopping;
  }

  member(slot: RigSlot, label: string): RunningMember {
    const rig = this.entries.get(slot)?.rig;
    if (!rig) throw new UserError(`${label} is not running. Start it first.`);
    return rig.kit.member(label);
  }

  async setPulled(slot: RigSlot, label: string, isPulled: boolean): Promise<void> {
    await this.member(slot, label).setPlugged(!isPulled);
    this.entries.get(slot)?.pulled[isPulled ? "add" : "delete"](label);
  }

  rigs(): DashboardState["rigs"] {
    const rigs: DashboardState["rigs"] = {};
    for (const [slot, { kit, rig, stopping }] of this.entries) {
      const phase = stopping ? "stopping" : rig ? "running" : "starting";
      rigs[slot] = { source: this.context.folder.shorten(kit.source), phase };
    }
    return rigs;
  }

  status(): DeviceState[] {
    const nowSeconds = this.context.transport.clock.nowSeconds();
    return [...this.entries].flatMap(([slot, { kit, rig, stopping, pulled, trends }]) =>
      (stopping || !rig ? [] : rig.kit.status()).map((member) => {
        const trend = trends.get(member.label) ?? new DeviceTrend();
        trends.set(member.label, trend);
        const isPulled = pulled.has(member.label);
        const written = kit.members.find(({ label }) => label === member.label)!;
        const isCalibrated =
          slot === "kit" ? isCalibratedFor(written, this.context.isEmulated) : undefined;
        return {
          ...deviceState(member),
          ...trend.update(member, nowSeconds),
          slot,
          isPulled,
          isCalibrated,
        };
      }),
    );
  }
}

export function deviceState(member: MemberStatus): DeviceState {
  const summary = summaryOf(member.device);
  return { ...member, summary, isPulled: false, isStalled: false, isLosing: false };
}
