import { randomUUID } from "node:crypto";
import { closeSync, constants, openSync, readSync, rmSync, symlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { UserError, codeOf } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import type { Connector, SerialDevice, SerialSession } from "./serial-device.js";

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
// Node's streams end for good when the host closes its side, so the device's side is polled.
const POLL_MS = 4;
const MOST_UNREAD_BYTES = 1 << 16;
// More than `struct termios` takes on any system. Only libc looks inside.
const TERMIOS_BYTES = 256;
const TCSANOW = 0;

/** A real terminal device behind a link, whose path outlasts the terminal's number. */
export async function openPseudoTerminal(device: SerialDevice): Promise<Connector> {
  if (process.platform === "win32")
    throw new UserError(
      `Windows has no pseudo-terminals. Leave out ${setting("pty")} to use tcp://.`,
    );
  const createPair = await loadLibc();
  const path = join(tmpdir(), `driftlock-tty-${randomUUID().slice(0, 8)}`);
  let stop = (): void => {};
  return {
    address: () => path,
    plug() {
      const { deviceFd, hostPath } = createPair();
      symlinkSync(hostPath, path);
      stop = attend(deviceFd, device);
    },
    unplug() {
      rmSync(path, { force: true });
      stop();
    },
  };
}

async function loadLibc(): Promise<() => { deviceFd: number; hostPath: string }> {
  const { default: koffi } = await import("koffi");
  const libc = koffi.load(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6");
  const call = (signature: string, ...values: unknown[]): unknown => {
    const result: unknown = libc.func(signature)(...values);
    if (result === -1 || result === null)
      throw new Error(`Cannot make a pseudo-terminal: ${signature} gave errno ${koffi.errno()}.`);
    return result;
  };
  return () => {
    // Node opens with close-on-exec, so no child process keeps a pulled device alive.
    const deviceFd = openSync("/dev/ptmx", OPEN_FLAGS);
    call("int grantpt(int)", deviceFd);
    call("int unlockpt(int)", deviceFd);
    const hostPath = call("const char *ptsname(int)", deviceFd) as string;
    const hostFd = openSync(hostPath, OPEN_FLAGS);
    const termios = Buffer.alloc(TERMIOS_BYTES);
    call("int tcgetattr(int, void *)", hostFd, termios);
    call("void cfmakeraw(void *)", termios);
    call("int tcsetattr(int, int, void *)", hostFd, TCSANOW, termios);
    closeSync(hostFd);
    return { deviceFd, hostPath };
  };
}

/** Runs a session for as long as a host has the other side open. Returns how to stop. */
function attend(deviceFd: number, device: SerialDevice): () => void {
  const input = Buffer.alloc(4096);
  let unsent = Buffer.alloc(0);
  let session: SerialSession | undefined;
  let isStopped = false;
  const flush = (): void => {
    try {
      if (unsent.length > 0) unsent = unsent.subarray(writeSync(deviceFd, unsent));
    } catch (error) {
      // The terminal is full, or the host has gone: the next poll sees to either.
      if (codeOf(error) !== "EAGAIN" && codeOf(error) !== "EIO") throw error;
    }
  };
  const send = (bytes: Uint8Array): void => {
    if (isStopped || unsent.length > MOST_UNREAD_BYTES) return;
    unsent = Buffer.concat([unsent, bytes]);
    flush();
  };
  const endSession = (): void => {
    session?.close();
    session = undefined;
    unsent = Buffer.alloc(0);
  };
  const timer = setInterval(() => {
    const bytes = readFromHost(deviceFd, input);
    if (!bytes) return endSession();
    session ??= device(send);
    if (bytes.length > 0) session.receive(bytes);
    flush();
  }, POLL_MS);
  return () => {
    isStopped = true;
    clearInterval(timer);
    endSession();
    closeSync(deviceFd);
  };
}

/** Undefined while no host has the terminal open: Linux then says EIO, and macOS reads nothing. */
function readFromHost(deviceFd: number, input: Buffer): Uint8Array | undefined {
  try {
    const byteCount = readSync(deviceFd, input);
    return byteCount > 0 ? Uint8Array.from(input.subarray(0, byteCount)) : undefined;
  } catch (error) {
    if (codeOf(error) === "EAGAIN") return new Uint8Array(0);
    if (codeOf(error) === "EIO") return undefined;
    throw error;
  }
}
