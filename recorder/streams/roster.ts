import { sleep, type Cancel, type Clock } from "../../core/clock.js";
import { isAlike } from "../../core/lsl/succession.js";
import type { FoundStream } from "../../core/lsl/transport.js";
import { setting } from "../../core/setting-names.js";
import { CONNECT_SECONDS } from "./health.js";
import type { Selector } from "./selection.js";
import { Track, type TrackContext } from "./track.js";

/** How long a query is given to be answered by all that match it. */
const ANSWER_SECONDS = 0.7;
/** How long the inlet of a lost stream gets to take a look-alike as its own return. */
const SUCCESSION_SECONDS = 1.5;
const CLOSE_SECONDS = 0.6;
/** A sender that is stopped along with the recorder may end this much earlier. */
const ENDING_SECONDS = 1;

/** Keeps one track for each outlet that the selection matches, whenever it appears. */
export class Roster {
  readonly tracks: Track[] = [];
  private readonly clock: Clock;
  private readonly context: TrackContext;
  private readonly startedSeconds: number;
  private readonly present = new Map<Selector, readonly FoundStream[]>();
  private readonly matchedUids = new Map<Selector, Set<string>>();
  private readonly heldBack = new Map<string, number>();
  private readonly watches: Cancel[];

  constructor(
    private readonly selectors: readonly Selector[],
    context: Omit<TrackContext, "isTaken">,
  ) {
    const { transport } = context.options;
    const isTaken = (uid: string, asker: Track) =>
      this.tracks.some((track) => track !== asker && track.uids.has(uid));
    this.context = { ...context, isTaken };
    this.clock = transport.clock;
    this.startedSeconds = this.clock.nowSeconds();
    for (const selector of selectors) this.matchedUids.set(selector, new Set());
    this.watches = selectors.map((selector) =>
      transport.watch(selector.query, (streams) => this.update(selector, streams)),
    );
  }

  matches(selector: Selector, track: Track): boolean {
    return [...track.uids].some((uid) => this.matchedUids.get(selector)?.has(uid));
  }

  missing(): string[] {
    const connected = this.tracks.filter((track) => track.hasConnected);
    return this.selectors
      .filter(({ needs }) => needs !== "none")
      .filter((selector) => !connected.some((track) => this.matches(selector, track)))
      .map(({ label }) => label);
  }

  /** Streams that were found, and whose data connection is long overdue. */
  unreachable(): string[] {
    const nowSeconds = this.clock.nowSeconds();
    return this.tracks
      .filter((track) => !track.hasConnected && nowSeconds - track.foundSeconds > CONNECT_SECONDS)
      .map(({ header }) => header.name);
  }

  /** The signals that the selection needs, and that were dead at that time with none in their place. */
  deadAt(endedSeconds: number): Track[] {
    const signals = this.tracks.filter((track) => track.hasConnected && !track.health.holdsMarkers);
    const hasDied = ({ health }: Track) =>
      endedSeconds - (health.diedSeconds ?? Infinity) > ENDING_SECONDS;
    const wasReplaced = ({ header, health }: Track) =>
      signals.some(
        (other) => other.header.name === header.name && other.foundSeconds > health.diedSeconds!,
      );
    const isNeeded = (track: Track) =>
      this.selectors.some(
        (selector) =>
          this.matches(selector, track) &&
          (selector.needs === "each" || (selector.needs === "any" && signals.every(hasDied))),
      );
    return signals.filter((track) => hasDied(track) && !wasReplaced(track) && isNeeded(track));
  }

  /** A stream that matches a query and will not connect holds nobody up for long. */
  isComplete(): boolean {
    const nowSeconds = this.clock.nowSeconds();
    const allAnswered =
      this.selectors.every(({ isSingle, needs }) => isSingle || needs === "none") ||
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
    for (const [selector, streams] of this.present) this.update(selector, streams);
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

  private update(selector: Selector, streams: readonly FoundStream[]): void {
    const before = this.present.get(selector) ?? [];
    this.present.set(selector, streams);
    for (const found of streams) {
      const { uid } = found.header;
      this.matchedUids.get(selector)!.add(uid);
      const known = this.tracks.find((track) => track.uids.has(uid));
      if (!known) this.admit(selector, found);
      else this.heldBack.delete(uid);
      const hasReturned = !before.some(({ header }) => header.uid === uid);
      if (known?.header.uid === uid && hasReturned) known.follow(found);
    }
  }

  private admit(selector: Selector, found: FoundStream): void {
    const { header } = found;
    const nowSeconds = this.clock.nowSeconds();
    const absent = this.tracks.filter(
      (track) =>
        track.health.state !== "recording" && track.hasConnected && isAlike(track.header, header),
    );
    const ended = absent.filter(
      (track) =>
        track.health.holdsMarkers && !track.isMoving && track.header.hostname === header.hostname,
    );
    // A script that is run again sends its first marker at once, so there is no time to judge it.
    if (ended.length === 1) {
      this.heldBack.delete(header.uid);
      return ended[0]!.moveTo(found);
    }
    const mayBeReturn = absent.some(({ health }) => !health.holdsMarkers) || ended.length > 1;
    if (!this.heldBack.has(header.uid)) this.heldBack.set(header.uid, nowSeconds);
    if (mayBeReturn && nowSeconds - this.heldBack.get(header.uid)! < SUCCESSION_SECONDS) return;
    this.heldBack.delete(header.uid);
    this.tracks.push(new Track(this.context.store.newStreamId(), found, this.context));
    const namesakes = this.tracks.filter((track) => this.matches(selector, track));
    if (selector.isSingle && namesakes.length > 1) {
      const list = namesakes.map(({ id, health }) => `#${id} ${health.label}`).join(", ");
      const text = `${namesakes.length} streams match "${selector.label}", and each is recorded: ${list}. To pick one, use ${setting("selection.queries")}.`;
      this.context.notify({ level: "warning", text });
    }
  }
}
