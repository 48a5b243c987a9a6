import { randomInt } from "node:crypto";
import type { Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIPv4 } from "node:net";
import { hostClock, sleep, type Cancel } from "../../clock.js";
import { messageOf } from "../../errors.js";
import { decodeNarrow } from "../../text/decode.js";
import { onTicks } from "../../ticks.js";
import { isConfined, isLoopback, type LslConfig } from "../config.js";
import { fieldEquals } from "../query.js";
import type { FoundStream } from "../transport.js";
import { parseAnnouncement, portsOf, renderQuery } from "./messages.js";
import {
  ANY_ADDRESS,
  LOOPBACK,
  LOOPBACK_BROADCAST,
  adapters,
  bindFirstFree,
  bindUdp,
  isMulticast,
  portsInRange,
} from "./sockets.js";

const FIRST_WAVE_SECONDS = 0.05;
const STEADY_WAVE_SECONDS = 0.5;
/** Once all that was asked for is there, a watch must cost a recording next to nothing. */
const CONTENT_WAVE_SECONDS = 1;
/** Asking each port of the range is the costly part. Outlets take the lowest that is free. */
const FULL_SWEEPS = {
  searching: { eagerSeconds: 4, everySeconds: 2 },
  content: { eagerSeconds: 1, everySeconds: 8 },
};
const PORTS_PAST_THE_LAST = 8;
const FORGET_AFTER_SECONDS = 5;
const MAX_STREAMS = 4096;
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
/** liblsl up to 1.13 ignores an empty query. An outlet leaves its own address empty. */
const ANY_OUTLET = "v4address=''";
const BROADCAST = "255.255.255.255";

/** Returns true if it has all that it was looking for. */
export type OnStreams = (streams: FoundStream[]) => boolean;

/** For diagnosis. */
export interface ResolverTrace {
  /** `route` names the address, and the adapter if one was chosen. */
  onSent?(route: string, error: Error | null): void;
  onRefused?(address: string, fault: string): void;
  /** Also hear the streams of other sessions. */
  allSessions?: boolean;
}

/** Asks for streams until it is stopped. */
class Resolver {
  private readonly queryId = String(randomInt(2 ** 47));
  private readonly heard = new Map<string, { stream: FoundStream; seconds: number }>();
  private readonly peers = new Set([LOOPBACK]);
  /** The sum of its pauses, so that a stall of ours makes no stream vanish. */
  private ageSeconds = 0;
  private sweptSeconds = 0;
  private lastPortInUse = 0;
  private isContent = false;
  private hasChanged = false;

  constructor(
    private readonly config: LslConfig,
    private readonly onChange: OnStreams,
    private readonly trace: ResolverTrace,
    private readonly signal: AbortSignal,
  ) {}

  async run(query: string): Promise<void> {
    const socket = await this.open();
    const ownSession = fieldEquals("session_id", this.config.sessionId);
    const session = this.trace.allSessions ? `(${ownSession} or ${ANY_OUTLET})` : ownSession;
    const predicate = query ? `${session} and (${query})` : session;
    const message = Buffer.from(renderQuery(predicate, socket.address().port, this.queryId));
    for (let pauseSeconds = FIRST_WAVE_SECONDS; !this.signal.aborted;) {
      this.forgetSilent();
      await this.askSharedPort(socket, message);
      this.sweep(socket, message);
      await sleep(
        pauseSeconds < STEADY_WAVE_SECONDS ? hostClock : onTicks(hostClock),
        pauseSeconds,
        this.signal,
      );
      this.ageSeconds += pauseSeconds;
      const longestSeconds = this.isContent ? CONTENT_WAVE_SECONDS : STEADY_WAVE_SECONDS;
      pauseSeconds = Math.min(pauseSeconds * 2, longestSeconds);
    }
    socket.close();
  }

  private async open(): Promise<Socket> {
    const { config } = this;
    // Firewalls are opened for LSL's range, so answers from other hosts must come to a port in it.
    const socket = await (isConfined(config)
      ? bindFirstFree([0], (port) => bindUdp(port, LOOPBACK))
      : bindFirstFree([...portsInRange(config).reverse(), 0], (port) =>
          bindUdp(port, ANY_ADDRESS),
        ));
    socket.setBroadcast(true);
    socket.setMulticastTTL(config.ttl);
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    socket.on("message", (bytes, { address }) => this.hear(decodeNarrow(bytes), address));
    for (const peer of config.knownPeers) {
      if (isIPv4(peer)) this.peers.add(peer);
      else {
        lookup(peer, 4).then(
          ({ address }) => this.peers.add(address),
          (error: Error) => this.trace.onSent?.(peer, error),
        );
      }
    }
    return socket;
  }

