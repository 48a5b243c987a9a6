import { isIP } from "node:net";

export const LOOPBACK = "127.0.0.1";
export const LAST_PORT = 65_535;

export function isLoopback(host: string): boolean {
  const name = host.toLowerCase();
  return name === "localhost" || name === "::1" || (isIP(name) === 4 && name.startsWith("127."));
}

/** One that can be connected to, which 0 cannot. */
export function isPortNumber(port: number): boolean {
  return Number.isInteger(port) && port > 0 && port <= LAST_PORT;
}
