import { once } from "node:events";
import { connect } from "node:net";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import type { Wire, WireListener } from "./wire.js";

export interface TcpAddress {
  host: string;
  port: number;
}

const CONNECT_TIMEOUT_MS = 5000;
const CLOSE_TIMEOUT_MS = 300;

export async function openTcp(
  address: TcpAddress,
  listener: WireListener,
  signal: AbortSignal,
): Promise<Wire> {
  const shown = `tcp://${address.host}:${address.port}`;
  const socket = connect({ ...address, noDelay: true, timeout: CONNECT_TIMEOUT_MS });
  socket.once("timeout", () => socket.destroy(new Error("no answer")));
  const closed = new Promise<void>((resolve) => socket.once("close", () => resolve()));
  let cause = "the other end closed it";
  socket.on("error", (error) => (cause = codeOf(error) ?? error.message));
  try {
    await once(socket, "connect", { signal });
  } catch (error) {
    socket.destroy();
    if (codeOf(error) === "ENOTFOUND")
      throw new UserError(`There is no host "${address.host}". Check the spelling of ${shown}.`);
    // Not a UserError: the other end may simply not have started yet.
    throw new Error(
      `Cannot connect to ${shown} (${codeOf(error) ?? messageOf(error)}). ` +
        "Check the address, and that the device's server is running.",
      { cause: error },
    );
  }
  socket.setTimeout(0);
  socket.on("data", (bytes) => listener.onBytes(bytes));
  socket.on("close", () =>
    listener.onLost(new Error(`Lost the connection to ${shown}: ${cause}.`)),
  );
  return {
    write: (bytes) => void socket.write(bytes),
    async close() {
      // Destroying a socket with unread input resets it, which could discard our last bytes.
      const giveUp = setTimeout(() => socket.destroy(), CLOSE_TIMEOUT_MS);
      socket.end();
      await closed;
      clearTimeout(giveUp);
    },
  };
}
