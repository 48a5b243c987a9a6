import type { Backend } from "./backend.js";
import type { DiscoverOptions, FoundStream } from "./transport.js";

export function discover(
  backend: Pick<Backend, "watch" | "clock">,
  query: string,
  { timeoutSeconds = 1, minimum = Infinity, signal }: DiscoverOptions,
): Promise<FoundStream[]> {
  if (signal?.aborted) return Promise.resolve([]);
  return new Promise((resolve) => {
    let found: FoundStream[] = [];
    const finish = (): void => {
      stopWatching();
      cancelTimer();
      signal?.removeEventListener("abort", finish);
      resolve(found);
    };
    const stopWatching = backend.watch(query, (streams) => {
      found = streams;
      if (found.length >= (minimum || Infinity)) finish();
    });
    // After a stall, timers run before sockets are read: the answers that wait there count too.
    const cancelTimer = backend.clock.after(timeoutSeconds, () => setImmediate(finish));
    signal?.addEventListener("abort", finish);
  });
}
