import { randomInt } from "node:crypto";
import type { RemoteInfo } from "node:dgram";
import { hostClock, sleep, type Cancel } from "../../clock.js";
import { messageOf } from "../../errors.js";
import { isLoopback } from "../../network.js";
import { decodeNarrow } from "../../text/decode.js";
import { onTicks } from "../../ticks.js";
import { familyOf, type LslConfig } from "../config.js";
import { fieldEquals } from "../query.js";
import type { FoundStream } from "../transport.js";
import { FreePorts } from "./free-ports.js";
import { parseAnnouncement, portsOf, renderProbe, renderQuery } from "./messages.js";
import { QuerySender, type OnSent } from "./query-sender.js";
import { portsInRange } from "./sockets.js";

/**
 * A wave asks once by every route. What an outlet sends before it is found is lost, so a wave is
 * spread over steps: that takes no more packets, and one of them is always about to leave.
 */
const PACES = {
  /** Something that was asked for is not there yet. */
  missing: { waveSeconds: 0.5, steps: 8 },
  /** More streams may match. This lasts a whole recording, so its steps use wake-ups that a recorder has anyway. */
  open: { waveSeconds: 1.5, steps: 6 },
  /** Every stream that was named is there, and the watch must cost next to nothing. */
  complete: { waveSeconds: 1, steps: 1 },
};
export type SearchState = keyof typeof PACES;
/** The first waves come in quick succession, in case a packet is lost. */
const FIRST_WAVES_SECONDS = [0.05, 0.1, 0.2, 0.4];
/** Asking each port of the range is the costly part, so most waves end soon after the last in use. */
const FULL_SWEEP_WAVES = 8;
const PORTS_PAST_THE_LAST = 8;
const FORGET_AFTER_SECONDS = 5;
const MAX_STREAMS = 4096;
/** liblsl up to 1.13 ignores an empty query. An outlet leaves its own address empty. */
const ANY_OUTLET = "v4address=''";
/** Every outlet answers a clock probe, whatever its session, and starts its answer with a space. */
const PROBE = Buffer.from(renderProbe(0, 0));
const SPACE = 0x20;

export type OnStreams = (streams: FoundStream[]) => SearchState;

/** For diagnosis. */
interface ResolverTrace {
  onSent?: OnSent;
  onRefused?(address: string, fault: string): void;
  /** Also hear the streams of other sessions. */
  allSessions?: boolean;
}

/** Asks for streams until it is stopped. */
class Resolver {
  private readonly queryId = String(randomInt(2 ** 47));
  private readonly heard = new Map<string, { stream: FoundStream; seconds: number }>();
  private readonly ports: number[];
  private readonly freePorts: FreePorts;
  private sender!: QuerySender;
  /** Cheaper than `sleep`, which would add and remove a listener at every step. */
  private endPause?: () => void;
  /** The sum of its pauses, so that a stall of ours makes no stream vanish. */
  private ageSeconds = 0;
  private lastPortInUse: number;
  private state: SearchState = "missing";
  private hasChanged = false;

  constructor(
    private readonly config: LslConfig,
    private readonly onChange: OnStreams,
    private readonly trace: ResolverTrace,
    private readonly signal: AbortSignal,
  ) {
    this.ports = portsInRange(config);
    this.lastPortInUse = config.basePort - 1;
    this.freePorts = new FreePorts(this.ports, (port) =>
      this.sender.send(this.sender.loopback, port, PROBE),
    );
  }

  async run(query: string): Promise<void> {
    const ownSession = fieldEquals("session_id", this.config.sessionId);
    const session = this.trace.allSessions ? `(${ownSession} or ${ANY_OUTLET})` : ownSession;
    const predicate = query ? `${session} and (${query})` : session;
    this.sender = await QuerySender.open(
      this.config,
      (returnPort) => renderQuery(predicate, returnPort, this.queryId),
      (bytes, sender) => this.hear(bytes, sender),
      this.trace.onSent,
    );
    const stop = () => this.endPause?.();
    this.signal.addEventListener("abort", stop);
    try {
      for (let wave = 0; !this.signal.aborted; wave++) await this.runWave(wave);
    } finally {
      this.signal.removeEventListener("abort", stop);
      this.sender.close();
    }
  }

  private async runWave(wave: number): Promise<void> {
    const { sender, state, signal } = this;
    const firstSeconds = FIRST_WAVES_SECONDS[wave];
    const { waveSeconds, steps } = PACES[state];
    const stepSeconds = Math.min(waveSeconds / steps, firstSeconds ?? Infinity);
    const stepCount = Math.round((firstSeconds ?? waveSeconds) / stepSeconds);
    const clock = firstSeconds ? hostClock : onTicks(hostClock);
    const isFull = firstSeconds !== undefined || wave % FULL_SWEEP_WAVES === 0;
    const lastPort = isFull ? Infinity : this.lastPortInUse + PORTS_PAST_THE_LAST;
    this.forgetSilent();
    if (isFull || state === "missing") sender.readAdapters();
    await sender.askHosts(this.ports.filter((port) => port <= lastPort));
    for (let step = 0, asked = 0; step < stepCount && !signal.aborted; step++) {
      if (step > 0 && this.state !== "complete") this.freePorts.probeLowest(this.ageSeconds);
      const share = wave === 0 ? 1 : (step + 1) / stepCount;
      while (asked < sender.groups.length * share) await sender.askGroup(sender.groups[asked++]!);
      if (signal.aborted) return;
      await new Promise<void>((resolve) => {
        const cancel = clock.after(stepSeconds, resolve);
        this.endPause = () => (cancel(), resolve());
      });
      this.ageSeconds += stepSeconds;
    }
  }

  private hear(bytes: Buffer, { address, port }: RemoteInfo): void {
    const isProbeAnswer = bytes[0] === SPACE;
    if (!isProbeAnswer) this.hearAnswer(bytes, address);
    if (!isLoopback(address)) return;
    // An outlet that matches answers every wave. Any other is probed again now and then.
    const heldWaves = isProbeAnswer ? FULL_SWEEP_WAVES : 1;
    this.freePorts.noteHeld(port, this.ageSeconds + heldWaves * PACES[this.state].waveSeconds);
    if (!isProbeAnswer) return;
    this.sender.send(address, port);
    this.freePorts.probeNext(this.ageSeconds);
  }

  private hearAnswer(bytes: Buffer, address: string): void {
    const text = bytes.toString("latin1");
    const lineEnd = text.indexOf("\n");
    if (text.slice(0, lineEnd).trim() !== this.queryId) return;
    const uid = /<uid>([^<]*)</.exec(text)?.[1] ?? "";
    const known = this.heard.get(uid);
    if (known) {
      known.seconds = this.ageSeconds;
      // As liblsl does, prefer IPv4 where a stream answers over both.
      if (familyOf(address) < familyOf(known.stream.address!)) known.stream.address = address;
    }
    if (known || this.heard.size >= MAX_STREAMS) return;
    try {
      const header = parseAnnouncement(decodeNarrow(bytes.subarray(lineEnd + 1)));
      if (!this.trace.allSessions && header.sessionId !== this.config.sessionId) return;
      this.heard.set(uid, { stream: { header, address }, seconds: this.ageSeconds });
      const { servicePort } = portsOf(header, familyOf(address))!;
      if (this.ports.includes(servicePort)) {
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
      this.state = this.onChange([...this.heard.values()].map(({ stream }) => stream));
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
          return sleep(hostClock, PACES.missing.waveSeconds, stopped.signal);
        });
    }
  };
  void keepRunning();
  return () => stopped.abort();
}
