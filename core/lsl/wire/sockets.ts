import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { SocketAddress } from "node:net";
import { networkInterfaces } from "node:os";
import { UserError, codeOf, messageOf } from "../../errors.js";
import { isLoopback } from "../../network.js";
import { familiesOf, familyOf, isConfined, type Family, type LslConfig } from "../config.js";

export const LOOPBACK = { 4: "127.0.0.1", 6: "::1" };
export const ANY_ADDRESS = { 4: "0.0.0.0", 6: "::" };
/** On Linux this reaches every socket that shares a port, where 127.0.0.1 reaches one. */
export const LOOPBACK_BROADCAST = "127.255.255.255";

/** For errors that concern one packet or one peer, which LSL's repetition makes up for. */
export const ignore = (): void => undefined;

/** A numeric address needs no resolver, and no turn of the event loop before the packet leaves. */
export function udpSocket(family: Family, reuseAddr = false): Socket {
  const socket = createSocket({
    type: `udp${family}`,
    reuseAddr,
    // So that an outlet's two sockets share one number, and the range lasts twice as long.
    ipv6Only: family === 6,
    lookup: (address, _options, callback) => callback(null, address, family),
  });
  return socket.on("error", ignore);
}

export async function bindUdp(port: number, address: string, reuseAddr = false): Promise<Socket> {
  const socket = udpSocket(familyOf(address), reuseAddr);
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
export function bindAddress(config: LslConfig, family: Family): string {
  return isConfined(config) && process.platform === "linux"
    ? loopbackAddress(config, family)
    : ANY_ADDRESS[family];
}

/** For a configuration that listens on loopback. */
export function loopbackAddress({ listenAddress }: LslConfig, family: Family): string {
  return familyOf(listenAddress) === family ? listenAddress : LOOPBACK[family];
}

/** Where IPv6 is only allowed, a computer that lacks it goes on without. */
export async function openEachFamily<Opened>(
  config: LslConfig,
  open: (family: Family) => Promise<Opened>,
): Promise<Map<Family, Opened>> {
  const [first, ...optional] = familiesOf(config);
  const opened = new Map<Family, Opened>([[first, await open(first)]]);
  for (const family of optional) await open(family).then((it) => opened.set(family, it), ignore);
  return opened;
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
  /** How a socket is told to use this adapter for multicast. */
  multicastInterface: string;
  broadcast?: string;
}

function broadcastOf(address: string, netmask: string): string {
  const mask = netmask.split(".").map(Number);
  return address
    .split(".")
    .map((part, index) => Number(part) | (255 - mask[index]!))
    .join(".");
}

/** One spelling for each address, without the adapter that a link-local one names after `%`. */
export function plainAddress(address: string): string {
  const [bare = ""] = address.split("%");
  return familyOf(bare) === 6 ? new SocketAddress({ address: bare, family: "ipv6" }).address : bare;
}

/** Each address of the adapters that are up and that the configuration allows. */
export function adapters(config: LslConfig): Adapter[] {
  const all = Object.entries(networkInterfaces()).flatMap(([name, entries = []]) => {
    // Windows knows an adapter by its number, which only a link-local address tells.
    const index = entries.find(({ scopeid }) => scopeid)?.scopeid ?? 0;
    const zone = process.platform === "win32" ? index : name;
    return entries.map(({ address, netmask, internal }) => {
      if (familyOf(address) === 6) return { name, address, multicastInterface: `::%${zone}` };
      const broadcast = internal ? undefined : broadcastOf(address, netmask);
      return { name, address, multicastInterface: address, broadcast };
    });
  });
  const chosen = config.interfaces.map(plainAddress);
  return all.filter(
    ({ address }) =>
      familiesOf(config).includes(familyOf(address)) &&
      (chosen.length === 0 || chosen.includes(plainAddress(address))),
  );
}

/** An adapter has several IPv6 addresses, and is used once. IPv6 has no multicast on loopback. */
export function multicastAdapters(config: LslConfig, family: Family): Adapter[] {
  const usable = adapters(config).filter(
    ({ address }) => familyOf(address) === family && address !== LOOPBACK[6],
  );
  return [...new Map(usable.map((adapter) => [adapter.multicastInterface, adapter])).values()];
}

export function isMulticast(address: string): boolean {
  return /^(2(2[4-9]|3\d)\.|ff[\da-f]{2}:)/i.test(address);
}
