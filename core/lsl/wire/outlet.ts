import { randomUUID } from "node:crypto";
import type { RemoteInfo, Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, type Server, type Socket } from "node:net";
import { hostname } from "node:os";
import { hostClock } from "../../clock.js";
import { packSamples } from "../../formats/xdf/packing.js";
import {
  headerField,
  parseHeader,
  renderHeader,
  type StreamHeader,
  type StreamSpec,
} from "../../stream/header.js";
import type { SampleBlock } from "../../stream/samples.js";
import { element } from "../../stream/xml.js";
import { bufferSamples } from "../backend.js";
import { familyOf, type Family, type LslConfig } from "../config.js";
import { TAGS } from "../packing.js";
import { matchPlainQuery } from "../query.js";
import type { BufferOptions, Outlet, OutletStats } from "../transport.js";
import { archiveHead, toArchive } from "./archive.js";
import { Consumer } from "./consumer.js";
import {
  END_OF_HEAD,
  FULL_INFO_REQUEST,
  LEGACY_FEED_METHOD,
  MAX_HEAD_BYTES,
  answerFeedRequest,
  parseDatagram,
  testPattern,
  type Datagram,
} from "./messages.js";
import {
  admitter,
  bindAddress,
  bindFirstFree,
  bindUdp,
  ignore,
  openEachFamily,
  portsInRange,
} from "./sockets.js";
import type { XPathJudge } from "./xpath-judge.js";

const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 15_000;
const CLOSE_TIMEOUT_MS = 1500;
const REMEMBERED_QUERIES = 64;

async function listen(port: number, host: string): Promise<Server> {
  const server = createServer({ noDelay: true }).listen({
    port,
    host,
    exclusive: true,
    ipv6Only: familyOf(host) === 6,
  });
  await once(server, "listening");
  server.maxConnections = MAX_CONNECTIONS;
  return server.on("error", ignore);
}

/** What an outlet listens with, over one version of IP. */
interface Stack {
  server: Server;
  service: UdpSocket;
}

async function openStack(config: LslConfig, family: Family): Promise<Stack> {
  const ports = [...portsInRange(config), ...(config.allowRandomPorts ? [0] : [])];
  const address = bindAddress(config, family);
  const server = await bindFirstFree(ports, (port) => listen(port, address));
  try {
    return { server, service: await bindFirstFree(ports, (port) => bindUdp(port, address)) };
  } catch (error) {
    server.close();
    throw error;
  }
}

async function closeStack({ server, service }: Stack): Promise<void> {
  service.close();
  await new Promise((resolve) => server.close(resolve));
}

function addressFields(family: Family, stack: Stack | undefined) {
  return {
    [`v${family}address`]: "",
    [`v${family}data_port`]: stack ? (stack.server.address() as { port: number }).port : 0,
    [`v${family}service_port`]: stack?.service.address().port ?? 0,
  };
}

export class WireOutlet implements Outlet {
  readonly header: StreamHeader;
  private readonly shortXml: string;
  private readonly sockets = new Set<Socket>();
  /** Each with whether it speaks protocol 1.00. */
  private readonly consumers = new Map<Consumer, boolean>();
  private readonly verdicts = new Map<string, Promise<boolean | undefined>>();
  private readonly admits: (address: string | undefined) => boolean;
  private pushedSamples = 0;
  private overflowSamples = 0;
  private isClosing = false;

  static async open(
    spec: StreamSpec,
    options: BufferOptions,
    config: LslConfig,
    judge: XPathJudge,
  ): Promise<WireOutlet> {
    const stacks = await openEachFamily(config, (family) => openStack(config, family));
    try {
      return new WireOutlet(spec, config, stacks, bufferSamples(spec, options), judge);
    } catch (error) {
      await Promise.all([...stacks.values()].map(closeStack));
      throw error;
    }
  }

  private constructor(
    spec: StreamSpec,
    config: LslConfig,
    private readonly stacks: Map<Family, Stack>,
    private readonly maxBufferSamples: number,
    private readonly judge: XPathJudge,
  ) {
    const fields = {
      version: "1.100000000000000",
      created_at: hostClock.nowSeconds(),
      uid: randomUUID(),
      session_id: config.sessionId,
      hostname: hostname(),
      ...addressFields(4, stacks.get(4)),
      ...addressFields(6, stacks.get(6)),
    };
    this.header = parseHeader(renderHeader(spec, fields));
    this.shortXml = renderHeader({ ...spec, desc: element("desc", "") }, fields);
    this.admits = admitter(config);
    for (const { server, service } of stacks.values()) {
      server.on("connection", (socket) => this.accept(socket));
      service.on("message", (bytes, peer) => {
        const receivedSeconds = hostClock.nowSeconds();
        this.answer(parseDatagram(bytes), peer, receivedSeconds);
      });
    }
  }

