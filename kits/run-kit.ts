import { randomUUID } from "node:crypto";
import { hostClock, sleep } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import { explainFileError, makeFolder } from "../core/files.js";
import { fieldEquals } from "../core/lsl/query.js";
import type { LslBackend } from "../core/lsl/transport.js";
import { DEVICES, loadBridge } from "../bridges/devices/table.js";
import type { RawSettings } from "../bridges/runtime/settings.js";
import type { StreamSelection } from "../recorder/types.js";
import type { Launcher } from "./child.js";
import type { Kit, KitMember } from "./kit.js";
import { checkComplete } from "./overrides.js";
import { RunningMember, type MemberStatus } from "./running-member.js";
import { RunningProcess, type KitProcessStatus } from "./running-process.js";

export interface KitContext {
  /** To keep an emulated kit on loopback, give it the `env` of `confineToLoopback`. */
  launcher: Launcher;
  backend?: LslBackend;
  /** Runs an emulator for each device, with these settings under the kit's own. */
  emulation?: RawSettings;
  /** Leaves each emulator's delay for a test to find, where the kit gives no latency. */
  withoutPresets?: boolean;
  onNotice: (message: string) => void;
}

const CHECK_EVERY_SECONDS = 0.05;

/** A kit's processes, kept running until it is stopped. */
export class RunningKit {
  private readonly kitId = randomUUID();
  private readonly members: RunningMember[];
  private readonly processes: RunningProcess[];

  private constructor(
    readonly kit: Kit,
    context: KitContext,
  ) {
    const { backend = "builtin" } = context;
    this.members = kit.members.map(
      (member) =>
        new RunningMember(member, {
          ...context,
          backend,
          kitId: this.kitId,
          emulation: emulationOf(member, context),
        }),
    );
    this.processes = (kit.processes ?? []).map(
      (entry) => new RunningProcess(entry, { ...context, backend, kitId: this.kitId }),
    );
  }

  static async start(kit: Kit, context: KitContext): Promise<RunningKit> {
    for (const member of kit.members) {
      if (!emulationOf(member, context)) await checkComplete(member);
      const folder = member.common.capture;
      if (!folder) continue;
      await makeFolder(folder).catch((error: unknown) => {
        throw explainFileError(error, "write", folder);
      });
    }
    return new RunningKit(kit, context);
  }

  status(): MemberStatus[] {
    return this.members.map((member) => member.status());
  }

  processStatus(): KitProcessStatus[] {
    return this.processes.map((running) => running.status());
  }

  member(label: string): RunningMember {
    const found = this.members.find(({ member }) => member.label === label);
    if (!found)
      throw new UserError(
        `The kit has no device "${label}". Choose from: ${this.kit.members.map((member) => member.label).join(", ")}.`,
      );
    return found;
  }

  /** Resolves once every device and derived stream is there, or when `signal` aborts. Names those that are late. */
  async untilStreaming(timeoutSeconds: number, signal: AbortSignal): Promise<void> {
    const deadlineSeconds = hostClock.nowSeconds() + timeoutSeconds;
    while (!signal.aborted) {
      const late = this.status().filter(
        ({ state }) => state !== "streaming" && state !== "finished",
      );
      const idle = this.processStatus().filter(({ state }) => state !== "streaming");
      if (late.length + idle.length === 0) return;
      if (hostClock.nowSeconds() > deadlineSeconds) {
        const causes = late.map(
          ({ label, problem }) =>
            `${label} sent nothing within ${timeoutSeconds} s. ${problem ?? "Check that it is on."}`,
        );
        // What waits for a late device is no fault of its own.
        if (late.length === 0) causes.push(...idle.map((status) => this.whyIdle(status)));
        throw new UserError(causes.join(" "));
      }
      await sleep(hostClock, CHECK_EVERY_SECONDS, signal);
    }
  }

  /** All of the kit's streams, and no other kit's. Nothing waits for those of other programs. */
  async streamSelection(): Promise<StreamSelection> {
    // Those known by now are named too, so that a recorder waits for each of them.
    const queries = [...this.streamNames().map((name) => this.queryFor(name)), this.queryFor()];
    for (const { member, settings } of this.members) {
      const definition = await loadBridge(member.device);
      queries.push(...(definition.vendorStreams?.(definition.settings.parse(settings)) ?? []));
    }
    const optionalQueries = this.kit.alsoRecord.map((name) => fieldEquals("name", name));
    return { queries, optionalQueries };
  }

  /** The name of the stream that one of those queries stands for. */
  nameOfQuery(query: string): string {
    if (query === this.queryFor()) return "the kit's streams";
    return this.streamNames().find((name) => this.queryFor(name) === query) ?? query;
  }

  async stop(): Promise<void> {
    await Promise.all([...this.processes, ...this.members].map((running) => running.stop()));
  }

  private queryFor(name?: string): string {
    const ofKit = fieldEquals("desc/driftlock/kit_id", this.kitId);
    return name === undefined ? ofKit : `${fieldEquals("name", name)} and ${ofKit}`;
  }

  private streamNames(): string[] {
    const own = this.status().flatMap(({ state, bridge }) =>
      state === "finished" ? [] : (bridge?.streams ?? []),
    );
    const derived = this.processStatus().flatMap(({ streams }) => streams);
    return [...own, ...derived].map(({ name }) => name);
  }

  private whyIdle({ stream, problem }: KitProcessStatus): string {
    const names = this.streamNames().map((name) => `"${name}"`);
    const absent = `No such stream appeared. The kit's own streams are ${names.join(", ")}.`;
    return `Cannot process "${stream}". ${problem ?? absent}`;
  }
}

function emulationOf(member: KitMember, context: KitContext): RawSettings | undefined {
  return DEVICES[member.device]?.emulator && context.emulation;
}
