import { once } from "node:events";
import { readFile, stat } from "node:fs/promises";
import { WebSocket } from "ws";
import { UserError, codeOf, messageOf } from "../../../core/errors.js";
import { explainFileError } from "../../../core/files.js";
import { setting } from "../../../core/setting-names.js";
import type { EmotivSettings } from "./settings.js";
import { certificatesIn, systemRoots } from "./system-roots.js";

const OPEN_TIMEOUT_MS = 10_000;
const MAX_MESSAGE_BYTES = 1024 * 1024;
const ROOT_SOURCE = "certificates/rootCA.pem of github.com/Emotiv/cortex-example";

async function readRoots(path: string): Promise<string[]> {
  const refusal = new UserError(
    `${path} is not a certificate. Set ${setting("ca")} to ${ROOT_SOURCE}.`,
  );
  let bytes: Buffer;
  try {
    if ((await stat(path)).size > MAX_MESSAGE_BYTES) throw refusal;
    bytes = await readFile(path);
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
  const roots = certificatesIn(bytes);
  if (roots.length === 0) throw refusal;
  return roots;
}

const isUntrusted = (error: unknown): boolean => /CERT|SIGNATURE|ISSUER/.test(codeOf(error) ?? "");

function explainOpenError(error: unknown, { url, ca }: EmotivSettings): Error {
  const code = codeOf(error) ?? "";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return new UserError(
      `The certificate at ${url} is for another host name. Use the name that it was made for, ` +
        `as in ${setting("url", "wss://localhost:6868")}.`,
    );
  }
  if (isUntrusted(error)) {
    const cause = ca
      ? `cannot be verified with ${ca}`
      : "is signed by a root certificate that is not known to this computer or the Launcher's folder";
    return new UserError(
      `The certificate at ${url} ${cause} (${code}), so no credentials were sent. ` +
        `Give Cortex's root certificate with ${setting("ca")}: Emotiv's is ${ROOT_SOURCE}.`,
    );
  }
  const message =
    `Cortex does not answer at ${url} (${code || messageOf(error)}). ` +
    `Start EMOTIV Launcher and log in, or correct ${setting("url")}.`;
  const isPassing = code === "ECONNRESET" || /timed out/.test(messageOf(error));
  return isPassing ? new Error(message) : new UserError(message);
}

async function connect(
  url: string,
  ca: string[] | undefined,
  signal: AbortSignal,
): Promise<WebSocket> {
  const socket = new WebSocket(url, {
    ca,
    rejectUnauthorized: true,
    handshakeTimeout: OPEN_TIMEOUT_MS,
    maxPayload: MAX_MESSAGE_BYTES,
    perMessageDeflate: false,
    // The decoder counts a garbled message, where ws would end the connection.
    skipUTF8Validation: true,
  });
  // Each error is followed by "close", which is what the client acts on.
  socket.on("error", () => undefined);
  try {
    await once(socket, "open", { signal });
    return socket;
  } catch (error) {
    socket.terminate();
    throw error;
  }
}

/** A WebSocket to Cortex, whose certificate has been verified. */
export async function openSocket(
  settings: EmotivSettings,
  signal: AbortSignal,
): Promise<WebSocket> {
  const given = settings.ca === undefined ? undefined : await readRoots(settings.ca);
  try {
    return await connect(settings.url, given, signal).catch(async (error: unknown) => {
      const roots = !given && isUntrusted(error) ? await systemRoots() : [];
      if (roots.length === 0) throw error;
      return connect(settings.url, roots, signal);
    });
  } catch (error) {
    throw explainOpenError(error, settings);
  }
}
