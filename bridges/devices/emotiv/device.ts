import { UserError } from "../../../core/errors.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { CortexClient } from "./client.js";
import { findHeadset } from "./find-headset.js";
import {
  authorize,
  openSession,
  renewToken,
  subscribe,
  type CortexState,
  type Credentials,
} from "./handshake.js";
import { createCortexDecoder } from "./protocol.js";
import { isTokenFault } from "./refusals.js";
import { emotivSettings, type EmotivSettings } from "./settings.js";
import { openSocket } from "./socket.js";

/** A token lasts for 48 hours. */
const RENEWAL_SECONDS = 12 * 3600;

function readCredentials(): Credentials {
  const read = (name: string): string => {
    const value = process.env[name]?.trim();
    if (value) return value;
    throw new UserError(
      `${name} is not set. Create a Cortex app in your Emotiv account, and put its id and secret ` +
        "in the environment variables EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET.",
    );
  };
  return { clientId: read("EMOTIV_CLIENT_ID"), clientSecret: read("EMOTIV_CLIENT_SECRET") };
}

async function stream(settings: EmotivSettings, link: Link, state: CortexState): Promise<void> {
  const credentials = readCredentials();
  const socket = await openSocket(settings, link.signal);
  try {
    const client = new CortexClient(socket, link);
    client.conceal(credentials.clientSecret, credentials.clientId);
    const handshake = { client, link, settings, credentials, state };
    await authorize(handshake);
    const headset = await findHeadset(client, link, state.headsetId ?? settings.headset);
    await openSession(handshake, headset);
    await subscribe(handshake, headset);
    Object.assign(state, { headsetId: headset.id, hasStreamed: true, hasDebited: false });
    link.expectSamples();
    for (;;) {
      await client.pause(RENEWAL_SECONDS);
      // No fault here is worth ending the session for.
      await renewToken(handshake).catch(() => undefined);
    }
  } finally {
    // Cortex ends the session when its socket closes.
    socket.removeAllListeners("message").terminate();
  }
}

export const bridge: BridgeDefinition<EmotivSettings, CortexState> = {
  settings: emotivSettings,
  example: { ca: "rootCA.pem", latencyMs: 70 },
  formFields: ["headset"],
  defaultCompensation: "per-second",
  // Cortex keeps the session through 30 s without radio, and then says that it has ended.
  patienceSeconds: 35,
  settingsOfAddress: ({ protocol, href }) => (protocol === "wss:" ? { url: href } : undefined),
  createDecoder: createCortexDecoder,
  async connect(settings, link, state) {
    try {
      await stream(settings, link, state);
    } catch (error) {
      if (isTokenFault(error)) state.token = undefined;
      if (!link.signal.aborted) throw error;
    }
  },
};
