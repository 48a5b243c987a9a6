import { sleep, type Clock } from "../../core/clock.js";
import type { MemberStatus } from "../../kits/running-member.js";

/** A stream has a whole sample period of the tolerance, and its clock fit may use this share of it. */
const BOUND_SAMPLES = 0.5;
/** A fast stream's bound seldom gets smaller. */
const MIN_BOUND_SECONDS = 0.002;
/** On a link with time slots the bound may stay wide for minutes, and waiting would not help. */
const MAX_WAIT_SECONDS = 20;
const CHECK_EVERY_SECONDS = 0.25;

function isSettled({ bridge }: MemberStatus): boolean {
  if (!bridge?.timing) return true;
  const { uncertaintySeconds, nominalRateHz } = bridge.timing;
  return uncertaintySeconds <= Math.max(MIN_BOUND_SECONDS, BOUND_SAMPLES / nominalRateHz);
}

/** A clock fit knows least in its first seconds, and for longer on a busy host. Its own bound says when. */
export async function untilSettled(
  members: () => readonly MemberStatus[],
  clock: Clock,
  signal: AbortSignal,
): Promise<void> {
  const deadlineSeconds = clock.nowSeconds() + MAX_WAIT_SECONDS;
  while (!signal.aborted && clock.nowSeconds() < deadlineSeconds && !members().every(isSettled))
    await sleep(clock, CHECK_EVERY_SECONDS, signal);
}
