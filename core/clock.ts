export type Cancel = () => void;

/** Whatever needs the time is handed one of these, so that tests can simulate it. */
export interface Clock {
  nowSeconds(): number;
  after(delaySeconds: number, callback: () => void): Cancel;
}

// Node fires a longer timer at once.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The operating system's monotonic clock, which is also LSL's. */
export const hostClock: Clock = {
  nowSeconds: () => Number(process.hrtime.bigint()) / 1e9,
  after(delaySeconds, callback) {
    const timer = setTimeout(
      callback,
      Math.min(Math.max(delaySeconds * 1000, 0), LONGEST_TIMER_MS),
    );
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or at once when `signal` aborts. Never rejects. */
export function sleep(clock: Clock, delaySeconds: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(delaySeconds, wake);
    signal?.addEventListener("abort", wake);
  });
}

export function every(clock: Clock, periodSeconds: number, callback: () => void): Cancel {
  const tick = (): void => {
    cancel = clock.after(periodSeconds, tick);
    callback();
  };
  let cancel = clock.after(periodSeconds, tick);
  return () => cancel();
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) =>
    signal.addEventListener("abort", () => resolve(), { once: true }),
  );
}

/** What `work` gives, or the error from `onTimeout` if that takes too long. */
export function withDeadline<T>(
  clock: Clock,
  timeoutSeconds: number,
  work: Promise<T>,
  onTimeout: () => Error,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(timeoutSeconds, () => reject(onTimeout()));
    work.finally(cancel).then(resolve, reject);
  });
}
