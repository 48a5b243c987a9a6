import { UserError } from "../../../core/errors.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { CortexClient } from "./client.js";
import {
  authorize,
  findHeadset,
  gainAccess,
  openSession,
  subscribe,
  type Credentials,
} from "./handshake.js";
import { createCortexDecoder } from "./protocol.js";
import { emotivSettings, type EmotivSettings } from "./settings.js";
import { openSocket } from "./socket.js";

/** A bridge stays with its first headset, so that it never reconnects to someone else's head. */
const chosenHeadsets = new WeakMap<EmotivSettings, string>();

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

async function stream(settings: EmotivSettings, link: Link): Promise<void> {
  const credentials = readCredentials();
  const socket = await openSocket(settings, link.signal);
  try {
    const client = new CortexClient(socket, link);
    client.conceal(credentials.clientSecret, credentials.clientId);
    const handshake = { client, link, settings, credentials };
    await gainAccess(handshake);
    const token = await authorize(handshake);
    const headset = await findHeadset(handshake, chosenHeadsets.get(settings) ?? settings.headset);
    chosenHeadsets.set(settings, headset.id);
    await subscribe(handshake, await openSession(handshake, token, headset), headset);
    link.expectSamples();
    await client.ended;
  } finally {
    // Cortex ends the session when its socket closes.
    socket.removeAllListeners("message").terminate();
  }
}

export const bridge: BridgeDefinition<EmotivSettings> = {
  settings: emotivSettings,
  example: { ca: "rootCA.pem", latencyMs: 70 },
  formFields: ["headset"],
  defaultCompensation: "per-second",
  // A headset that is switched off just goes quiet, and Cortex keeps no backlog.
  patienceSeconds: 0,
  settingsOfAddress: ({ protocol, href }) => (protocol === "wss:" ? { url: href } : undefined),
  createDecoder: createCortexDecoder,
  async connect(settings, link) {
    try {
      await stream(settings, link);
    } catch (error) {
      if (!link.signal.aborted) throw error;
    }
  },
};
