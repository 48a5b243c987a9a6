import { connect, type OnReadOpts, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { hostClock, type Cancel } from "../../clock.js";
import { codeOf, messageOf } from "../../errors.js";
import type { StreamHeader } from "../../stream/header.js";
import { MAX_XML_BYTES } from "../../stream/xml.js";
import { decodeNarrow } from "../../text/decode.js";
import { atNextTick } from "../../ticks.js";
import { bufferSamples, type Link, type LinkEvents } from "../backend.js";
import type { FoundStream, InletOptions } from "../transport.js";
import { ArchiveReader } from "./archive-reader.js";
import { ClockProbe } from "./clock-probe.js";
import { FeedReader } from "./feed-reader.js";
import {
  FULL_INFO_REQUEST,
  parseAnnouncement,
  portsOf,
  renderFeedRequest,
  speaksLegacy,
  type Ports,
} from "./messages.js";
import { ReadPacer } from "./read-pacer.js";
import { LOOPBACK } from "./sockets.js";

const CONNECT_TIMEOUT_MS = 4000;
const HANDSHAKE_TIMEOUT_MS = 15_000;
/** A cut link is given up about 10 s after this. Until then it resumes with nothing lost. */
const KEEP_ALIVE_MS = 30_000;
const CLOCK_ROUND_SECONDS = 2;
const DRAIN_SECONDS = 0.5;

const SOCKET_FAULTS: Record<string, string> = {
  ECONNREFUSED: "its data port refuses connections: the sender has gone, or a firewall blocks it",
  ECONNRESET: "the sender broke off the connection",
  ETIMEDOUT: "the network to the sender is down",
  EHOSTUNREACH: "the sender's computer cannot be reached",
  ENETUNREACH: "the sender's network cannot be reached",
};

/** One connection to one outlet: its full header, then its samples and its clock. */
export class WireLink implements Link {
  private readonly address: string;
  private readonly ports: Ports;
  private socket!: Socket;
  private probe?: ClockProbe;
  private deadline?: NodeJS.Timeout;
  private pacer?: ReadPacer;
  private cancelResume?: Cancel;
  private cancelClockRound?: Cancel;
  private reads = 0;
  private isStreaming = false;
  private hasEnded = false;

  constructor(
    stream: FoundStream,
    private readonly events: LinkEvents,
    private readonly options: InletOptions,
  ) {
    const ports = portsOf(stream.header);
    if (!ports) throw new TypeError(`"${stream.header.name}" was not found by discovery.`);
    this.ports = ports;
    this.address = stream.address ?? LOOPBACK;
    if (options.batchSeconds) this.pacer = new ReadPacer(options.batchSeconds);
    this.fetchHeader(stream.header);
  }

  async close(): Promise<void> {
    this.cancelResume?.();
    this.pacer = undefined;
    const deadlineSeconds = hostClock.nowSeconds() + DRAIN_SECONDS;
    for (let reads = -1; this.isStreaming && !this.hasEnded && reads !== this.reads;) {
      if (hostClock.nowSeconds() > deadlineSeconds) break;
      reads = this.reads;
      this.resume();
      // Between two turns, the event loop polls its sockets.
      await nextTurn();
      await nextTurn();
    }
    this.end();
  }

  private open(request: string, onClosed: () => void, onread?: OnReadOpts): Socket {
    const { address: host, ports } = this;
    const socket = (this.socket = connect({ host, port: ports.dataPort, onread }));
    const place = `${host}:${ports.dataPort}`;
    this.endAfter(CONNECT_TIMEOUT_MS, `${place} does not answer: a firewall or VPN may block it`);
    socket.on("connect", () => this.endAfter(HANDSHAKE_TIMEOUT_MS, `${place} sends no answer`));
    socket.on("error", (error) => {
      if (socket === this.socket) this.end(SOCKET_FAULTS[codeOf(error) ?? ""] ?? error.message);
    });
    socket.on("end", onClosed);
    socket.write(request);
    return socket;
  }

  private endAfter(delayMs: number, reason: string): void {
    clearTimeout(this.deadline);
    this.deadline = setTimeout(() => this.end(reason), delayMs);
  }

  private fetchHeader(announced: StreamHeader): void {
    const parts: Buffer[] = [];
    let length = 0;
    const socket = this.open(FULL_INFO_REQUEST, () => {
      socket.destroy();
      let header: StreamHeader;
      try {
        header = parseAnnouncement(decodeNarrow(Buffer.concat(parts)));
      } catch (error) {
        return this.end(`its header is unusable: ${messageOf(error)}`);
      }
      const keys = ["uid", "format", "channelCount"] as const;
      if (keys.every((key) => header[key] === announced[key])) this.openFeed(header);
      else this.end("another stream has taken its port");
    });
    socket.on("data", (part) => {
      parts.push(part);
      length += part.length;
      if (length > MAX_XML_BYTES)
        this.end(`its header is over the limit of ${MAX_XML_BYTES} bytes`);
    });
  }

  private openFeed(header: StreamHeader): void {
    const onReady = (): void => {
      clearTimeout(this.deadline);
      this.isStreaming = true;
      this.probe = new ClockProbe(this.address, this.ports.servicePort);
      this.events.onConnected(header);
      this.measureClock();
    };
    const samplesReader = new FeedReader(header, onReady, (samples) => {
      this.pacer?.noteStamp(samples.stampsSeconds.at(-1)!);
      this.events.onSamples(samples);
    });
    const reader = speaksLegacy(header) ? new ArchiveReader(header, samplesReader) : samplesReader;
    const callback = (byteCount: number, space: Uint8Array): boolean => {
      this.reads++;
      reader.commit(byteCount);
      if (reader.fault) this.end(reader.fault);
      const { pacer } = this;
      if (!pacer || !this.isStreaming || byteCount === space.length) return true;
      if (!pacer.mayPause(byteCount, hostClock.nowSeconds())) return true;
      // Until the tick the system gathers what arrives, and does not wake us for each packet.
      this.cancelResume = atNextTick(pacer.batchSeconds, this.resume);
      return false;
    };
    const request = renderFeedRequest(header, bufferSamples(header, this.options));
    const onClosed = () => this.end("the sender closed the stream");
    this.open(request, onClosed, { buffer: () => reader.space(), callback });
    this.socket.setKeepAlive(true, KEEP_ALIVE_MS);
  }

  private readonly resume = (): void => void this.socket.resume();

  private readonly measureClock = (): void => {
    this.probe?.measure((offset) => {
      if (this.hasEnded) return;
      if (offset) this.pacer?.noteOffset(offset.offsetSeconds);
      this.cancelClockRound = atNextTick(CLOCK_ROUND_SECONDS, this.measureClock);
      this.events.onClockRound(offset);
    });
  };

  private end(reason?: string): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.isStreaming = false;
    clearTimeout(this.deadline);
    this.cancelResume?.();
    this.cancelClockRound?.();
    this.probe?.close();
    this.probe = undefined;
    this.socket.destroy();
    if (reason !== undefined) this.events.onEnded(reason);
  }
}
