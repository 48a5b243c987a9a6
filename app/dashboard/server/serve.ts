import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { isIPv6, type AddressInfo } from "node:net";
import { hostname } from "node:os";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import { UserError, messageOf } from "../../../core/errors.js";
import { listenError } from "../../../recorder/line-server.js";
import type { Dashboard } from "../dashboard.js";
import { Guard, tokenFor } from "./guard.js";
import { HttpRefusal, route } from "./routes.js";
import { Viewer } from "./viewer.js";

export interface ServeOptions {
  host: string;
  /** 0 takes a free one. */
  port: number;
  /** Ask for a token on loopback too. Any other address always needs one. */
  needsToken?: boolean;
}

const MAX_MESSAGE_BYTES = 100_000;
const HEADERS = {
  "Content-Security-Policy":
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Cache-Control": "no-store",
};

function splitTarget({ url = "" }: IncomingMessage): { path: string; token: string | null } {
  const [path = "", query] = url.split("?");
  return { path, token: new URLSearchParams(query).get("token") };
}

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  guard: Guard,
  dashboard: Dashboard,
): Promise<void> {
  for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
  try {
    const { path, token } = splitTarget(request);
    const refusal = guard.refusalOf(request.headers, token);
    if (refusal) throw new HttpRefusal(refusal.status, refusal.text);
    if (path !== "/" || !guard.isToken(token))
      return await route(path, request, response, dashboard);
    // The token leaves the address bar, where a screenshot or a bookmark would keep it.
    const cookie = `${guard.cookieName}=${token}; Path=/; HttpOnly; SameSite=Lax`;
    response.writeHead(303, { "Set-Cookie": cookie, Location: "/" }).end();
  } catch (error) {
    if (response.headersSent || response.destroyed) return void response.destroy();
    const { folder, notify } = dashboard.context;
    const isOurs = !(error instanceof UserError);
    const text = `${isOurs ? "driftlock itself failed. Please report this: " : ""}${messageOf(error)}`;
    if (isOurs) notify("error", text);
    const status = error instanceof HttpRefusal ? error.status : isOurs ? 500 : 400;
    request.resume();
    response.writeHead(status, { "Content-Type": "text/plain; charset=utf-8" });
    response.end(folder.shorten(text));
  }
}

function addressOf(host: string, port: number, token: string | undefined): string {
  const name = host === "0.0.0.0" || host === "::" ? hostname() : host;
  return `http://${isIPv6(name) ? `[${name}]` : name}:${port}/${token ? `?token=${token}` : ""}`;
}

/** Serves the page. `url` holds the token, if there is one. */
export async function serveDashboard(
  dashboard: Dashboard,
  { host, port, needsToken = false }: ServeOptions,
): Promise<{ url: string; close(): void }> {
  const token = tokenFor(host, needsToken);
  const guard = new Guard({ host, machineName: hostname(), token });
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  const server = createServer(
    (request, response) => void answer(request, response, guard, dashboard),
  );
  server.on("upgrade", (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    const target = splitTarget(request);
    const status =
      guard.refusalOf(request.headers, target.token)?.status ?? (target.path !== "/live" && 404);
    socket.on("error", () => socket.destroy());
    if (status) socket.end(`HTTP/1.1 ${status} Refused\r\n\r\n`, () => socket.destroy());
    else sockets.handleUpgrade(request, socket, head, (page) => new Viewer(page, dashboard));
  });
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw listenError(error, "the dashboard", host, port);
  });
  return {
    url: addressOf(host, (server.address() as AddressInfo).port, token),
    close() {
      for (const page of sockets.clients) page.terminate();
      server.close().closeAllConnections();
    },
  };
}
