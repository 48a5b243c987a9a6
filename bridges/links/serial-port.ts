import type { EventEmitter } from "node:events";
import { accessSync, constants, readSync } from "node:fs";
import { isatty } from "node:tty";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import type { Wire, WireListener } from "./wire.js";

export interface SerialPortEntry {
  path: string;
  /** Maker, name and USB ids, as far as the system knows them. May be empty. */
  description: string;
  isForbidden: boolean;
}

const DRAIN_TIMEOUT_MS = 300;
const HANG_UP_CHECK_MS = 250;
const READ_BYTES = 65_536;

async function loadSerialPort() {
  try {
    return (await import("serialport")).SerialPort;
  } catch (error) {
    throw new UserError(
      `The serialport package cannot be loaded (${messageOf(error).split("\n")[0]}). ` +
        "Install driftlock again on this computer.",
    );
  }
}

/** Found without opening the port, which would reset an Arduino. */
function isForbidden(path: string): boolean {
  try {
    if (process.platform !== "win32") accessSync(path, constants.R_OK | constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === "EACCES";
  }
}

export function describeForbidden(path: string): string {
  return (
    `You have no permission to open ${path}. Join the group that owns it ` +
    "(on most Linux systems: sudo usermod -aG dialout $USER), then log in again."
  );
}

export async function listSerialPorts(): Promise<SerialPortEntry[]> {
  const SerialPort = await loadSerialPort();
  const ports = await SerialPort.list().catch((error: unknown) => {
    const remedy = process.platform === "linux" ? " Listing needs udevadm: install udev." : "";
    throw new UserError(`The serial ports cannot be listed (${messageOf(error)}).${remedy}`);
  });
  return ports.map((port) => {
    const { friendlyName } = port as { friendlyName?: string };
    const usbIds = port.vendorId && `USB ${port.vendorId}:${port.productId}`;
    const description = [friendlyName ?? port.manufacturer, usbIds].filter(Boolean).join(", ");
    return { path: port.path, description, isForbidden: isForbidden(port.path) };
  });
}

/** serialport's errors carry no code, only the system's words. */
export function explainOpenFailure(
  path: string,
  message: string,
  presentPaths: readonly string[],
): Error {
  if (/no such file|file not found|path not found/i.test(message)) {
    const present =
      presentPaths.length > 0 ? `Ports here: ${presentPaths.join(", ")}.` : "None was found here.";
    return new UserError(
      `There is no serial port ${path}. ${present} Plug in or pair the device, and check ${setting("port")}.`,
    );
  }
  // Windows says "Access denied" of a port that is open elsewhere.
  if (/cannot lock|busy|access denied/i.test(message))
    return new UserError(
      `Serial port ${path} is busy. Close the program that has it open, ` +
        "such as the vendor's software, a serial monitor or another bridge.",
    );
  if (/permission denied|not permitted/i.test(message))
    return new UserError(describeForbidden(path));
  if (/inappropriate ioctl|is a directory|not a directory/i.test(message))
    return new UserError(`${path} is not a serial port. \`driftlock doctor\` lists the ports.`);
  // Such as a paired Bluetooth device that is switched off, which may yet come.
  return new Error(`Cannot open ${path} (${message}). Check that the device is on and in range.`);
}

/**
 * serialport takes two trips through the thread pool for each read, which is a third of a bridge's
 * processor time. The port never blocks, so it can be read as soon as its poller says so.
 */
function readWhenReady(
  binding: { fd: number | null; poller: EventEmitter },
  onBytes: (bytes: Uint8Array) => void,
  lose: () => void,
): void {
  const buffer = Buffer.alloc(READ_BYTES);
  const read = (failure?: Error | null): void => {
    if (failure || binding.fd === null) return lose();
    let byteCount = 0;
    try {
      byteCount = readSync(binding.fd, buffer);
      // Only a terminal that has hung up reads as empty.
      if (byteCount === 0) return lose();
    } catch (error) {
      if (codeOf(error) !== "EAGAIN" && codeOf(error) !== "EINTR") return lose();
    }
    binding.poller.once("readable", read);
    if (byteCount > 0) onBytes(Buffer.from(buffer.subarray(0, byteCount)));
  };
  binding.poller.once("readable", read);
}

export async function openSerialPort(
  path: string,
  baudRate: number,
  listener: WireListener,
): Promise<Wire> {
  const SerialPort = await loadSerialPort();
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  const failure = await new Promise<Error | null>((resolve) => port.open(resolve));
  if (failure) {
    const present = await listSerialPorts().catch(() => []);
    throw explainOpenFailure(
      path,
      failure.message,
      present.map((entry) => entry.path),
    );
  }
  const lose = (): void =>
    listener.onLost(new Error(`Lost serial port ${path}. Check the cable, or the device's range.`));
  const onBytes = (bytes: Uint8Array): void => listener.onBytes(bytes);
  if (process.platform === "linux" && port.port && "poller" in port.port)
    readWhenReady(port.port, onBytes, lose);
  else port.on("data", onBytes);
  port.on("error", lose).on("close", lose);
  // A terminal that has hung up reads as empty, and serialport then reads it for ever.
  const hangUpCheck = setInterval(() => {
    const fd = port.port?.fd;
    if (process.platform !== "win32" && typeof fd === "number" && !isatty(fd)) lose();
  }, HANG_UP_CHECK_MS);
  return {
    write: (bytes) => void port.write(Buffer.from(bytes)),
    setBaud: (next) => port.update({ baudRate: next }, (error) => error && lose()),
    async close() {
      clearInterval(hangUpCheck);
      if (!port.isOpen) return;
      await new Promise<void>((resolve) => {
        const giveUp = setTimeout(resolve, DRAIN_TIMEOUT_MS);
        port.write(Buffer.alloc(0), () =>
          port.drain(() => {
            clearTimeout(giveUp);
            resolve();
          }),
        );
      });
      await new Promise((resolve) => port.close(resolve));
    },
  };
}
