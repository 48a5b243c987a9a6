import { connect, type OnReadOpts, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { hostClock, type Cancel } from "../../clock.js";
import { codeOf, messageOf } from "../../errors.js";
import type { StreamHeader } from "../../stream/header.js";
import { MAX_XML_BYTES } from "../../stream/xml.js";
import { decodeNarrow } from "../../text/decode.js";
import { atNextTick } from "../../ticks.js";
import { type Link, type LinkEvents, type LinkFault } from "../backend.js";
import type { FoundStream } from "../transport.js";
import { ClockProbe } from "./clock-probe.js";
import { Feed } from "./feed.js";
import {
  FULL_INFO_REQUEST,
  PORT_TAKEN,
  parseAnnouncement,
  endpointOf,
  renderFeedRequest,
  type Endpoint,
} from "./messages.js";
import { ReadPacer } from "./read-pacer.js";

const CONNECT_TIMEOUT_MS = 4000;
const HANDSHAKE_TIMEOUT_MS = 15_000;
/** A cut link is given up about 10 s after this. Until then it resumes with nothing lost. */
const KEEP_ALIVE_MS = 30_000;
const CLOCK_ROUND_SECONDS = 2;
const DRAIN_SECONDS = 0.5;

const SENDER_CLOSED = "the sender closed the stream";
const SOCKET_FAULTS: Record<string, string> = {
  ECONNREFUSED: "its data port refuses connections: the sender has gone, or a firewall blocks it",
  ECONNRESET: "the sender interrupted the connection",
  ETIMEDOUT: "the network to the sender is down",
  EHOSTUNREACH: "the sender's computer cannot be reached",
  ENETUNREACH: "the sender's network cannot be reached",
};
/** These come from the sender's computer. After any other error, the sender may still be running. */
const ANSWERS = new Set(["ECONNREFUSED", "ECONNRESET", "EPIPE"]);

interface FeedOptions {
  /** With 0 the outlet sends only its test samples, and sees no consumer. */
  maxBufferSamples: number;
  batchSeconds?: number;
}

/** One connection to one outlet: its full header, then its samples and its clock. */
export class WireLink implements Link {
  private readonly endpoint: Endpoint;
  private readonly headerSocket: Socket;
  private readonly feedSocket: Socket;
  private header: StreamHeader;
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
    options: FeedOptions,
  ) {
    this.endpoint = endpointOf(stream);
    if (options.batchSeconds) this.pacer = new ReadPacer(options.batchSeconds);
    this.header = stream.header;
    const place = `${this.endpoint.address} on port ${this.endpoint.dataPort}`;
    this.endAfter(
      CONNECT_TIMEOUT_MS,
      `${place} does not answer: a firewall or VPN may block it`,
      "unanswered",
    );
    // An outlet keeps nothing for an inlet until it asks for samples, so that request goes first.
    // What arrives before the header waits in the socket.
    this.feedSocket = this.openFeed(options.maxBufferSamples).pause();
    this.feedSocket.on("connect", () => {
      this.endAfter(HANDSHAKE_TIMEOUT_MS, `${place} sends no answer`);
    });
    this.headerSocket = this.fetchHeader();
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
    const socket = connect({ host: this.endpoint.address, port: this.endpoint.dataPort, onread });
    socket.on("error", (error) => {
      const code = codeOf(error) ?? "";
      this.end(SOCKET_FAULTS[code] ?? error.message, ANSWERS.has(code) ? undefined : "unanswered");
    });
    socket.on("end", onClosed);
    socket.write(request);
    return socket;
  }

  private endAfter(delayMs: number, reason: string, fault?: LinkFault): void {
    clearTimeout(this.deadline);
    this.deadline = setTimeout(() => this.end(reason, fault), delayMs);
  }

  private fetchHeader(): Socket {
    const parts: Buffer[] = [];
    let length = 0;
    const socket = this.open(FULL_INFO_REQUEST, () => {
      socket.destroy();
      if (length === 0) return this.end(SENDER_CLOSED);
      const announced = this.header;
      try {
        this.header = parseAnnouncement(decodeNarrow(Buffer.concat(parts)));
      } catch (error) {
        return this.refuse(`its header is unusable: ${messageOf(error)}`);
      }
      const keys = ["uid", "format", "channelCount"] as const;
      if (keys.every((key) => this.header[key] === announced[key])) this.resume();
      else this.end(PORT_TAKEN);
    });
    return socket.on("data", (part) => {
      parts.push(part);
      length += part.length;
      if (length > MAX_XML_BYTES) {
        this.refuse(`its header is over the limit of ${MAX_XML_BYTES} bytes`);
      }
    });
  }

  private openFeed(maxBufferSamples: number): Socket {
    const onReady = (): void => {
      clearTimeout(this.deadline);
      this.isStreaming = true;
      this.probe = new ClockProbe(this.endpoint.address, this.endpoint.servicePort);
      this.events.onConnected(this.header);
      this.measureClock();
    };
    const feed = new Feed(this.header, onReady, (samples) => {
      this.pacer?.noteStamp(samples.stampsSeconds.at(-1)!);
      this.events.onSamples(samples);
    });
    const callback = (byteCount: number, space: Uint8Array): boolean => {
      this.reads++;
      feed.commit(byteCount);
      if (feed.fault) this.refuse(feed.fault);
      const { pacer } = this;
      if (!pacer || !this.isStreaming || byteCount === space.length) return true;
      if (!pacer.mayPause(byteCount, hostClock.nowSeconds())) return true;
      // Until the tick the system gathers what arrives, and does not wake us for each packet.
      this.cancelResume = atNextTick(pacer.batchSeconds, this.resume);
      return false;
    };
    const onClosed = (): void => {
      feed.end();
      if (feed.fault) this.refuse(feed.fault);
      else this.end(SENDER_CLOSED);
    };
    const request = renderFeedRequest(this.header, maxBufferSamples);
    const socket = this.open(request, onClosed, { buffer: () => feed.space(), callback });
    return socket.setKeepAlive(true, KEEP_ALIVE_MS);
  }

  private readonly resume = (): void => void this.feedSocket.resume();

  private readonly measureClock = (): void => {
    this.probe?.measure((offset) => {
      if (this.hasEnded) return;
      if (offset) this.pacer?.noteOffset(offset.offsetSeconds);
      this.cancelClockRound = atNextTick(CLOCK_ROUND_SECONDS, this.measureClock);
      this.events.onClockRound(offset);
    });
  };

  private refuse(reason: string): void {
    this.end(reason, reason === PORT_TAKEN ? undefined : "unreadable");
  }

  private end(reason?: string, fault?: LinkFault): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.isStreaming = false;
    clearTimeout(this.deadline);
    this.cancelResume?.();
    this.cancelClockRound?.();
    this.probe?.close();
    this.probe = undefined;
    this.headerSocket.destroy();
    this.feedSocket.destroy();
    if (reason !== undefined) this.events.onEnded(reason, fault);
  }
}
