import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { UserError, codeOf, messageOf } from "../../../core/errors.js";
import { LOOPBACK } from "../../../core/network.js";
import { setting } from "../../../core/setting-names.js";
import { converse, type Conversation } from "../../links/conversation.js";
import type { OpenWire } from "../../links/wire.js";
import type { Link } from "../../runtime/device.js";
import type { SmiSettings } from "./settings.js";
import { wordsOf } from "./text-protocol.js";

const REPLY_SECONDS = 1;

/** The server's address, and ours on the network that leads there. Nothing is sent. */
export async function routeToServer({
  host = LOOPBACK,
  serverPort,
}: SmiSettings): Promise<{ server: string; local: string }> {
  const probe = createSocket("udp4");
  try {
    probe.connect(serverPort, host);
    await once(probe, "connect");
    return { server: probe.remoteAddress().address, local: probe.address().address };
  } catch (error) {
    const Fault = codeOf(error) === "ENOTFOUND" ? UserError : Error;
    throw new Fault(
      `Cannot reach "${host}" (${messageOf(error)}). Check ${setting("host")} and the network.`,
    );
  } finally {
    probe.close();
  }
}

/** `key` is the setting that names the port. */
export async function bindUdp(address: string, port: number, key: string): Promise<Socket> {
  const socket = createSocket("udp4");
  try {
    await once(socket.bind(port, address), "listening");
    return socket;
  } catch (error) {
    socket.close();
    throw new UserError(
      `Cannot listen on UDP port ${port} (${codeOf(error) ?? messageOf(error)}). ` +
        `Close the program that uses it, or choose another with ${setting(key)}.`,
    );
  }
}

function udpWire(settings: SmiSettings): OpenWire {
  return async (listener) => {
    const { server, local } = await routeToServer(settings);
    const socket = await bindUdp(local, settings.listenPort, "listenPort");
    const lose = (error: Error): void =>
      listener.onLost(new Error(`Lost the network connection to ${server} (${error.message}).`));
    socket.on("error", lose);
    // The server may send from any of its ports.
    socket.on("message", (bytes, from) => from.address === server && listener.onBytes(bytes));
    let sent = Promise.resolve();
    return {
      write(bytes) {
        sent = new Promise((resolve) =>
          socket.send(bytes, settings.serverPort, server, (error) => {
            if (error) lose(error);
            resolve();
          }),
        );
      },
      close: () => sent.then(() => new Promise((resolve) => socket.close(resolve))),
    };
  };
}

async function startStreaming(talk: Conversation<string>, settings: SmiSettings): Promise<void> {
  const line = (command: string): Buffer => Buffer.from(`${command}\n`);
  const ask = (command: string, answer: string) =>
    talk.ask(line(command), (word) => word === answer, REPLY_SECONDS);
  talk.sayOnClose(line("ET_EST"));
  talk.write(line("ET_EST"));
  talk.write(line(`ET_FRM "${wordsOf(settings.format).join(" ")}"`));
  const pong = await ask("ET_PNG", "ET_PNG");
  if (pong) await ask("ET_SRT", "ET_SRT");
  if (await ask(settings.rateHz ? `ET_STR ${settings.rateHz}` : "ET_STR", "ET_SPL")) return;
  if (pong) return;
  throw new Error(
    `No iView X server answers at ${settings.host ?? LOOPBACK}:${settings.serverPort}. In its ` +
      "network settings, allow remote commands and streaming, and send to this computer's " +
      `port ${settings.listenPort}. Check the firewall too.`,
  );
}

export function connectOverUdp(settings: SmiSettings, link: Link): Promise<void> {
  return converse<string>(link, udpWire(settings), async (talk) => {
    await startStreaming(talk, settings);
    link.expectSamples();
  });
}
