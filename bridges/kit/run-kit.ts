import { randomUUID } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { hostClock, sleep } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";
import { fieldEquals } from "../../core/lsl/query.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import { DEVICES, loadBridge } from "../devices.js";
import type { RawSettings } from "../shared/settings.js";
import type { Launcher } from "./child.js";
import type { Kit, KitMember } from "./kit.js";
import { checkComplete } from "./overrides.js";
import { RunningMember, type MemberStatus } from "./running-member.js";

export interface KitContext {
  /** To keep an emulated kit on loopback, give it the `env` of `confineToLoopback`. */
  launcher: Launcher;
  backend?: LslBackend;
  /** Runs an emulator for each device, with these settings under the kit's own. */
  emulation?: RawSettings;
  onNotice(message: string): void;
}

const CHECK_EVERY_SECONDS = 0.05;

/** A kit's processes, kept running until it is stopped. */
export class RunningKit {
  private readonly kitId = randomUUID();
  private readonly members: RunningMember[];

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
  }

  static async start(kit: Kit, context: KitContext): Promise<RunningKit> {
    for (const member of kit.members) {
      if (!emulationOf(member, context)) await checkComplete(member);
      const folder = member.common.capture;
      if (!folder) continue;
      await mkdir(folder, { recursive: true }).catch((error: unknown) => {
        throw explainFileError(error, "write", folder);
      });
    }
    return new RunningKit(kit, context);
  }

  status(): MemberStatus[] {
    return this.members.map((member) => member.status());
  }

  member(label: string): RunningMember {
    const found = this.members.find(({ member }) => member.label === label);
    if (!found)
      throw new UserError(
        `The kit has no device "${label}". Choose from: ${this.kit.members.map((member) => member.label).join(", ")}.`,
      );
    return found;
  }

  /** Resolves once every device streams, or when `signal` aborts. Names those that are late. */
  async untilStreaming(timeoutSeconds: number, signal: AbortSignal): Promise<void> {
    const deadlineSeconds = hostClock.nowSeconds() + timeoutSeconds;
    while (!signal.aborted) {
      const late = this.status().filter(
        ({ state }) => state !== "streaming" && state !== "finished",
      );
      if (late.length === 0) return;
      if (hostClock.nowSeconds() > deadlineSeconds) {
        const causes = late.map(
          ({ label, problem }) =>
            `${label} sent nothing within ${timeoutSeconds} s. ${problem ?? "Check that it is on."}`,
        );
        throw new UserError(causes.join(" "));
      }
      await sleep(hostClock, CHECK_EVERY_SECONDS, signal);
    }
  }

  /** XPath predicates for all of the kit's streams, and for no other kit's. */
  async streamQueries(): Promise<string[]> {
    const ofKit = fieldEquals("desc/driftlock/kit_id", this.kitId);
    // Those known by now are named too, so that a recorder waits for each of them.
    const known = this.status().flatMap(({ state, bridge }) =>
      state === "finished" ? [] : (bridge?.streams ?? []),
    );
    const queries = [
      ...known.map(({ name }) => `${fieldEquals("name", name)} and ${ofKit}`),
      ofKit,
    ];
    for (const { member, settings } of this.members) {
      const definition = await loadBridge(member.device);
      queries.push(...(definition.vendorStreams?.(definition.settings.parse(settings)) ?? []));
    }
    return [...queries, ...this.kit.alsoRecord.map((name) => fieldEquals("name", name))];
  }

  async stop(): Promise<void> {
    await Promise.all(this.members.map((member) => member.stop()));
  }
}

function emulationOf(member: KitMember, context: KitContext): RawSettings | undefined {
  return DEVICES[member.device]?.emulator && context.emulation;
}
