import { once } from "node:events";
import { request, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { Dashboard } from "../../../app/dashboard/dashboard.js";
import { DataFolder } from "../../../app/dashboard/data-folder.js";
import { serveDashboard } from "../../../app/dashboard/server/serve.js";
import type { DashboardState } from "../../../app/dashboard/state.js";
import { CLI_PATH } from "../../support/processes.js";
import { scratchFolder } from "../../support/scratch.js";
import { openPeer } from "./ui.js";

interface Asking {
  headers?: OutgoingHttpHeaders;
  /** With one, it is a POST. */
  body?: string;
}

/** Talks to a dashboard as its page does. Unlike `fetch`, it sends the path and headers as given. */
export function clientOf(url: string) {
  const { port } = new URL(url);
  const ask = (path: string, { headers, body }: Asking = {}) =>
    new Promise<{ status: number; text: string; headers: IncomingHttpHeaders }>(
      (resolve, reject) => {
        const method = body === undefined ? "GET" : "POST";
        const options = { host: "127.0.0.1", port, path, method, headers, agent: false };
        request(options, async (response) => {
          const text = Buffer.concat(await response.toArray()).toString();
          resolve({ status: response.statusCode!, text, headers: response.headers });
        })
          .on("error", reject)
          .end(body);
      },
    );
  const post = (name: string, input: unknown, headers: OutgoingHttpHeaders = {}) =>
    ask(`/api/${name}`, {
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(input),
    });
  const dial = (headers: Record<string, string> = {}, path = "/live") => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}${path}`, { headers });
    onTestFinished(() => socket.on("error", () => {}).terminate());
    return socket;
  };
  return {
    port,
    ask,
    post,
    /** Rejects with the text that the page would show. */
    async call(name: string, input: unknown = {}) {
      const { status, text } = await post(name, input);
      if (status !== 200) throw new Error(text);
      return JSON.parse(text).result;
    },
    /** The status with which a WebSocket is answered: 101 if it is let in. */
    handshake: (headers?: Record<string, string>, path?: string) =>
      new Promise<number | undefined>((resolve) => {
        dial(headers, path)
          .on("upgrade", ({ statusCode }) => resolve(statusCode))
          .on("unexpected-response", (_, { statusCode }) => resolve(statusCode));
      }),
    async openPage() {
      const socket = dial();
      const page = { socket, state: {} as DashboardState, frames: [] as Float64Array[] };
      socket.on("message", (data: Buffer, isBinary) => {
        if (isBinary) page.frames.push(new Float64Array(new Uint8Array(data).buffer));
        else Object.assign(page.state, JSON.parse(data.toString()).changes);
      });
      await once(socket, "message");
      return page;
    },
  };
}

/** A dashboard in this process, on an empty data folder inside another folder. */
export async function serve({ needsToken = false, isEmulated = true } = {}) {
  const outside = scratchFolder();
  const folder = await DataFolder.open(join(outside, "data"));
  const transport = await openPeer();
  const dashboard = await Dashboard.open({
    folder,
    transport,
    launcher: { cliPath: CLI_PATH, settingNames: "page" },
    isEmulated,
    deviceWaitSeconds: 90,
    onNotice() {},
  });
  const server = await serveDashboard(dashboard, { host: "127.0.0.1", port: 0, needsToken });
  onTestFinished(async () => {
    server.close();
    await dashboard.close();
  });
  return { ...clientOf(server.url), url: server.url, dashboard, root: folder.root, outside };
}
