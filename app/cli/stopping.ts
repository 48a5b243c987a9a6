import { closeSync, openSync, rmSync } from "node:fs";
import { isatty } from "node:tty";
import { unfinishedFiles } from "../../core/files.js";

const EXIT_INTERRUPTED = 130;
/** A terminal sends these to all its processes. On Windows, SIGBREAK is Ctrl-Break. */
const TERMINAL_SIGNALS = ["SIGINT", "SIGHUP", "SIGBREAK"] as const;
const LONGEST_CLOSE_MS = 5000;
const OPENING_MS = 200;
/** Time for a parent that got the same SIGTERM to close its recording before its devices go. */
const PARENT_GRACE_MS = 1000;

export function exitAtOnce(): never {
  const paths = unfinishedFiles();
  // A file that another thread is just opening would be made again. Blocking lets no new work begin.
  if (paths.length > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, OPENING_MS);
  for (const path of paths) rmSync(path, { force: true });
  process.exit(EXIT_INTERRUPTED);
}

/**
 * Node undoes what `nohup` does to SIGHUP before any script runs, so only its traces are left: the
 * shell's note of the program it ran, or a terminal from which all three streams were taken away.
 */
function isUnderNohup(): boolean {
  if (/(^|\/)nohup$/.test(process.env._ ?? "")) return true;
  if (process.platform === "win32" || [0, 1, 2].some(isatty)) return false;
  try {
    closeSync(openSync("/dev/tty", "r"));
    return true;
  } catch {
    return false;
  }
}

function onStopSignal(stop: () => void): void {
  const goesOn = isUnderNohup();
  const terminals = [0, 1, 2].filter(isatty);
  for (const name of [...TERMINAL_SIGNALS, "SIGTERM"])
    process.on(name, () => {
      if (name !== "SIGHUP" || !goesOn) stop();
    });
  // Node aborts on its way out if it cannot restore a terminal, but passes over a closed one.
  process.once("exit", () => {
    for (const descriptor of terminals.filter((one) => !isatty(one))) closeSync(descriptor);
  });
}

/** For a command that runs until told to stop. It aborts on Ctrl-C, or when the terminal closes. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  onStopSignal(() => controller.abort());
  // A program that forked this one can stop it so, also where there are no signals.
  process.on("disconnect", () => controller.abort());
  process.channel?.unref();
  return controller.signal;
}

/** For a command that writes files: Ctrl-C ends it at once, and leaves no partial file behind. */
export function discardOutputOnInterrupt(): void {
  onStopSignal(exitAtOnce);
}

/** For a child. Its parent hears the terminal too, and stops its children in the right order. */
export function leaveSignalsToParent(): AbortController {
  const controller = new AbortController();
  for (const name of TERMINAL_SIGNALS) process.on(name, () => undefined);
  // Ctrl-C gives up a conversion, whose source stays.
  process.on("SIGINT", () => [...unfinishedFiles()].length > 0 && exitAtOnce());
  process.on("SIGTERM", () => setTimeout(() => controller.abort(), PARENT_GRACE_MS));
  return controller;
}

/** A driver that hangs while closing must not leave its process behind. */
export function exitSoonAfter(signal: AbortSignal): void {
  signal.addEventListener("abort", () =>
    setTimeout(() => process.exit(), LONGEST_CLOSE_MS).unref(),
  );
}
