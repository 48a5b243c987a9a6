import { sleep, type Cancel, type Clock } from "../../core/clock.js";
import { isAlike } from "../../core/lsl/succession.js";
import type { FoundStream } from "../../core/lsl/transport.js";
import { CONNECT_SECONDS } from "./health.js";
import type { Want } from "./selection.js";
import { Track, type TrackContext } from "./track.js";

/** How long a query is given to be answered by all that match it. */
const ANSWER_SECONDS = 0.7;
/** How long the inlet of a lost stream gets to take a look-alike as its own return. */
const SUCCESSION_SECONDS = 1.5;
const CLOSE_SECONDS = 0.6;

/** Keeps one track for each outlet that the selection matches, whenever it appears. */
export class Roster {
  readonly tracks: Track[] = [];
  private readonly clock: Clock;
  private readonly context: TrackContext;
  private readonly startedSeconds: number;
  private readonly present = new Map<Want, readonly FoundStream[]>();
  private readonly matchedUids = new Map<Want, Set<string>>();
  private readonly heldBack = new Map<string, number>();
  private readonly watches: Cancel[];

  constructor(
    private readonly wants: readonly Want[],
    context: Omit<TrackContext, "isTaken">,
  ) {
    const { transport } = context.options;
    const isTaken = (uid: string, asker: Track) =>
      this.tracks.some((track) => track !== asker && track.uids.has(uid));
    this.context = { ...context, isTaken };
    this.clock = transport.clock;
    this.startedSeconds = this.clock.nowSeconds();
    for (const want of wants) this.matchedUids.set(want, new Set());
    this.watches = wants.map((want) =>
      transport.watch(want.query, (streams) => this.update(want, streams)),
    );
  }

  matches(want: Want, track: Track): boolean {
    return [...track.uids].some((uid) => this.matchedUids.get(want)?.has(uid));
  }

  missing(): string[] {
    const connected = this.tracks.filter((track) => track.hasConnected);
    return this.wants
      .filter((want) => !connected.some((track) => this.matches(want, track)))
      .map(({ label }) => label);
  }

  /** Streams that were found, and whose data connection is long overdue. */
  unreachable(): string[] {
    const nowSeconds = this.clock.nowSeconds();
    return this.tracks
      .filter((track) => !track.hasConnected && nowSeconds - track.foundSeconds > CONNECT_SECONDS)
      .map(({ header }) => header.name);
  }

  /** A stream that matches a query and will not connect holds nobody up for long. */
  isComplete(): boolean {
    const nowSeconds = this.clock.nowSeconds();
    const allAnswered =
      this.wants.every(({ isSingle }) => isSingle) ||
      nowSeconds - this.startedSeconds >= ANSWER_SECONDS;
    const allConnected = this.tracks.every(
      (track) => track.hasConnected || nowSeconds - track.foundSeconds > CONNECT_SECONDS,
    );
    return allAnswered && allConnected && this.missing().length === 0;
  }

  /** To be called a few times a second. */
  check(): void {
    for (const track of this.tracks) track.health.check();
    if (this.heldBack.size === 0) return;
    for (const [want, streams] of this.present) this.update(want, streams);
  }

  stopLooking(): void {
    for (const cancel of this.watches.splice(0)) cancel();
  }

  /** Ends in time whatever the senders do. */
  async close(): Promise<void> {
    const closed = new AbortController();
    void Promise.allSettled(this.tracks.map((track) => track.close())).then(() => closed.abort());
    await sleep(this.clock, CLOSE_SECONDS, closed.signal);
    for (const track of this.tracks) track.detach();
  }

  private update(want: Want, streams: readonly FoundStream[]): void {
    const before = this.present.get(want) ?? [];
    this.present.set(want, streams);
    for (const found of streams) {
      const { uid } = found.header;
      this.matchedUids.get(want)!.add(uid);
      const known = this.tracks.find((track) => track.uids.has(uid));
      if (!known) this.admit(want, found);
      else this.heldBack.delete(uid);
      const hasReturned = !before.some(({ header }) => header.uid === uid);
      if (known?.header.uid === uid && hasReturned) known.follow(found);
    }
  }

  private admit(want: Want, found: FoundStream): void {
    const { header } = found;
    const nowSeconds = this.clock.nowSeconds();
    const mayBeReturn = this.tracks.some(
      (track) =>
        track.health.state !== "recording" && track.hasConnected && isAlike(track.header, header),
    );
    if (!this.heldBack.has(header.uid)) this.heldBack.set(header.uid, nowSeconds);
    if (mayBeReturn && nowSeconds - this.heldBack.get(header.uid)! < SUCCESSION_SECONDS) return;
    this.heldBack.delete(header.uid);
    this.tracks.push(new Track(this.context.store.newStreamId(), found, this.context));
    const namesakes = this.tracks.filter((track) => this.matches(want, track));
    if (want.isSingle && namesakes.length > 1) {
      const list = namesakes.map(({ id, health }) => `#${id} ${health.label}`).join(", ");
      const text = `${namesakes.length} streams match "${want.label}", and each is recorded: ${list}. To pick one, use --query.`;
      this.context.notify({ level: "warning", text });
    }
  }
}
