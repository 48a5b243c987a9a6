import { createServer, type AddressInfo, type Socket } from "node:net";
import { UserError, codeOf, messageOf } from "../core/errors.js";

export const LOOPBACK = "127.0.0.1";
export const MAX_LINE_BYTES = 65_536;
const MAX_CONNECTIONS = 64;
/** Any web page can make a browser post to a local port, with a body of its choice. */
const HTTP_START = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|PRI) (\/|\*|http)/;
const HTTP_LINE = /^[A-Z]+ \S+ HTTP\/\d/;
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
  const cause = codeOf(error) === "EADDRINUSE" ? "another program listens there" : messageOf(error);
  return new UserError(
    `Cannot listen for ${purpose} on ${host}:${port}: ${cause}. Choose another port or address.`,
    { cause: error },
  );
}

function readLines(socket: Socket, options: LineServerOptions): void {
  let pending: Buffer = Buffer.alloc(0);
  let arrivedSeconds = 0;
  let timer: NodeJS.Timeout | undefined;
  const refuse = (cause: string): void => {
    options.onRefusal(`A connection for ${options.purpose} was dropped: ${cause}.`);
    socket.destroy();
  };
  const deliver = (length: number, isEnded: boolean): void => {
    const line = pending.toString("utf8", 0, length).replace(/^\uFEFF|\r$/g, "");
    pending = pending.subarray(length + 1);
    if (HTTP_LINE.test(line) || (!isEnded && HTTP_START.test(line))) refuse("it speaks HTTP");
    else if (line.trim() !== "") options.onLine(line, socket, arrivedSeconds);
  };
  const deliverRest = (): void => {
    clearTimeout(timer);
    if (!socket.destroyed) deliver(pending.length, false);
  };
  socket.on("data", (bytes) => {
    const nowSeconds = options.nowSeconds();
    if (pending.length === 0) arrivedSeconds = nowSeconds;
    pending = pending.length === 0 ? bytes : Buffer.concat([pending, bytes]);
    clearTimeout(timer);
    while (!socket.destroyed) {
      const end = pending.indexOf("\n");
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
  // A peer that resets its connection has only left.
  socket.on("error", () => undefined).on("close", () => clearTimeout(timer));
}

/** A TCP server for one message a line. It also takes a last line that lacks its line end. */
export async function serveLines(options: LineServerOptions): Promise<Listener> {
  const { host, port, purpose } = options;
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    readLines(socket, options);
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("drop", () =>
    options.onRefusal(
      `Over ${MAX_CONNECTIONS} connections for ${purpose} are open, so one was refused.`,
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
      for (const socket of sockets) socket.destroySoon();
    },
  };
}
