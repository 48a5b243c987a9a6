import { createServer, type AddressInfo, type Socket } from "node:net";
import { UserError, codeOf, messageOf } from "../core/errors.js";
import { decodeNarrow } from "../core/text/decode.js";

export const MAX_LINE_BYTES = 65_536;
const MAX_CONNECTIONS = 64;
/** Any web page can make a browser post to a local port, with a body of its choice. */
const HTTP_START = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|PRI) (\/|\*|http)/;
const HTTP_LINE = /^[A-Z]+ \S+ HTTP\/\d/;
/** How a TLS handshake, as for https, begins. */
const TLS_START = Buffer.of(0x16, 0x03);
/** Scripts end their lines with LF, CR, both, or a C string's zero. */
const LINE_ENDS = [0x0a, 0x0d, 0];
/** How long text without a line end waits for the rest. */
const UNENDED_LINE_MS = 250;

export interface LineServerOptions {
  host: string;
  port: number;
  /** Such as `markers`, for messages. */
  purpose: string;
  nowSeconds(): number;
  /** `arrivedSeconds` is when the line's first byte came. */
  onLine(line: string, socket: Socket, arrivedSeconds: number): void;
  onRefusal(text: string): void;
  /** Called once the peer has sent all. Default: close at once. */
  onEnd?(socket: Socket): void;
}

export interface Listener {
  port: number;
  close(): void;
}

export function listenError(
  error: unknown,
  purpose: string,
  host: string,
  port: number,
): UserError {
  const cause =
    codeOf(error) === "EADDRINUSE" ? "another program uses that port" : messageOf(error);
  return new UserError(
    `Cannot listen for ${purpose} on ${host}:${port}: ${cause}. Choose another port or address.`,
    { cause: error },
  );
}

/** Returns what delivers a line that has not been ended yet. */
function readLines(socket: Socket, options: LineServerOptions): () => void {
  let pending: Buffer = Buffer.alloc(0);
  let arrivedSeconds = 0;
  let timer: NodeJS.Timeout | undefined;
  const refuse = (cause: string): void => {
    options.onRefusal(`A connection for ${options.purpose} was dropped: ${cause}.`);
    pending = Buffer.alloc(0);
    socket.destroy();
  };
  const deliver = (length: number, isEnded: boolean): void => {
    const line = decodeNarrow(pending.subarray(0, length)).replace(/^\uFEFF/, "");
    pending = pending.subarray(length + 1);
    if (HTTP_LINE.test(line) || (!isEnded && HTTP_START.test(line))) refuse("it uses HTTP");
    else if (line.trim() !== "") options.onLine(line, socket, arrivedSeconds);
  };
  const deliverRest = (): void => {
    clearTimeout(timer);
    if (!socket.destroyed || socket.errored) deliver(pending.length, false);
  };
  socket.on("data", (bytes) => {
    const nowSeconds = options.nowSeconds();
    if (pending.length === 0) arrivedSeconds = nowSeconds;
    pending = pending.length === 0 ? bytes : Buffer.concat([pending, bytes]);
    clearTimeout(timer);
    if (TLS_START.equals(pending.subarray(0, 2))) return refuse("it uses HTTPS");
    while (!socket.destroyed) {
      const end = pending.findIndex((byte) => LINE_ENDS.includes(byte));
      if ((end < 0 ? pending.length : end) > MAX_LINE_BYTES) {
        return refuse(`a line is longer than the limit of ${MAX_LINE_BYTES} bytes`);
      }
      if (end < 0) break;
      deliver(end, true);
      arrivedSeconds = nowSeconds;
    }
    if (pending.length > 0) timer = setTimeout(deliverRest, UNENDED_LINE_MS);
  });
  socket.on("end", () => {
    deliverRest();
    if (options.onEnd) options.onEnd(socket);
    else socket.end();
  });
  // A script that closes without reading its answers resets the connection. It has only left.
  socket.on("error", deliverRest).on("close", () => clearTimeout(timer));
  return deliverRest;
}

/** A TCP server for one message a line. It also takes a last line that lacks its line end. */
export async function serveLines(options: LineServerOptions): Promise<Listener> {
  const { host, port, purpose } = options;
  const sockets = new Map<Socket, () => void>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.set(socket, readLines(socket, options));
    socket.on("close", () => sockets.delete(socket));
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("drop", () =>
    options.onRefusal(
      `Over ${MAX_CONNECTIONS} connections for ${purpose} are open, which is the limit, so one was refused.`,
    ),
  );
  await new Promise<void>((resolve, reject) => {
    server.on("error", (error) => reject(listenError(error, purpose, host, port)));
    server.listen(port, host, resolve);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const [socket, deliverRest] of sockets) {
        deliverRest();
        socket.destroySoon();
        // A peer that does not read its answers would hold the process.
        socket.unref();
      }
    },
  };
}
