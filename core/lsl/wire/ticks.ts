const waiting = new Map<number, { timer: NodeJS.Timeout; callbacks: Set<() => void> }>();

/**
 * Calls back within `periodSeconds`, together with all others who wait with that period.
 * Waking the process costs more than the work that follows, so streams share their wake-ups.
 */
export function atNextTick(periodSeconds: number, callback: () => void): void {
  const tick = waiting.get(periodSeconds);
  if (tick) return void tick.callbacks.add(callback);
  const callbacks = new Set([callback]);
  const timer = setTimeout(() => {
    waiting.delete(periodSeconds);
    for (const call of callbacks) call();
  }, periodSeconds * 1000);
  waiting.set(periodSeconds, { timer, callbacks });
}

export function leaveTick(periodSeconds: number, callback: () => void): void {
  const tick = waiting.get(periodSeconds);
  if (!tick?.callbacks.delete(callback) || tick.callbacks.size > 0) return;
  clearTimeout(tick.timer);
  waiting.delete(periodSeconds);
}
