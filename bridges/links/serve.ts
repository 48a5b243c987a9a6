import { createServer, type Socket } from "node:net";
import { z } from "zod";
import { LAST_PORT } from "../../core/network.js";
import type { BridgeAccess, RunningEmulator } from "../emulation/emulator.js";
import { listenOnLoopback } from "../emulation/listen.js";
import { openPseudoTerminal } from "./pseudo-terminal.js";
import type { SerialDevice, Connector } from "./serial-device.js";

/** Where a serial emulator listens. */
export const serveSettings = {
  listen: z
    .int()
    .min(0)
    .max(LAST_PORT)
    .default(0)
    .describe("the TCP port on 127.0.0.1; 0 chooses a free one"),
  pty: z
    .boolean()
    .default(false)
    .describe("offer a pseudo-terminal instead of TCP (Linux and macOS)"),
};

export type ServeSettings = z.output<z.ZodObject<typeof serveSettings>>;

// A host that stops reading loses bytes, as it would on a serial line.
const MOST_UNREAD_BYTES = 1 << 20;

/** Serves a device to one host at a time. `port` is added to the bridge's settings. */
export async function serveSerial(
  settings: ServeSettings,
  device: SerialDevice,
  access: BridgeAccess,
): Promise<RunningEmulator> {
  const connector = settings.pty
    ? await openPseudoTerminal(device)
    : tcpConnector(settings, device);
  let isPlugged = false;
  let isClosed = false;
  let pending = Promise.resolve();
  const setPlugged = (plugged: boolean): Promise<void> => {
    const change = async (): Promise<void> => {
      if (plugged === isPlugged || (plugged && isClosed)) return;
      await (plugged ? connector.plug() : connector.unplug());
      isPlugged = plugged;
    };
    return (pending = pending.then(change, change));
  };
  await setPlugged(true);
  const address = connector.address();
  return {
    address,
    latencyMs: access.latencyMs,
    bridgeSettings: { ...access.bridgeSettings, port: address },
    setPlugged,
    close() {
      isClosed = true;
      return setPlugged(false);
    },
  };
}

function tcpConnector(settings: ServeSettings, device: SerialDevice): Connector {
  let port = settings.listen;
  let hangUp: (() => void) | undefined;
  const accept = (socket: Socket): void => {
    // The newest host wins, as the one before may have died without a word.
    hangUp?.();
    const session = device((bytes) => {
      if (socket.writable && socket.writableLength < MOST_UNREAD_BYTES) socket.write(bytes);
    });
    const end = (): void => {
      if (hangUp !== end) return;
      hangUp = undefined;
      socket.destroy();
      session.close();
    };
    hangUp = end;
    socket.on("data", (bytes) => session.receive(bytes));
    socket.on("error", end).on("close", end);
  };
  const server = createServer({ noDelay: true }, accept);
  return {
    address: () => `tcp://127.0.0.1:${port}`,
    async plug() {
      port = await listenOnLoopback(server, port);
    },
    async unplug() {
      hangUp?.();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
