import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFile, stat } from "node:fs/promises";
import { WebSocket } from "ws";
import { UserError, codeOf, messageOf } from "../../../core/errors.js";
import { explainFileError } from "../../../core/files.js";
import { setting } from "../../../core/setting-names.js";
import type { EmotivSettings } from "./settings.js";

const OPEN_TIMEOUT_MS = 10_000;
const MAX_MESSAGE_BYTES = 1024 * 1024;
const ROOT_SOURCE = "certificates/rootCA.pem of github.com/Emotiv/cortex-example";
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** The certificates in a PEM file, however an editor saved it, or in a DER file as Windows exports. */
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
  // PEM is ASCII, so dropping the zeros reads UTF-16 too.
  const text = bytes.toString("latin1").replaceAll("\0", "").replace(/\r\n?/g, "\n");
  try {
    return (text.match(PEM_CERTIFICATE) ?? [bytes]).map((each) =>
      new X509Certificate(each).toString(),
    );
  } catch {
    throw refusal;
  }
}

function explainOpenError(error: unknown, { url, ca }: EmotivSettings): Error {
  const code = codeOf(error) ?? "";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return new UserError(
      `The certificate at ${url} is for another host name. Use the name that it was made for, ` +
        `as in ${setting("url", "wss://localhost:6868")}.`,
    );
  }
  if (/CERT|SIGNATURE|ISSUER/.test(code)) {
    const cause = ca ? `is not vouched for by ${ca}` : "is signed by a root that is not known here";
    return new UserError(
      `The certificate at ${url} ${cause} (${code}), so no credentials were sent. ` +
        `Give Cortex's root with ${setting("ca")}: Emotiv's is ${ROOT_SOURCE}.`,
    );
  }
  const message =
    `Cortex does not answer at ${url} (${code || messageOf(error)}). ` +
    `Start EMOTIV Launcher and log in, or correct ${setting("url")}.`;
  const isPassing = code === "ECONNRESET" || /timed out/.test(messageOf(error));
  return isPassing ? new Error(message) : new UserError(message);
}

/** A WebSocket to Cortex, whose certificate has been verified. */
export async function openSocket(
  settings: EmotivSettings,
  signal: AbortSignal,
): Promise<WebSocket> {
  const socket = new WebSocket(settings.url, {
    ca: settings.ca === undefined ? undefined : await readRoots(settings.ca),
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
    throw explainOpenError(error, settings);
  }
}
