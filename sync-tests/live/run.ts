import type { Kit } from "../../kits/kit.js";
import type { MemberStatus } from "../../kits/running-member.js";
import { every, hostClock, sleep } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import { openXdf } from "../../core/formats/xdf/read.js";
import { planOutput, isXdfName } from "../../recorder/storage/output.js";
import { checkSync } from "../check.js";
import type { SyncResult, SyncTest } from "../result.js";
import { testRolesOf } from "./bench.js";
import { planTest, type LiveChoices } from "./plan.js";
import { untilSettled } from "./settle.js";
import { Rig, type RigOptions, type RigRecording, type RigStatus } from "../../kits/rig.js";

export interface LiveTestOptions extends RigOptions, RigRecording {
  tests: readonly SyncTest[];
  choices?: LiveChoices;
  /** A few times a second. */
  onStatus?: (status: RigStatus) => void;
  /** The verdict so far, every few seconds, from when there is one. */
  onInterim?: (results: SyncResult[]) => void;
}

export interface LiveTestResult {
  /** One for each test. */
  results: SyncResult[];
  /** As they were at the end. */
  members: MemberStatus[];
}

const STATUS_EVERY_SECONDS = 0.25;
const LEAST_INTERIM_SECONDS = 2;
/** Judging a growing file takes ever longer, and must leave the processor to the devices. */
const INTERIM_SHARE_OF_TIME = 0.1;
/** The first judgings are slow on a busy host, and must not silence the rest of a short test. */
const LONGEST_PAUSE_OF_ELAPSED = 0.25;

async function judge(
  kit: Kit,
  options: LiveTestOptions,
  members: MemberStatus[],
  isInterim = false,
): Promise<SyncResult[]> {
  const roles = await testRolesOf(kit);
  const devices = members.map((member) => ({ ...member, ...roles.get(member.label) }));
  const recording = await openXdf(options.path);
  const results: SyncResult[] = [];
  try {
    for (const test of options.tests) {
      const settings = planTest(test, devices, recording.streams, options.choices ?? {});
      results.push(await checkSync(recording, settings));
    }
  } catch (error) {
    // Early on, a test has too few events. The final verdict reports it if that lasts.
    if (!isInterim || !(error instanceof UserError)) throw error;
  } finally {
    await recording.close();
  }
  return results;
}

async function followLag(rig: Rig, options: LiveTestOptions, signal: AbortSignal): Promise<void> {
  for (
    let pauseSeconds = LEAST_INTERIM_SECONDS;
    !signal.aborted;
    await sleep(hostClock, pauseSeconds, signal)
  ) {
    const { members, recorder } = rig.status();
    if (!options.onInterim || recorder?.phase !== "recording" || recorder.elapsedSeconds < 1)
      continue;
    const startSeconds = hostClock.nowSeconds();
    const results = await judge(rig.kit.kit, options, members, true);
    if (results.length > 0) options.onInterim(results);
    pauseSeconds = Math.max(
      LEAST_INTERIM_SECONDS,
      Math.min(
        (hostClock.nowSeconds() - startSeconds) / INTERIM_SHARE_OF_TIME,
        recorder.elapsedSeconds * LONGEST_PAUSE_OF_ELAPSED,
      ),
    );
  }
}

/** Starts a kit, records it and judges the recording. Gives nothing if stopped before it began. */
export async function runLiveTest(
  kit: Kit,
  options: LiveTestOptions,
): Promise<LiveTestResult | undefined> {
  if (!isXdfName(options.path))
    throw new UserError(`A sync test is recorded as XDF. ${options.path} must end in .xdf.`);
  await planOutput({ path: options.path });
  const rig = await Rig.start(kit, options);
  const stopReporting = every(hostClock, STATUS_EVERY_SECONDS, () =>
    options.onStatus?.(rig.status()),
  );
  const recorded = new AbortController();
  // The running lag is a convenience, and no fault in it may cost the recording.
  const following = followLag(rig, options, recorded.signal).catch((error: unknown) =>
    options.onNotice(`The current lag cannot be shown: ${messageOf(error)}`),
  );
  let members: MemberStatus[];
  try {
    await rig.kit.untilStreaming(options.waitSeconds, options.signal);
    options.onNotice("Waiting for the devices' timing to settle.");
    await untilSettled(() => rig.status().members, hostClock, options.signal);
    if (!(await rig.record(options))) return undefined;
    members = rig.status().members;
  } finally {
    recorded.abort();
    stopReporting();
    await Promise.all([following, rig.stop()]);
  }
  return { results: await judge(kit, options, members), members };
}
