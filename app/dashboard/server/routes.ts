import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { basename } from "node:path";
import { pipeline } from "node:stream/promises";
import { UserError } from "../../../core/errors.js";
import type { Dashboard } from "../dashboard.js";
import { COMMANDS, DATA_FILE, type Command } from "./commands.js";

const MAX_BODY_BYTES = 1e6;
const PAGE_FOLDER = new URL("../page/", import.meta.url);
const PAGE_FILES = new Map([
  ["/", { file: "index.html", type: "text/html; charset=utf-8" }],
  ["/main.js", { file: "main.js", type: "text/javascript; charset=utf-8" }],
  ["/main.css", { file: "main.css", type: "text/css; charset=utf-8" }],
  ["/icon.svg", { file: "icon.svg", type: "image/svg+xml" }],
]);
/** Anyone may have put a page in the data folder, so it runs nothing and is not of our origin. */
const REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:";

export class HttpRefusal extends UserError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  // A form on another site cannot send this type.
  if (!/^application\/json\b/i.test(request.headers["content-type"] ?? ""))
    throw new HttpRefusal(415, "Send JSON, with the content type application/json.");
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_BODY_BYTES) throw new HttpRefusal(413, `Send at most ${MAX_BODY_BYTES} bytes.`);
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new UserError("The request is not JSON.");
  }
}

async function sendDataFile(name: string, response: ServerResponse, { context }: Dashboard) {
  const path = await context.folder.pathOf(name);
  const facts = DATA_FILE.test(name) ? await stat(path).catch(() => undefined) : undefined;
  if (!facts?.isFile()) throw new HttpRefusal(404, `There is no recording or report "${name}".`);
  const isReport = /\.html$/i.test(name);
  const fileName = encodeURIComponent(basename(path)).replace(/['()*]/g, "_");
  response.writeHead(200, {
    "Content-Type": isReport ? "text/html; charset=utf-8" : "application/octet-stream",
    "Content-Disposition": `${isReport ? "inline" : "attachment"}; filename*=UTF-8''${fileName}`,
    "Content-Security-Policy": REPORT_POLICY,
  });
  await pipeline(createReadStream(path), response);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new UserError("The address is malformed.");
  }
}

/** Answers a request that has passed the guard. */
export async function route(
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
  dashboard: Dashboard,
): Promise<void> {
  const name = /^\/api\/(.+)$/.exec(path)?.[1];
  const method = name ? "POST" : "GET";
  if (request.method !== method) throw new HttpRefusal(405, `Use ${method} here.`);
  const page = PAGE_FILES.get(path);
  if (page) {
    const bytes = await readFile(new URL(page.file, PAGE_FOLDER));
    response.writeHead(200, { "Content-Type": page.type }).end(bytes);
  } else if (path.startsWith("/files/")) {
    await sendDataFile(decoded(path.slice("/files/".length)), response, dashboard);
  } else if (name && Object.hasOwn(COMMANDS, name)) {
    const command: Command<unknown> = COMMANDS[name as keyof typeof COMMANDS];
    const result = await command.run(dashboard, await readJson(request));
    dashboard.publish();
    response.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify({ result }));
  } else throw new HttpRefusal(404, "There is nothing at this address.");
}
