import { hostClock, sleep } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import type { Finding } from "../core/lsl/diagnose.js";
import type { Kit, KitMember } from "./kit.js";
import { RunningKit, type KitContext } from "./run-kit.js";
import type { MemberStatus } from "./running-member.js";

export interface Trial {
  context: KitContext;
  timeoutSeconds: number;
  signal: AbortSignal;
  /** Where to leave a few seconds of what each device sends. */
  captureFolder?: string;
}

type Outcome = Omit<Finding, "step">;

const CHECK_EVERY_SECONDS = 0.05;
const CAPTURE_SECONDS = 5;
const CHECK_DEVICE = "Check that it is on, charged and in range.";

/** Undefined while it is too early to say. */
function outcomeOf({ state, restarts, problem, bridge }: MemberStatus): Outcome | undefined {
  if (state === "streaming" || state === "finished") {
    const names = bridge?.streams.map(({ name }) => `"${name}"`).join(", ");
    return { ok: true, detail: `streams ${names ?? "to its end"}` };
  }
  // A bridge ends only on a fault that waiting does not cure.
  return restarts > 0 ? { ok: false, detail: "its bridge cannot run", remedy: problem } : undefined;
}

async function watch(running: RunningKit, { timeoutSeconds, signal }: Trial): Promise<Outcome> {
  const deadlineSeconds = hostClock.nowSeconds() + timeoutSeconds;
  while (!signal.aborted) {
    const status = running.status()[0]!;
    const outcome = outcomeOf(status);
    if (outcome) return outcome;
    if (hostClock.nowSeconds() > deadlineSeconds) {
      const remedy = status.problem ?? CHECK_DEVICE;
      return { ok: false, detail: `no samples within ${timeoutSeconds} s`, remedy };
    }
    await sleep(hostClock, CHECK_EVERY_SECONDS, signal);
  }
  return { ok: false, detail: "the trial was interrupted" };
}

async function watchAndCapture(running: RunningKit, trial: Trial): Promise<Outcome> {
  const first = await watch(running, trial);
  if (!first.ok || !trial.captureFolder) return first;
  await sleep(hostClock, CAPTURE_SECONDS, trial.signal);
  const status = running.status()[0]!;
  if (outcomeOf(status)?.ok) return first;
  const remedy = status.problem ?? CHECK_DEVICE;
  return { ok: false, detail: "it stopped after its first samples", remedy };
}

async function tryAlone(kit: Kit, member: KitMember, trial: Trial): Promise<Outcome> {
  // A trial is no recording, so it leaves nothing in the kit's own folder of captures.
  const members = [{ ...member, common: { ...member.common, capture: trial.captureFolder } }];
  let running: RunningKit | undefined;
  try {
    running = await RunningKit.start({ ...kit, members, processes: [] }, trial.context);
    return await watchAndCapture(running, trial);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { ok: false, detail: "its settings are incomplete", remedy: error.message };
  } finally {
    await running?.stop();
  }
}

/** Starts each device of a kit by itself, so that one's fault does not hide another's. */
export function tryDevices(kit: Kit, trial: Trial): Promise<Finding[]> {
  return Promise.all(
    kit.members.map(async (member) => ({
      step: `Device ${member.label}`,
      ...(await tryAlone(kit, member, trial)),
    })),
  );
}
