import { hostClock, type Cancel, type Clock } from "./clock.js";

const waiting = new Map<number, { timer: NodeJS.Timeout; callbacks: Set<() => void> }>();
/** A timer may fire this early, and the tick that it stood for must not be taken again. */
const EARLY_MS = 2;

/**
 * Calls back at the next whole multiple of `periodSeconds` in the life of the process.
 * Waking it costs more than the work that follows, so all periodic work shares its wake-ups.
 */
export function atNextTick(periodSeconds: number, callback: () => void): Cancel {
  const nowMs = performance.now();
  const periodMs = periodSeconds * 1000;
  const dueMs = Math.round(Math.ceil((nowMs + EARLY_MS) / periodMs) * periodMs);
  const fire = (): void => {
    waiting.delete(dueMs);
    for (const call of tick.callbacks) call();
  };
  const tick = waiting.get(dueMs) ?? {
    timer: setTimeout(fire, Math.ceil(dueMs - nowMs)),
    callbacks: new Set<() => void>(),
  };
  waiting.set(dueMs, tick);
  tick.callbacks.add(callback);
  return () => {
    tick.callbacks.delete(callback);
    if (tick.callbacks.size > 0 || waiting.get(dueMs) !== tick) return;
    clearTimeout(tick.timer);
    waiting.delete(dueMs);
  };
}

/** For periodic work: each delay ends at the next tick of that length. A simulated clock is kept. */
export function onTicks(clock: Clock): Clock {
  return clock.after === hostClock.after ? { ...clock, after: atNextTick } : clock;
}
