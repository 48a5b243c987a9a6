import { sleep, type Cancel } from "../clock.js";
import type { StreamHeader } from "../stream/header.js";
import { type Backend, type Link, type LinkFault } from "./backend.js";
import { Succession, sameSourceQuery } from "./succession.js";
import type {
  ClockOffset,
  FoundStream,
  Inlet,
  InletListener,
  InletOptions,
  InletStats,
} from "./transport.js";

/** Clock rounds in a row with neither an answer nor a sample, before a sender counts as lost. */
const SILENT_ROUNDS = 2;
/** A program may open its new outlet just before it closes the old one. */
const HANDOVER_SECONDS = 1;
/** Lets all who answer one query be heard before one is chosen. */
const SETTLE_SECONDS = 0.03;
const FIRST_RETRY_SECONDS = 0.25;
const LAST_RETRY_SECONDS = 4;
const MAX_REASONS = 16;

/** Follows one source from outlet to outlet. */
export class RecoveringInlet implements Inlet {
  private readonly counts: InletStats = {
    state: "connecting",
    receivedSamples: 0,
    overflowSamples: 0,
  };
  private readonly closing = new AbortController();
  private closed?: Promise<void>;
  private readonly succession: Succession;
  /** The outlets that it has left, and the one that it follows. */
  readonly uids = new Set<string>();
  private link?: Link;
  /** Set while a link has been through its handshake. */
  private header?: StreamHeader;
  private aliveSeconds: number;
  private answersProbes = false;
  private silentRounds = 0;
  private retrySeconds = FIRST_RETRY_SECONDS;
  /** Those given since it was last connected, so that retries do not repeat them. */
  private readonly reasons = new Set<string>();
  private stopSearch?: Cancel;

  /** `isTaken` tells whether the inlet of another source follows the outlet with that uid. */
  constructor(
    private readonly backend: Backend,
    private stream: FoundStream,
    private readonly listener: InletListener,
    private readonly options: InletOptions,
    private readonly isTaken: (uid: string) => boolean,
  ) {
    this.succession = new Succession(backend, this.closing.signal);
    this.aliveSeconds = backend.clock.nowSeconds();
    this.uids.add(stream.header.uid);
    this.connect(stream);
  }

  stats(): InletStats {
    return { ...this.counts };
  }

  close(): Promise<void> {
    return (this.closed ??= this.disconnect());
  }

  private async disconnect(): Promise<void> {
    this.closing.abort();
    this.stopSearch?.();
    await this.link?.close();
    this.counts.state = "closed";
  }

  private connect(stream: FoundStream): void {
    const startedSeconds = this.backend.clock.nowSeconds();
    this.stream = stream;
    this.header = undefined;
    this.answersProbes = false;
    this.link = this.backend.connect(
      stream,
      {
        onConnected: (header) => {
          this.header = header;
          this.aliveSeconds = startedSeconds;
          this.noteLife();
        },
        onSamples: (samples) => {
          this.noteLife();
          this.retrySeconds = FIRST_RETRY_SECONDS;
          this.counts.receivedSamples += samples.stampsSeconds.length;
          this.listener.onSamples(samples);
        },
        onClockRound: (offset) => this.noteClockRound(offset),
        onOverflow: (droppedSamples) => {
          this.counts.overflowSamples += droppedSamples;
          this.listener.onOverflow?.(droppedSamples);
        },
        onEnded: (reason, fault) => {
          this.link = this.header = undefined;
          this.lose(reason, fault);
        },
      },
      this.options,
    );
  }

  private noteLife(): void {
    this.silentRounds = 0;
    if (this.counts.state === "connected" || !this.header) return;
    this.counts.state = "connected";
    this.reasons.clear();
    this.stopSearch?.();
    this.stopSearch = undefined;
    this.listener.onConnected?.(this.header);
  }

  private noteClockRound(offset: ClockOffset | undefined): void {
    if (offset) {
      const answeredSeconds = offset.senderSeconds + offset.offsetSeconds;
      this.aliveSeconds = Math.max(this.aliveSeconds, answeredSeconds - HANDOVER_SECONDS);
      this.answersProbes = true;
      this.noteLife();
      this.listener.onClockOffset?.(offset);
    } else if (this.answersProbes && ++this.silentRounds === SILENT_ROUNDS) {
      // The link stays open: if the network comes back, TCP delivers all that was sent meanwhile.
      this.lose("the sender does not answer", "unanswered");
    }
  }

  private lose(reason: string, fault?: LinkFault): void {
    if (this.closing.signal.aborted) return;
    this.counts.state = "lost";
    this.stopSearch ??= this.search();
    if (this.reasons.has(reason) || this.reasons.size >= MAX_REASONS) return;
    this.reasons.add(reason);
    if (fault === "unreadable") this.listener.onUnreadable?.(reason);
    this.listener.onLost?.(reason, fault === "unanswered");
  }

  private search(): Cancel {
    const { clock } = this.backend;
    const ended = new AbortController();
    let found: FoundStream[] = [];
    const stopWatching = this.backend.watch(sameSourceQuery(this.stream.header), (streams) => {
      found = streams;
    });
    const keepTrying = async (): Promise<void> => {
      let retryAtSeconds = clock.nowSeconds() + this.retrySeconds;
      while (!ended.signal.aborted) {
        const seen = found;
        await sleep(clock, SETTLE_SECONDS, ended.signal);
        if (seen !== found) continue;
        const successor = await this.successorAmong(found);
        if (ended.signal.aborted) return;
        if (successor) await this.moveTo(successor);
        else if (!this.link && clock.nowSeconds() >= retryAtSeconds) {
          const { uid } = this.stream.header;
          this.connect(found.find(({ header }) => header.uid === uid) ?? this.stream);
          this.retrySeconds = Math.min(this.retrySeconds * 2, LAST_RETRY_SECONDS);
          retryAtSeconds = clock.nowSeconds() + this.retrySeconds;
        }
      }
    };
    void keepTrying();
    return () => {
      ended.abort();
      stopWatching();
    };
  }

  private async successorAmong(found: readonly FoundStream[]): Promise<FoundStream | undefined> {
    const others = found.filter(({ header }) => !this.uids.has(header.uid));
    const candidates = (
      await this.succession.candidates(this.stream.header, this.aliveSeconds, others)
    ).filter(({ header }) => !this.isTaken(header.uid));
    if (candidates.length < 2) return candidates[0];
    if (this.counts.state === "lost") {
      this.lose(`${candidates.length} new outlets have its name and source id: close all but one`);
    }
    return undefined;
  }

  private async moveTo(successor: FoundStream): Promise<void> {
    this.uids.add(successor.header.uid);
    this.stream = successor;
    this.header = undefined;
    await this.link?.close();
    if (!this.closing.signal.aborted) this.connect(successor);
  }
}
