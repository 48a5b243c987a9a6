import { untilAborted, type Clock } from "../../core/clock.js";
import type { Link } from "../runtime/device.js";
import type { OpenWire } from "./wire.js";

export type Match<Reply, Wanted extends Reply> =
  ((reply: Reply) => reply is Wanted) | ((reply: Reply) => boolean);

const QUIET_SECONDS = 0.2;
const LONGEST_DRAIN_SECONDS = 1.5;

/** A bridge's side of an open wire. `Reply` is what its decoder puts in `reply` events. */
export interface Conversation<Reply> {
  /** Aborts when the bridge stops or the wire is lost. */
  readonly signal: AbortSignal;
  /** What the device said while the wire was being opened, such as what a BLE device offers. */
  readonly heardOnOpening: readonly Reply[];
  write(bytes: ArrayLike<number>): void;
  /** Does nothing on a wire that has no baud rate. */
  setBaud(baudRate: number): void;
  /**
   * Writes the bytes, if any, and gives the first matching reply from then on, or undefined at the
   * deadline. Several may wait at once. Rejects when `signal` aborts, which ends the set-up.
   */
  ask<Wanted extends Reply = Reply>(
    bytes: ArrayLike<number>,
    matches: Match<Reply, Wanted>,
    timeoutSeconds: number,
  ): Promise<Wanted | undefined>;
  /** The last bytes to send before closing, such as the command to stop streaming. */
  sayOnClose(...messages: ArrayLike<number>[]): void;
}

/**
 * All of a bridge's `connect`: opens the wire, hands its bytes to the link, runs `setUp`, and stays
 * open. Resolves once the link aborts; rejects if the wire is lost or `setUp` fails.
 */
export async function converse<Reply>(
  link: Pick<Link, "clock" | "signal" | "receive">,
  open: OpenWire,
  setUp: (conversation: Conversation<Reply>) => Promise<void> | void,
): Promise<void> {
  const ending = new AbortController();
  const { signal } = ending;
  const stop = (): void => ending.abort();
  const waiting = new Set<(reply: Reply) => void>();
  const onBytes = (bytes: Uint8Array, lane?: number): void => {
    if (signal.aborted) return;
    try {
      for (const reply of link.receive(bytes, lane))
        for (const offer of waiting) offer(reply as Reply);
    } catch (error) {
      ending.abort(error);
    }
  };

  const nextReply = (matches: (reply: Reply) => boolean, timeoutSeconds: number) =>
    new Promise<Reply | undefined>((resolve) => {
      const finish = (reply?: Reply): void => {
        cancel();
        waiting.delete(offer);
        signal.removeEventListener("abort", giveUp);
        resolve(reply);
      };
      const giveUp = (): void => finish();
      const offer = (reply: Reply): void => (matches(reply) ? finish(reply) : undefined);
      const cancel = link.clock.after(timeoutSeconds, giveUp);
      waiting.add(offer);
      signal.addEventListener("abort", giveUp);
    });

  if (link.signal.aborted) return;
  link.signal.addEventListener("abort", stop);
  try {
    const heardOnOpening: Reply[] = [];
    const keep = (reply: Reply): void => void heardOnOpening.push(reply);
    waiting.add(keep);
    const wire = await open({ onBytes, onLost: (error) => ending.abort(error) }, signal);
    waiting.delete(keep);
    let lastWords: ArrayLike<number>[] = [];
    const send = (bytes: ArrayLike<number>): void => {
      if (bytes.length > 0) wire.write(Uint8Array.from(bytes));
    };
    try {
      signal.throwIfAborted();
      await setUp({
        signal,
        heardOnOpening,
        write: (bytes) => (signal.aborted ? undefined : send(bytes)),
        setBaud: (baudRate) => wire.setBaud?.(baudRate),
        sayOnClose: (...messages) => void (lastWords = messages),
        async ask<Wanted extends Reply>(
          bytes: ArrayLike<number>,
          matches: Match<Reply, Wanted>,
          timeoutSeconds: number,
        ) {
          signal.throwIfAborted();
          const answer = nextReply(matches, timeoutSeconds);
          send(bytes);
          const reply = await answer;
          signal.throwIfAborted();
          return reply as Wanted | undefined;
        },
      });
      await untilAborted(signal);
      signal.throwIfAborted();
    } finally {
      if (link.signal.aborted || !signal.aborted) lastWords.forEach(send);
      stop();
      await wire.close();
    }
  } catch (error) {
    if (!link.signal.aborted) throw error;
  } finally {
    link.signal.removeEventListener("abort", stop);
  }
}

/** Sends the command to stop, and waits for what a device that was left streaming still sends. */
export async function quieten<Reply>(
  talk: Conversation<Reply>,
  clock: Clock,
  stop: ArrayLike<number>,
  replySeconds = QUIET_SECONDS,
): Promise<void> {
  const endSeconds = clock.nowSeconds() + LONGEST_DRAIN_SECONDS;
  let heard = await talk.ask(stop, () => true, replySeconds);
  while (heard && clock.nowSeconds() < endSeconds)
    heard = await talk.ask([], () => true, QUIET_SECONDS);
}
