// Asks the system not to sleep while idle. Each kind of request ends with this process, even a killed one.
import { spawn } from "node:child_process";
import { codeOf, messageOf } from "../core/errors.js";

export interface WakeLock {
  /** Whether the system agreed. It stays pending for as long as the system does not answer. */
  readonly granted: Promise<boolean>;
  /** Releasing twice is harmless. */
  release(): void;
}

type OnFailure = (reason: string) => void;

/* eslint-disable driftlock/no-flags -- they are other programs' */
const CAFFEINATE = ["/usr/bin/caffeinate", "-i"];
const SYSTEMD_INHIBIT = [
  "systemd-inhibit",
  "--what=sleep:idle",
  "--who=driftlock",
  "--why=Recording",
];
/* eslint-enable driftlock/no-flags */

const ES_CONTINUOUS = 0x8000_0000;
const ES_SYSTEM_REQUIRED = 0x1;

/** Windows keeps one state for the thread, which all recordings of this process share. */
let windowsHolders = 0;

async function askWindows(): Promise<WakeLock> {
  const { default: koffi } = await import("koffi");
  const setState = koffi
    .load("kernel32.dll")
    .func("uint32 __stdcall SetThreadExecutionState(uint32)");
  if (!setState(ES_CONTINUOUS + ES_SYSTEM_REQUIRED)) throw new Error("Windows refused");
  windowsHolders++;
  let isHeld = true;
  return {
    granted: Promise.resolve(true),
    release() {
      if (isHeld && --windowsHolders === 0) setState(ES_CONTINUOUS);
      isHeld = false;
    },
  };
}

/**
 * The program holds the request while `cat` runs, and `cat` ends when our end of its input closes.
 * Its echo shows that the request was granted.
 */
function askThrough([program, ...options]: string[], onFailure: OnFailure): WakeLock {
  // Detached, so that Ctrl-C does not end it before the files are closed and converted.
  const child = spawn(program!, [...options, "cat"], { detached: true });
  let isOver = false;
  let complaint = "";
  const granted = new Promise<boolean>((resolve) => {
    const fail = (reason: string): void => {
      if (!isOver) onFailure(reason);
      isOver = true;
      resolve(false);
    };
    child.on("error", (error) =>
      fail(codeOf(error) === "ENOENT" ? `${program} is not installed` : messageOf(error)),
    );
    // With no descriptors left, it has no pipes.
    if (child.pid === undefined) return;
    child.on("close", () => fail(`${program}: ${complaint.trim().split("\n")[0] || "it ended"}`));
    child.stderr.on("data", (bytes: Buffer) => (complaint ||= bytes.toString()));
    child.stdout.on("data", () => resolve(true));
    child.stdin.on("error", () => undefined).write("\n");
  });
  return {
    granted,
    release() {
      isOver = true;
      // One that still waits for the system's answer must not keep this process alive.
      for (const pipe of child.stdio ?? []) pipe?.destroy();
      child.unref();
    },
  };
}

/** Never rejects. `onFailure` hears once, with half a sentence, if the request is refused or lost. */
export async function keepAwake(onFailure: OnFailure): Promise<WakeLock> {
  try {
    if (process.platform === "win32") return await askWindows();
    return askThrough(process.platform === "darwin" ? CAFFEINATE : SYSTEMD_INHIBIT, onFailure);
  } catch (error) {
    onFailure(messageOf(error).split("\n")[0]!);
    return { granted: Promise.resolve(false), release: () => undefined };
  }
}
