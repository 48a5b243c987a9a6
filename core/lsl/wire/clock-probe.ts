import { randomInt } from "node:crypto";
import type { Socket } from "node:dgram";
import { hostClock } from "../../clock.js";
import { isLoopback } from "../../network.js";
import type { ClockOffset } from "../transport.js";
import { familyOf } from "../config.js";
import { renderProbe } from "./messages.js";
import { ANY_ADDRESS, LOOPBACK, udpSocket } from "./sockets.js";

/** The error of an offset is at most half its round trip, so a short one ends the round early. */
const ENOUGH = [
  { answers: 3, roundTripSeconds: 0.0002 },
  { answers: 8, roundTripSeconds: 0.001 },
  { answers: 24, roundTripSeconds: Infinity },
];
const RESEND_MS = 125;
const RESENDS = 8;

/** A sender that is slow to answer holds up the others for no longer than this. */
const TURN_MS = 10;

let lastTurn = Promise.resolve();

/** An answer that waits behind those of other streams looks late, so rounds take turns. */
function inTurn(run: (endTurn: () => void) => void): void {
  lastTurn = lastTurn.then(async () => {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((endTurn) => {
      timer = setTimeout(endTurn, TURN_MS);
      run(endTurn);
    });
    clearTimeout(timer);
  });
}

/** `text` is an answer: the wave's id, our sending time, and the sender's times of receipt and reply. */
function offsetFromAnswer(
  text: string,
  waveId: number,
  returnSeconds: number,
): ClockOffset | undefined {
  const [id, sent = NaN, received = NaN, replied = NaN] = text.trim().split(/\s+/).map(Number);
  const roundTripSeconds = returnSeconds - sent - (replied - received);
  if (id !== waveId || !Number.isFinite(roundTripSeconds) || roundTripSeconds < 0) return undefined;
  return {
    senderSeconds: (received + replied) / 2,
    offsetSeconds: -(received - sent + (replied - returnSeconds)) / 2,
    roundTripSeconds,
  };
}

/**
 * Measures one sender's clock. Each probe follows the last one's answer at once, while both
 * processes are awake: that gives shorter round trips, and fewer wake-ups, than spaced probes.
 */
export class ClockProbe {
  private readonly socket: Socket;
  private isClosed = false;
  private round?: { hear(bytes: Buffer, returnSeconds: number): void; finish(): void };

  constructor(
    private readonly address: string,
    private readonly port: number,
  ) {
    const family = familyOf(address);
    this.socket = udpSocket(family);
    this.socket.on("message", (bytes) => this.round?.hear(bytes, hostClock.nowSeconds()));
    this.socket.bind({
      address: (isLoopback(address) ? LOOPBACK : ANY_ADDRESS)[family],
      exclusive: true,
    });
  }

  /** The offset with the shortest round trip, or undefined if no answer came within a second. */
  measure(onDone: (offset: ClockOffset | undefined) => void): void {
    inTurn((endTurn) => {
      const finish = (offset?: ClockOffset): void => {
        endTurn();
        onDone(offset);
      };
      if (this.isClosed) finish();
      else this.runRound(finish);
    });
  }

  private runRound(onDone: (offset: ClockOffset | undefined) => void): void {
    const waveId = randomInt(2 ** 31 - 1);
    let best: ClockOffset | undefined;
    let answers = 0;
    let resends = 0;
    const send = (): void => {
      const probe = renderProbe(waveId, hostClock.nowSeconds());
      this.socket.send(probe, this.port, this.address);
    };
    const finish = (): void => {
      clearInterval(timer);
      this.round = undefined;
      onDone(best);
    };
    const hear = (bytes: Buffer, returnSeconds: number): void => {
      const offset = offsetFromAnswer(bytes.toString("latin1"), waveId, returnSeconds);
      if (!offset) return;
      if (!best || offset.roundTripSeconds < best.roundTripSeconds) best = offset;
      answers++;
      const { roundTripSeconds } = best;
      if (ENOUGH.some((it) => answers >= it.answers && roundTripSeconds <= it.roundTripSeconds)) {
        finish();
      } else send();
    };
    const timer = setInterval(() => (++resends < RESENDS ? send() : finish()), RESEND_MS);
    this.round = { hear, finish };
    send();
  }

  /** A round under way ends with what it has. Call it once. */
  close(): void {
    this.isClosed = true;
    this.round?.finish();
    this.socket.close();
  }
}
