import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, isIPv6, type Socket } from "node:net";
import type { Clock } from "../../core/clock.js";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { LOOPBACK } from "../../core/network.js";
import { setting } from "../../core/setting-names.js";
import { decodeNarrow } from "../../core/text/decode.js";
import { MAX_LINE_BYTES, listenError, serveLines, type Listener } from "../line-server.js";
import { TravelTimes, type Peer } from "./round-trip.js";

/** Beside LabRecorder's control port. */
export const DEFAULT_MARKER_PORT = 22346;
const SEND_TIMEOUT_MS = 10_000;
/** Sent once a sender has closed its side. Scripts that never read are not disturbed by it. */
const RECORDED = "RECORDED\n";
const REFUSED = "REFUSED ";
const MAX_ANSWER_CHARACTERS = 2 * MAX_LINE_BYTES;

/** Why a marker was refused, if it was. */
type Refusal = string | undefined;
const FREE_PORT_TRIES = 10;

export interface MarkerPorts {
  port: number;
  /** Resolves once every marker that has arrived has been passed on. */
  close(): Promise<void>;
}

export interface MarkerAddress {
  port: number;
  host?: string;
}

async function listenOnBoth(
  { host = LOOPBACK, port }: MarkerAddress,
  clock: Clock,
  take: (text: string, peer: Peer, arrivedSeconds: number) => Promise<Refusal>,
  warn: (text: string) => void,
): Promise<Listener> {
  const answers = new WeakMap<Socket, Promise<Refusal>>();
  const tcp = await serveLines({
    host,
    port,
    purpose: "markers",
    nowSeconds: () => clock.nowSeconds(),
    onLine(line, socket, arrivedSeconds) {
      const { remoteAddress = LOOPBACK, remotePort = 0 } = socket;
      const taken = take(line, { address: remoteAddress, port: remotePort }, arrivedSeconds);
      const both = Promise.all([answers.get(socket), taken]);
      answers.set(
        socket,
        both.then(([earlier, refusal]) => earlier ?? refusal),
      );
    },
    onEnd(socket) {
      const answer = answers.get(socket);
      if (!answer) return void socket.end();
      void answer.then((refusal) => socket.end(refusal ? `${REFUSED}${refusal}\n` : RECORDED));
    },
    onRefusal: warn,
  });
  const udp = createSocket(isIPv6(host) ? "udp6" : "udp4");
  udp.on("message", (bytes, peer) => {
    const arrivedSeconds = clock.nowSeconds();
    void take(decodeNarrow(bytes), peer, arrivedSeconds);
  });
  const close = (): void => {
    tcp.close();
    udp.close();
  };
  await once(udp.bind(tcp.port, host), "listening").catch((error) => {
    close();
    throw listenError(error, "markers", host, tcp.port);
  });
  udp.on("error", (error) => warn(`A marker may be lost: ${error.message}.`));
  return { port: tcp.port, close };
}

/** Takes a marker for each TCP line and each UDP datagram, timed by when it left its sender. */
export async function listenForMarkers(
  address: MarkerAddress,
  clock: Clock,
  onMarker: (text: string, hostSeconds: number) => Refusal,
  warn: (text: string) => void,
  travel = new TravelTimes(clock, warn),
): Promise<MarkerPorts> {
  let passedOn = Promise.resolve<Refusal>(undefined);
  const take = (message: string, peer: Peer, arrivedSeconds: number): Promise<Refusal> => {
    // Senders written in C pad their datagrams with zeros.
    const text = message.replaceAll("\0", "").trim();
    if (!text) return Promise.resolve("The marker is empty.");
    const travelSeconds = travel.secondsFrom(peer);
    passedOn = passedOn.then(async () => onMarker(text, arrivedSeconds - (await travelSeconds)));
    return passedOn;
  };
  // A port that is free for TCP may be taken for UDP.
  for (let tries = address.port === 0 ? FREE_PORT_TRIES : 1; ; tries--) {
    try {
      const listener = await listenOnBoth(address, clock, take, warn);
      const close = async (): Promise<void> => {
        listener.close();
        await passedOn;
      };
      return { port: listener.port, close };
    } catch (error) {
      if (tries === 1) throw error;
    }
  }
}

/** Over TCP, and only done once the recorder has said that it took the marker. */
export async function sendMarker(
  text: string,
  { host = LOOPBACK, port }: MarkerAddress,
): Promise<void> {
  if (text.trim() === "" || /[\r\n]/.test(text) || Buffer.byteLength(text) > MAX_LINE_BYTES) {
    throw new UserError(
      `A marker must be one line of text, of 1 to ${MAX_LINE_BYTES} bytes. Change it.`,
    );
  }
  const socket = connect({ host, port, noDelay: true, timeout: SEND_TIMEOUT_MS });
  socket.on("timeout", () => socket.destroy(new Error("it does not answer")));
  let answer = "";
  try {
    for await (const piece of socket.end(`${text}\n`).setEncoding("utf8")) {
      answer += String(piece);
      if (answer.length > MAX_ANSWER_CHARACTERS) break;
    }
  } catch (error) {
    const cause =
      codeOf(error) === "ECONNREFUSED" ? "no program is listening there" : messageOf(error);
    throw new UserError(
      `The marker was not delivered to ${host}:${port}: ${cause}. Start "driftlock record" with ${setting("markers.listen")}, or give its ${setting("port")}.`,
    );
  } finally {
    socket.destroy();
  }
  if (answer === RECORDED) return;
  throw new UserError(
    answer.startsWith(REFUSED)
      ? answer.slice(REFUSED.length).trim()
      : `${host}:${port} did not confirm the marker. Check that this is the recorder's marker port, and read the recorder's messages.`,
  );
}
