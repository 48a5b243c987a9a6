import { withDeadline, type Clock } from "../../../core/clock.js";

export interface Patience {
  clock: Clock;
  signal: AbortSignal;
}

const STEP_SECONDS = 15;

/** noble has no deadlines and cannot be cancelled, and an adapter may never answer. */
export async function within<T>(
  { clock, signal }: Patience,
  work: Promise<T>,
  onTimeout = "Bluetooth does not answer.",
): Promise<T> {
  let stop = (): void => {};
  const stopped = new Promise<never>((_, reject) => {
    stop = () => reject(signal.reason instanceof Error ? signal.reason : new Error("Stopped."));
  });
  if (signal.aborted) stop();
  signal.addEventListener("abort", stop);
  try {
    const first = Promise.race([stopped, work]);
    return await withDeadline(clock, STEP_SECONDS, first, () => new Error(onTimeout));
  } finally {
    signal.removeEventListener("abort", stop);
  }
}
