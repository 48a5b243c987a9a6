import type { RemoteInfo, Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { familiesOf, familyOf, isConfined, type Family, type LslConfig } from "../config.js";
import {
  ANY_ADDRESS,
  LOOPBACK,
  LOOPBACK_BROADCAST,
  bindFirstFree,
  bindUdp,
  ignore,
  isMulticast,
  multicastAdapters,
  openEachFamily,
  portsInRange,
  type Adapter,
} from "./sockets.js";

const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const BROADCAST = "255.255.255.255";

/** `route` names the address, and the adapter if one was chosen. */
export type OnSent = (route: string, error: Error | null) => void;

async function openSocket(config: LslConfig, family: Family): Promise<Socket> {
  // Firewalls are opened for LSL's range, so answers from other hosts must come to a port in it.
  const socket = await (isConfined(config)
    ? bindFirstFree([0], (port) => bindUdp(port, LOOPBACK[family]))
    : bindFirstFree([...portsInRange(config).reverse(), 0], (port) =>
        bindUdp(port, ANY_ADDRESS[family]),
      ));
  if (family === 4) socket.setBroadcast(true);
  socket.setMulticastTTL(config.ttl);
  socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  return socket;
}

/** Sends one query by each of the ways that may lead to an outlet, over IPv4 and IPv6. */
export class QuerySender {
  /** The multicast and broadcast addresses. On most networks each one reaches every outlet. */
  readonly groups: string[];
  /** This computer is always asked: that finds its outlets even with no network attached. */
  readonly loopback: string;
  private readonly peers = new Set<string>();
  private readonly channels = new Map<
    Family,
    { socket: Socket; query: Buffer; adapters?: Adapter[] }
  >();

  static async open(
    config: LslConfig,
    renderQuery: (returnPort: number) => string,
    onAnswer: (bytes: Buffer, sender: RemoteInfo) => void,
    onSent: OnSent = ignore,
  ): Promise<QuerySender> {
    const sockets = await openEachFamily(config, (family) => openSocket(config, family));
    for (const socket of sockets.values()) socket.on("message", onAnswer);
    return new QuerySender(config, sockets, renderQuery, onSent);
  }

  private constructor(
    private readonly config: LslConfig,
    sockets: Map<Family, Socket>,
    renderQuery: (returnPort: number) => string,
    private readonly onSent: OnSent,
  ) {
    for (const [family, socket] of sockets) {
      this.channels.set(family, { socket, query: Buffer.from(renderQuery(socket.address().port)) });
    }
    this.groups = config.queryAddresses.filter((it) => isMulticast(it) || it === BROADCAST);
    this.loopback = LOOPBACK[familiesOf(config)[0]];
    this.peers.add(this.loopback);
    for (const peer of config.knownPeers) {
      if (isIP(peer)) this.peers.add(peer);
      else {
        lookup(peer, { all: true }).then(
          (found) => found.forEach(({ address }) => this.peers.add(address)),
          (error: Error) => onSent(peer, error),
        );
      }
    }
  }

  /** To be called now and then, as a cable may be plugged in later. */
  readAdapters(): void {
    if (this.groups.length === 0) return;
    for (const [family, channel] of this.channels) {
      channel.adapters = multicastAdapters(this.config, family);
    }
  }

  /** Sends the query, or else `bytes`, to one port. */
  send(address: string, port: number, bytes?: Buffer): void {
    const channel = this.channels.get(familyOf(address));
    channel?.socket.send(bytes ?? channel.query, port, address);
  }

  /** Asks this computer and the known peers, on the shared port and on each of `ports`. */
  async askHosts(ports: number[]): Promise<void> {
    const hosts = this.config.queryAddresses.filter((address) => !this.groups.includes(address));
    if (process.platform === "linux") hosts.push(LOOPBACK_BROADCAST);
    for (const peer of this.peers) for (const port of ports) this.send(peer, port);
    const all = new Set([...hosts, ...this.peers]);
    await Promise.all([...all].map((address) => this.askSharedPort(address)));
  }

  /** Left to itself, the system would use only the adapter of the default route. */
  async askGroup(group: string): Promise<void> {
    const family = familyOf(group);
    for (const adapter of this.channels.get(family)?.adapters ?? []) {
      try {
        this.channels.get(family)?.socket.setMulticastInterface(adapter.multicastInterface);
      } catch {
        continue; // It has just gone down.
      }
      const address = group === BROADCAST ? adapter.broadcast : group;
      if (address) await this.askSharedPort(address, `${address} on ${adapter.name}`);
    }
    if (group === BROADCAST && this.config.interfaces.length === 0) await this.askSharedPort(group);
  }

  close(): void {
    for (const { socket } of this.channels.values()) socket.close();
  }

  private askSharedPort(address: string, route = address): Promise<void> {
    const channel = this.channels.get(familyOf(address));
    return new Promise((resolve) => {
      if (!channel) return resolve();
      channel.socket.send(channel.query, this.config.multicastPort, address, (error) =>
        resolve(this.onSent(route, error)),
      );
    });
  }
}