  push(block: SampleBlock): void {
    const samples = block.stampsSeconds.length;
    this.pushedSamples += samples;
    if (this.consumers.size === 0) return;
    const bytes = packSamples(block, TAGS.wireStamped);
    for (const [consumer, isLegacy] of this.consumers) {
      consumer.send(isLegacy ? toArchive(bytes, this.header) : bytes, samples);
    }
  }

  stats(): OutletStats {
    const { pushedSamples, overflowSamples } = this;
    return { consumers: this.consumers.size, pushedSamples, overflowSamples };
  }

  async close(): Promise<void> {
    this.isClosing = true;
    const closed = Promise.all([...this.stacks.values()].map(closeStack));
    const cutOff = (): void => {
      for (const consumer of this.consumers.keys()) consumer.abandon();
      for (const socket of this.sockets) socket.destroy();
    };
    const deadline = setTimeout(cutOff, CLOSE_TIMEOUT_MS);
    if (this.consumers.size === 0) cutOff();
    for (const consumer of this.consumers.keys()) consumer.end();
    await closed;
    clearTimeout(deadline);
  }

  answer(datagram: Datagram | undefined, peer: RemoteInfo, receivedSeconds = 0): void {
    if (!datagram || !this.admits(peer.address) || peer.port === 0) return;
    const reply = (text: string, port: number): void => {
      const stack = this.stacks.get(familyOf(peer.address));
      if (!this.isClosing) stack?.service.send(text, port, peer.address);
    };
    if (datagram.kind === "probe") {
      const { waveId, sentText } = datagram;
      reply(` ${waveId} ${sentText} ${receivedSeconds} ${hostClock.nowSeconds()}`, peer.port);
    } else {
      void this.matches(datagram.query).then((matches) => {
        if (matches) reply(`${datagram.queryId}\r\n${this.shortXml}`, datagram.returnPort);
      });
    }
  }

  private matches(query: string): Promise<boolean | undefined> {
    const known = this.verdicts.get(query);
    if (known) return known;
    const plain = matchPlainQuery(query, (name) => headerField(this.header, name));
    const verdict =
      plain === undefined ? this.judge.matches(query, this.header.xml) : Promise.resolve(plain);
    if (this.verdicts.size >= REMEMBERED_QUERIES) this.verdicts.clear();
    this.verdicts.set(query, verdict);
    void verdict.then((matches) => matches === undefined && this.verdicts.delete(query));
    return verdict;
  }

  private accept(socket: Socket): void {
    socket.on("error", ignore);
    if (!this.admits(socket.remoteAddress)) return void socket.destroy();
    const deadline = setTimeout(() => socket.destroy(), REQUEST_TIMEOUT_MS);
    this.sockets.add(socket);
    socket.on("close", () => {
      clearTimeout(deadline);
      this.sockets.delete(socket);
    });
    let request = Buffer.alloc(0);
    const read = (part: Buffer): void => {
      request = Buffer.concat([request, part]);
      if (request.length > MAX_HEAD_BYTES || this.isClosing) return void socket.destroy();
      const outcome = this.serve(socket, request.toString());
      if (outcome === "feeding") clearTimeout(deadline);
      if (outcome !== "incomplete") socket.off("data", read);
    };
    socket.on("data", read);
  }

  private serve(socket: Socket, request: string): "incomplete" | "answered" | "feeding" {
    const [method, argument = "", rest] = request.split("\r\n", 3);
    if (request.startsWith(FULL_INFO_REQUEST)) socket.end(this.header.xml);
    else if (rest === undefined) return "incomplete";
    else if (method === "LSL:shortinfo") {
      void this.matches(argument).then((matches) => socket.end(matches ? this.shortXml : ""));
    } else if (method === LEGACY_FEED_METHOD) {
      socket.write(archiveHead(this.shortXml));
      socket.write(toArchive(testPattern(this.header), this.header));
      return this.feed(socket, parseInt(argument), true);
    } else if (!request.includes(END_OF_HEAD)) return "incomplete";
    else {
      const { answer, maxBufferSamples } = answerFeedRequest(request, this.header.uid);
      socket.write(answer);
      if (maxBufferSamples !== undefined) socket.write(testPattern(this.header));
      return this.feed(socket, maxBufferSamples ?? 0, false);
    }
    return "answered";
  }

  private feed(socket: Socket, wantedSamples: number, isLegacy: boolean): "answered" | "feeding" {
    if (!(wantedSamples > 0)) {
      socket.end();
      return "answered";
    }
    const limit = Math.min(wantedSamples, this.maxBufferSamples);
    const consumer = new Consumer(socket, limit, (dropped) => (this.overflowSamples += dropped));
    this.consumers.set(consumer, isLegacy);
    for (const event of ["end", "close"]) socket.on(event, () => this.consumers.delete(consumer));
    return "feeding";
  }
}
