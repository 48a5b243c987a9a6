import { rmSync } from "node:fs";
import { STOP } from "../../kits/messages.js";
import { unfinishedFiles } from "../../core/files.js";

const EXIT_INTERRUPTED = 130;
/** On Windows, SIGHUP is the console's closing, and SIGBREAK is Ctrl-Break. */
const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"] as const;

function exitAtOnce(): never {
  for (const path of unfinishedFiles()) rmSync(path, { force: true });
  process.exit(EXIT_INTERRUPTED);
}

/**
 * For a command that runs until told to stop. It aborts on Ctrl-C and its kin, and when a
 * supervising parent asks, closes its channel or dies, which also works where there are no signals.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort());
  if (process.send) {
    if (!process.connected) controller.abort();
    process.on("disconnect", () => controller.abort());
    process.on("message", (message) => message === STOP && controller.abort());
    process.channel?.unref();
  }
  return controller.signal;
}

/** For a command that writes files: Ctrl-C ends it at once, and leaves no partial file behind. */
export function discardOutputOnInterrupt(): void {
  for (const name of STOP_SIGNALS) process.on(name, exitAtOnce);
}
