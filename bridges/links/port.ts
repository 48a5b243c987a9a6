import { z } from "zod";
import { isPortNumber } from "../../core/network.js";
import { openSerialPort } from "./serial-port.js";
import { openTcp, type TcpAddress } from "./tcp.js";
import type { OpenWire } from "./wire.js";

const PORT_HELP = "a serial port such as COM3 or /dev/ttyUSB0, or tcp://host:port";

function parseTcpAddress(port: string): TcpAddress | undefined {
  const match = /^tcp:\/\/(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})\/?$/i.exec(port);
  const number = Number(match?.[3]);
  if (!match || !isPortNumber(number)) return undefined;
  return { host: match[1] ?? match[2]!, port: number };
}

function isPort(port: string): boolean {
  const looksLikeAddress = /:\/\/|^tcp:|^[\w.-]+:\d+$/i.test(port);
  return looksLikeAddress ? parseTcpAddress(port) !== undefined : port !== "";
}

/** The `port` setting of every serial bridge. */
export const portSetting = z
  .string({ error: `expected ${PORT_HELP}` })
  .trim()
  .refine(isPort, `expected ${PORT_HELP}`)
  .describe(PORT_HELP);

/** `port` has passed `portSetting`. The baud rate means nothing over TCP. */
export function portWire(port: string, baudRate: number): OpenWire {
  const address = parseTcpAddress(port);
  return (listener, signal) =>
    address ? openTcp(address, listener, signal) : openSerialPort(port, baudRate, listener);
}
