import { connect } from "node:net";
import { networkInterfaces } from "node:os";
import type { Clock } from "../../core/clock.js";
import { codeOf } from "../../core/errors.js";

const KNOCKS = 4;
const KNOCK_TIMEOUT_SECONDS = 0.05;
const FRESH_SECONDS = 60;
const MAX_PEERS = 256;

export interface Peer {
  address: string;
  port: number;
}

function isThisHost(address: string): boolean {
  const plain = address.replace(/^::ffff:/, "");
  const own = Object.values(networkInterfaces()).flat();
  return plain.startsWith("127.") || own.some((entry) => entry?.address === plain);
}

/**
 * An ICMP echo needs privileges. But nothing listens on the port that a marker came from, so the
 * sender's system refuses a connection to it at once, which takes one round trip too.
 */
function knock({ address, port }: Peer, clock: Clock): Promise<number | undefined> {
  return new Promise((resolve) => {
    let sentSeconds = clock.nowSeconds();
    const socket = connect({ host: address, port });
    const cancel = clock.after(KNOCK_TIMEOUT_SECONDS, () => end(false));
    const end = (wasAnswered: boolean): void => {
      resolve(wasAnswered ? clock.nowSeconds() - sentSeconds : undefined);
      cancel();
      socket.destroy();
    };
    socket.on("connectionAttempt", () => (sentSeconds = clock.nowSeconds()));
    socket.on("connect", () => end(true));
    socket.on("error", (error) => end(codeOf(error) === "ECONNREFUSED"));
  });
}

async function shortestRoundTrip(peer: Peer, clock: Clock): Promise<number | undefined> {
  const times: number[] = [];
  for (let count = 0; count < KNOCKS; count++) {
    const seconds = await knock(peer, clock);
    if (seconds !== undefined) times.push(seconds);
  }
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** How long a marker from each host takes to get here: half the shortest round trip, or 0. */
export class TravelTimes {
  private readonly known = new Map<string, { seconds: Promise<number>; askedSeconds: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly warn: (text: string) => void,
    private readonly isLocal = isThisHost,
  ) {}

  secondsFrom(peer: Peer): Promise<number> {
    const askedSeconds = this.clock.nowSeconds();
    const entry = this.known.get(peer.address);
    if (entry && askedSeconds - entry.askedSeconds < FRESH_SECONDS) return entry.seconds;
    if (!entry && this.known.size >= MAX_PEERS) return Promise.resolve(0);
    const seconds = this.measure(peer, entry?.seconds);
    this.known.set(peer.address, { seconds, askedSeconds });
    return seconds;
  }

  private async measure(peer: Peer, earlier: Promise<number> | undefined): Promise<number> {
    if (this.isLocal(peer.address)) return 0;
    const roundTripSeconds = await shortestRoundTrip(peer, this.clock);
    if (roundTripSeconds !== undefined) return roundTripSeconds / 2;
    if (!earlier) {
      this.warn(
        `The network delay to ${peer.address} cannot be measured, so its markers are timed on arrival.`,
      );
    }
    return earlier ?? 0;
  }
}