  private async askSharedPort(socket: Socket, message: Buffer): Promise<void> {
    const { config, trace } = this;
    const send = (address: string, route = address) =>
      new Promise<void>((resolve) =>
        socket.send(message, config.multicastPort, address, (error) =>
          resolve(trace.onSent?.(route, error)),
        ),
      );
    const addresses = config.queryAddresses.filter((address) => isIPv4(address));
    const plain = addresses.filter((address) => !isMulticast(address) && address !== BROADCAST);
    if (process.platform === "linux") plain.push(LOOPBACK_BROADCAST);
    await Promise.all([...new Set([...plain, ...this.peers])].map((address) => send(address)));
    if (addresses.every(isLoopback)) return;
    // Left to itself, the system would use only the adapter of the default route.
    for (const adapter of adapters(config)) {
      try {
        socket.setMulticastInterface(adapter.address);
      } catch {
        continue; // It has just gone down.
      }
      const targets = addresses.filter(isMulticast);
      if (addresses.includes(BROADCAST) && !isLoopback(adapter.address)) {
        targets.push(adapter.broadcast);
      }
      await Promise.all(targets.map((address) => send(address, `${address} on ${adapter.name}`)));
    }
    if (addresses.includes(BROADCAST) && config.interfaces.length === 0) await send(BROADCAST);
  }

  /** This machine is always swept: that finds its outlets even with no network attached. */
  private sweep(socket: Socket, message: Buffer): void {
    const { ageSeconds } = this;
    const { eagerSeconds, everySeconds } = FULL_SWEEPS[this.isContent ? "content" : "searching"];
    const isFull = ageSeconds < eagerSeconds || ageSeconds - this.sweptSeconds >= everySeconds;
    if (isFull) this.sweptSeconds = ageSeconds;
    const lastPort = isFull ? Infinity : this.lastPortInUse + PORTS_PAST_THE_LAST;
    const ports = portsInRange(this.config).filter((port) => port <= lastPort);
    for (const peer of this.peers) for (const port of ports) socket.send(message, port, peer);
  }

  private hear(text: string, address: string): void {
    const lineEnd = text.indexOf("\n");
    if (text.slice(0, lineEnd).trim() !== this.queryId) return;
    const xml = text.slice(lineEnd + 1);
    const uid = /<uid>([^<]*)</.exec(xml)?.[1] ?? "";
    const known = this.heard.get(uid);
    if (known) known.seconds = this.ageSeconds;
    if (known || this.heard.size >= MAX_STREAMS) return;
    try {
      const header = parseAnnouncement(xml);
      if (!this.trace.allSessions && header.sessionId !== this.config.sessionId) return;
      this.heard.set(uid, { stream: { header, address }, seconds: this.ageSeconds });
      const { servicePort } = portsOf(header)!;
      if (portsInRange(this.config).includes(servicePort)) {
        this.lastPortInUse = Math.max(this.lastPortInUse, servicePort);
      }
      this.noteChange();
    } catch (error) {
      this.trace.onRefused?.(address, messageOf(error));
    }
  }

  private forgetSilent(): void {
    for (const [uid, { seconds }] of this.heard) {
      if (this.ageSeconds - seconds <= FORGET_AFTER_SECONDS) continue;
      this.heard.delete(uid);
      this.noteChange();
    }
  }

  /** Answers that came together are reported together. */
  private noteChange(): void {
    if (this.hasChanged) return;
    this.hasChanged = true;
    setImmediate(() => {
      this.hasChanged = false;
      if (this.signal.aborted) return;
      this.isContent = this.onChange([...this.heard.values()].map(({ stream }) => stream));
    });
  }
}

export function watchStreams(
  config: LslConfig,
  query: string,
  onChange: OnStreams,
  trace: ResolverTrace = {},
): Cancel {
  const stopped = new AbortController();
  const keepRunning = async (): Promise<void> => {
    while (!stopped.signal.aborted) {
      // Running out of sockets for a while must not end a recording.
      await new Resolver(config, onChange, trace, stopped.signal)
        .run(query)
        .catch((error: Error) => {
          trace.onSent?.("any address", error);
          return sleep(hostClock, STEADY_WAVE_SECONDS, stopped.signal);
        });
    }
  };
  void keepRunning();
  return () => stopped.abort();
}
