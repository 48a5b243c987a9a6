import type { RemoteInfo, Socket } from "node:dgram";
import { every, hostClock, type Cancel } from "../../clock.js";
import { isLoopback, type LslConfig } from "../config.js";
import { parseDatagram, type Datagram } from "./messages.js";
import { ANY_ADDRESS, LOOPBACK_BROADCAST, adapters, bindUdp, isMulticast } from "./sockets.js";

/** A cable may be plugged in after the outlet has started. */
const REJOIN_SECONDS = 5;

function joinGroups(socket: Socket, groups: string[], config: LslConfig): void {
  const { listenAddress } = config;
  const addresses = listenAddress
    ? [listenAddress]
    : adapters(config).map(({ address }) => address);
  for (const group of groups) {
    for (const address of addresses) {
      try {
        socket.addMembership(group, address);
      } catch {
        // Joined already, or the adapter has no multicast: broadcast and sweeps remain.
      }
    }
  }
}

/**
 * Hears the queries that come to the port which all outlets of a machine share. If another program
 * holds that port alone, outlets are still found on their own ports, and `doctor` tells.
 */
export async function listenOnSharedPort(
  config: LslConfig,
  onQuery: (query: Datagram, peer: RemoteInfo) => void,
): Promise<Cancel> {
  const isLocal = isLoopback(config.listenAddress);
  // A socket that is bound to an adapter's address hears no multicast on Linux or macOS.
  const addresses = isLocal ? [config.listenAddress, LOOPBACK_BROADCAST] : [ANY_ADDRESS];
  const attempts = await Promise.allSettled(
    addresses.map((address) => bindUdp(config.multicastPort, address, true)),
  );
  const sockets = attempts.flatMap((bound) => (bound.status === "fulfilled" ? [bound.value] : []));
  for (const socket of sockets) {
    socket.on("message", (bytes, peer) => {
      const datagram = parseDatagram(bytes);
      if (datagram?.kind === "query") onQuery(datagram, peer);
    });
  }
  const groups = isLocal ? [] : config.queryAddresses.filter(isMulticast);
  const join = () => sockets.forEach((socket) => joinGroups(socket, groups, config));
  if (groups.length > 0) join();
  const stopJoining = groups.length > 0 ? every(hostClock, REJOIN_SECONDS, join) : undefined;
  return () => {
    stopJoining?.();
    for (const socket of sockets) socket.close();
  };
}
