import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv4 } from "node:net";
import { networkInterfaces } from "node:os";
import { UserError, codeOf, messageOf } from "../../errors.js";
import { isConfined, isLoopback, type LslConfig } from "../config.js";

export const LOOPBACK = "127.0.0.1";
export const ANY_ADDRESS = "0.0.0.0";
/** On Linux this reaches every socket that shares a port, where 127.0.0.1 reaches one. */
export const LOOPBACK_BROADCAST = "127.255.255.255";

/** For errors that concern one packet or one peer, which LSL's repetition makes up for. */
export const ignore = (): void => undefined;

/** A numeric address needs no resolver, and no turn of the event loop before the packet leaves. */
export function udpSocket(reuseAddr = false): Socket {
  const socket = createSocket({
    type: "udp4",
    reuseAddr,
    lookup: (address, _options, callback) => callback(null, address, 4),
  });
  return socket.on("error", ignore);
}

export async function bindUdp(port: number, address: string, reuseAddr = false): Promise<Socket> {
  const socket = udpSocket(reuseAddr);
  try {
    const listening = once(socket, "listening");
    socket.bind({ port, address, exclusive: true });
    await listening;
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

/**
 * Elsewhere than on Linux, a socket on 127.0.0.1 may share its port with liblsl's on all addresses,
 * and hide it. There a confined outlet binds as liblsl does, and `admits` keeps others out.
 */
export function bindAddress(config: LslConfig): string {
  return isConfined(config) && process.platform === "linux" ? config.listenAddress : ANY_ADDRESS;
}

export function admitter(config: LslConfig): (peerAddress: string | undefined) => boolean {
  return isConfined(config) ? (address) => isLoopback(address ?? "") : () => true;
}

export function portsInRange({ basePort, portRange }: LslConfig): number[] {
  return Array.from({ length: portRange }, (_, index) => basePort + index);
}

/** Binds the first of `ports` that is free. 0 is any port. */
export async function bindFirstFree<Bound>(
  ports: readonly number[],
  bind: (port: number) => Promise<Bound>,
): Promise<Bound> {
  for (const port of ports) {
    try {
      return await bind(port);
    } catch (error) {
      if (["EADDRINUSE", "EACCES"].includes(codeOf(error) ?? "")) continue;
      throw new UserError(
        `Cannot open a port for LSL (${messageOf(error)}). Run driftlock doctor to find out why.`,
      );
    }
  }
  throw new UserError(
    "All of LSL's ports are taken. Close some streams, or raise ports.PortRange in lsl_api.cfg.",
  );
}

export interface Adapter {
  name: string;
  address: string;
  broadcast: string;
}

/** The IPv4 adapters that are up and that the configuration allows. */
export function adapters(config: LslConfig): Adapter[] {
  const all = Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries
      .filter(({ family }) => family === "IPv4")
      .map(({ address, netmask }) => {
        const mask = netmask.split(".").map(Number);
        const parts = address.split(".").map((part, index) => Number(part) | (255 - mask[index]!));
        return { name, address, broadcast: parts.join(".") };
      }),
  );
  const chosen = config.interfaces;
  return chosen.length > 0 ? all.filter(({ address }) => chosen.includes(address)) : all;
}

export function isMulticast(address: string): boolean {
  return isIPv4(address) && parseInt(address) >= 224 && parseInt(address) <= 239;
}
