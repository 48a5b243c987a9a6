import { UserError } from "../../core/errors.js";
import type { Kit } from "./kit.js";
import { RunningKit, type KitContext } from "./run-kit.js";
import type { MemberStatus } from "./running-member.js";

export interface Finding {
  step: string;
  ok: boolean;
  detail: string;
  remedy?: string;
}

function findingOf(status: MemberStatus, timeoutSeconds: number): Finding {
  const step = `Device ${status.label}`;
  if (status.state !== "streaming" && status.state !== "finished") {
    const remedy = status.problem ?? "Check that it is on, charged and in range.";
    return { step, ok: false, detail: `no samples within ${timeoutSeconds} s`, remedy };
  }
  const names = status.bridge?.streams.map(({ name }) => `"${name}"`).join(", ");
  return { step, ok: true, detail: `streams ${names ?? "to its end"}` };
}

async function tryAlone(
  kit: Kit,
  context: KitContext,
  timeoutSeconds: number,
  signal: AbortSignal,
): Promise<Finding> {
  let running: RunningKit | undefined;
  try {
    running = await RunningKit.start(kit, context);
    await running.untilStreaming(timeoutSeconds, signal);
    return findingOf(running.status()[0]!, timeoutSeconds);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    if (running) return findingOf(running.status()[0]!, timeoutSeconds);
    return {
      step: `Device ${kit.members[0]!.label}`,
      ok: false,
      detail: "its settings are incomplete",
      remedy: error.message,
    };
  } finally {
    await running?.stop();
  }
}

/** Starts each device of a kit by itself, so that one's fault does not hide another's. */
export function tryDevices(
  kit: Kit,
  context: KitContext,
  timeoutSeconds: number,
  signal: AbortSignal,
): Promise<Finding[]> {
  return Promise.all(
    kit.members.map((member) => {
      const common = { ...member.common, capture: undefined };
      return tryAlone(
        { ...kit, members: [{ ...member, common }], processes: [] },
        context,
        timeoutSeconds,
        signal,
      );
    }),
  );
}
