import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { sleep, untilAborted, withDeadline } from "../../../core/clock.js";
import { UserError, codeOf, messageOf } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import { ACTION, ID, LANE, MODE, SOCKET, encodeFrame, presetPayload, words } from "./packets.js";
import type { BeplusSettings } from "./settings.js";
import type { Reply } from "./tcp-protocol.js";

const TIMEOUT_SECONDS = 5;
const DRAIN_SECONDS = 0.2;
const STOP_SECONDS = 0.5;
const ANNOUNCEMENT_BYTES = 64;

/** One of the amplifier's three sockets. */
class Lane {
  /** Rejects when the socket closes or the link is stopped. */
  readonly ended: Promise<never>;
  private readonly socket: Socket;
  private onReply: ((reply: Reply) => void) | undefined;

  constructor(
    private readonly settings: BeplusSettings,
    private readonly link: Link,
    private readonly lane: number,
  ) {
    this.socket = connect({ host: settings.host, port: settings.tcpPorts[lane]!, noDelay: true });
    this.ended = new Promise((_, reject) => {
      const lose = (): void =>
        reject(new Error("The amplifier closed the connection. Check its power and network."));
      void untilAborted(link.signal).then(lose);
      this.socket
        .on("error", () => undefined)
        .on("close", lose)
        .resume();
    });
    this.ended.catch(() => undefined);
  }

  async open(): Promise<void> {
    const opening = once(this.socket, "connect", { signal: this.link.signal });
    try {
      await withDeadline(this.link.clock, TIMEOUT_SECONDS, opening, () => new Error("timed out"));
    } catch (error) {
      const { host, tcpPorts } = this.settings;
      throw new UserError(
        `No amplifier answers at ${host}:${tcpPorts[this.lane]} (${codeOf(error) ?? messageOf(error)}). ` +
          `Check ${setting("host")}, that it is on, and that EB Neuro's own software is closed.`,
      );
    }
  }

  /** Until this is called, what arrives is dropped. */
  listen(): void {
    this.socket.on("data", (bytes) => {
      for (const reply of this.link.receive(bytes, this.lane)) this.onReply?.(reply as Reply);
    });
  }

  async ask(what: string, id: number, payload?: Uint8Array): Promise<void> {
    const replied = new Promise<Reply>((resolve) => (this.onReply = resolve));
    this.socket.write(encodeFrame(id, payload));
    const reply = await withDeadline(
      this.link.clock,
      TIMEOUT_SECONDS,
      Promise.race([replied, this.ended]),
      () => new Error(`The amplifier did not answer when asked to ${what}. Switch it off and on.`),
    );
    if (reply.status === 0) return;
    throw new UserError(
      `The amplifier refused to ${what} (status ${reply.status}). Close EB Neuro's own software, ` +
        `try another ${setting("rateHz")}, or use the LSL route by leaving out ${setting("host")}.`,
    );
  }

  /** Sends last words, each once the one before is answered, without insisting. */
  async part(...frames: Uint8Array[]): Promise<void> {
    try {
      for (const frame of this.socket.destroyed ? [] : frames) {
        this.socket.write(frame);
        await withDeadline(
          this.link.clock,
          STOP_SECONDS,
          once(this.socket, "data"),
          () => new Error(),
        );
      }
    } catch {
      // An amplifier that is gone needs no telling to stop.
    }
    this.socket.destroy();
  }
}

async function prepare(setup: Lane): Promise<void> {
  setup.listen();
  await setup.ask("report its clients", ID.clientState);
  await setup.ask("accept a client", ID.announce, new Uint8Array(ANNOUNCEMENT_BYTES));
  await setup.ask("report its name", ID.device);
  await setup.ask("report its firmware", ID.firmware);
  await setup.ask("report its hardware", ID.hardware);
  for (const [name, socket] of Object.entries(SOCKET)) {
    await setup.ask(`enable its ${name} socket`, ID.socketState, words(socket, ACTION.enable));
    await setup.ask(`start its ${name} socket`, ID.socketState, words(socket, ACTION.start));
  }
}

async function sample(
  settings: BeplusSettings,
  link: Link,
  control: Lane,
  data: Lane,
): Promise<void> {
  const { rateHz, mainsHz } = settings;
  control.listen();
  await control.ask("go idle", ID.mode, words(MODE.idle, 0));
  await control.ask(`sample at ${rateHz} Hz`, ID.preset, presetPayload(rateHz, mainsHz));
  await control.ask("go idle", ID.mode, words(MODE.idle, 0));
  // Old packets wait on the data socket after a change of mode.
  await sleep(link.clock, DRAIN_SECONDS, link.signal);
  data.listen();
  await control.ask("start sampling", ID.mode, words(MODE.sample, 0));
  link.expectSamples();
  await Promise.race([control.ended, data.ended]);
}

/** The experimental direct route. */
export async function connectOverTcp(settings: BeplusSettings, link: Link): Promise<void> {
  const lanes = new Map<number, Lane>();
  const open = async (number: number): Promise<Lane> => {
    const lane = new Lane(settings, link, number);
    lanes.set(number, lane);
    await lane.open();
    return lane;
  };
  try {
    const setup = await open(LANE.setup);
    await prepare(setup);
    await setup.part();
    await sample(settings, link, await open(LANE.control), await open(LANE.data));
  } catch (error) {
    if (!link.signal.aborted) throw error;
  } finally {
    await lanes.get(LANE.control)?.part(encodeFrame(ID.mode, words(MODE.idle, 0)));
    for (const lane of lanes.values()) await lane.part();
    const disabling = Object.values(SOCKET).map((socket) =>
      encodeFrame(ID.socketState, words(socket, ACTION.disable)),
    );
    if (lanes.has(LANE.control)) await new Lane(settings, link, LANE.setup).part(...disabling);
  }
}
