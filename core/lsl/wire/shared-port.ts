import type { RemoteInfo, Socket } from "node:dgram";
import { every, hostClock, type Cancel } from "../../clock.js";
import { isLoopback } from "../../network.js";
import { familiesOf, familyOf, type LslConfig } from "../config.js";
import { parseDatagram, type Datagram } from "./messages.js";
import {
  ANY_ADDRESS,
  LOOPBACK_BROADCAST,
  bindUdp,
  isMulticast,
  loopbackAddress,
  multicastAdapters,
} from "./sockets.js";

/** A cable may be plugged in after the outlet has started. */
const REJOIN_SECONDS = 5;

function joinGroups(socket: Socket, groups: string[], config: LslConfig): void {
  const family = familyOf(socket.address().address);
  const interfaces = config.listenAddress ? [config.listenAddress] : config.interfaces;
  const isAnyAddress = Object.values(ANY_ADDRESS).includes(config.listenAddress);
  const adapters = multicastAdapters(isAnyAddress ? config : { ...config, interfaces }, family);
  for (const group of groups.filter((address) => familyOf(address) === family)) {
    for (const { multicastInterface } of adapters) {
      try {
        socket.addMembership(group, multicastInterface);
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
  const addresses = familiesOf(config).flatMap((family) => {
    if (!isLocal) return [ANY_ADDRESS[family]];
    return [loopbackAddress(config, family), ...(family === 4 ? [LOOPBACK_BROADCAST] : [])];
  });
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
