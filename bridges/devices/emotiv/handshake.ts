import { z } from "zod";
import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import type { CortexClient } from "./client.js";
import {
  WARNING,
  headsetShape,
  subscribeResultShape,
  subscribedMessage,
  type Headset,
} from "./messages.js";
import { ERROR } from "./refusals.js";
import type { EmotivSettings } from "./settings.js";

const POLL_SECONDS = 0.5;
/** The first looks for a headset come sooner, and without a word to the user. */
const QUICK_POLLS_SECONDS = [0.05, 0.1, 0.2, 0.4];
const ROUNDS_BETWEEN_CONNECTS = 10;

export type Credentials = Record<"clientId" | "clientSecret", string>;

export interface Handshake {
  client: CortexClient;
  link: Link;
  settings: EmotivSettings;
  credentials: Credentials;
}

/** Waits, if need be, until the user has approved the app. */
export async function gainAccess({ client, link, credentials }: Handshake): Promise<void> {
  const shape = z.object({ accessGranted: z.boolean() });
  const isGranted = async (method: string): Promise<boolean> =>
    (await client.request(method, credentials, shape)).accessGranted;
  if ((await isGranted("hasAccessRight")) || (await isGranted("requestAccess"))) return;
  link.notice("Waiting for you to approve this app in EMOTIV Launcher.");
  while (!client.warnings.has(WARNING.approved) && !(await isGranted("hasAccessRight")))
    await client.pause(POLL_SECONDS);
}

/** Gives the token. */
export async function authorize(handshake: Handshake, debit = 0): Promise<string> {
  const { client, link, credentials } = handshake;
  const shape = z.object({ cortexToken: z.string().min(1), warning: z.unknown().optional() });
  const result = await client.request("authorize", { ...credentials, debit }, shape);
  client.conceal(result.cortexToken);
  if (result.warning)
    link.notice("Emotiv's licence agreement is pending. Accept it in the Launcher.");
  return result.cortexToken;
}

function chooseHeadset(headsets: Headset[], wantedId: string | undefined): Headset | undefined {
  if (wantedId) return headsets.find(({ id }) => id.toLowerCase() === wantedId.toLowerCase());
  const connected = headsets.filter(({ status }) => status === "connected");
  const candidates = connected.length > 0 ? connected : headsets;
  if (candidates.length <= 1) return candidates[0];
  const ids = candidates.map(({ id }) => id).join(", ");
  throw new UserError(
    `Cortex sees several headsets: ${ids}. Choose one with ${setting("headset")}.`,
  );
}

/** Waits until the headset is in range and connected. */
export async function findHeadset(handshake: Handshake, wantedId?: string): Promise<Headset> {
  const { client, link } = handshake;
  const control = (params: Record<string, string>): Promise<unknown> =>
    client.request("controlDevice", params, z.unknown());
  let lastNotice = "";
  let hasScanned = false;
  let nextConnectRound = 0;
  for (let round = 0; ; round++) {
    const headsets = await client.request("queryHeadsets", {}, z.array(headsetShape));
    const headset = chooseHeadset(headsets, wantedId);
    client.headsetId = headset?.id;
    if (headset?.status === "connected") return headset;
    if (headset?.status === "discovered" && round >= nextConnectRound) {
      nextConnectRound = round + ROUNDS_BETWEEN_CONNECTS;
      await control({ command: "connect", headset: headset.id });
    } else if (!headset && (!hasScanned || client.warnings.delete(WARNING.scanFinished))) {
      hasScanned = true;
      // A scan harms the data of headsets that are streaming, so there is none unless needed.
      await control({ command: "refresh" });
    }
    const others = headset ? "" : headsets.map(({ id }) => id).join(", ");
    const notice =
      `Waiting for ${headset?.id ?? wantedId ?? "a headset"}. ` +
      `Check that it is on, charged and in range.${others && ` Cortex sees only: ${others}.`}`;
    if (round >= QUICK_POLLS_SECONDS.length && notice !== lastNotice)
      link.notice((lastNotice = notice));
    await client.pause(QUICK_POLLS_SECONDS[round] ?? POLL_SECONDS);
  }
}

interface Session {
  cortexToken: string;
  session: string;
}

/** Debits the licence only when Cortex asks for it, so that reconnecting does not drain it. */
export async function openSession(
  handshake: Handshake,
  token: string,
  headset: Headset,
): Promise<Session> {
  const { client, settings } = handshake;
  const create = async (cortexToken: string): Promise<Session> => {
    const params = { cortexToken, headset: headset.id, status: "active" };
    const { id } = await client.request("createSession", params, z.object({ id: z.string() }));
    return { cortexToken, session: id };
  };
  try {
    return await create(token);
  } catch (error) {
    const needsDebit = error instanceof Error && error.cause === ERROR.noQuota;
    if (!needsDebit || settings.debit === 0) throw error;
    return create(await authorize(handshake, settings.debit));
  }
}

/** No stream is declared unless the EEG was granted, so that none is opened and stays empty. */
export async function subscribe(
  { client, link, settings }: Handshake,
  session: Session,
  headset: Headset,
): Promise<void> {
  if (!headset.settings?.eegRate) {
    throw new Error(`Cortex gives no sampling rate for ${headset.id}. Switch it off and on.`);
  }
  const hasMotion = Boolean(headset.settings.memsRate);
  const others = settings.streams.filter(
    (name) => name !== "markers" && (name !== "mot" || hasMotion),
  );
  const hasEeg = (streams: { streamName?: string }[]): boolean =>
    streams.some(({ streamName }) => streamName === "eeg");
  const { success, failure } = await client.request(
    "subscribe",
    { ...session, streams: [...new Set(["eeg", ...others])] },
    subscribeResultShape,
    ({ success: streams }) =>
      hasEeg(streams) && link.receive(subscribedMessage({ headset, streams })),
  );
  if (!hasEeg(success)) {
    const refusal = failure.find((each) => hasEeg([each])) ?? { code: ERROR.streamUnavailable };
    throw client.explain("refused the EEG stream", refusal);
  }
  for (const { streamName, code } of failure) {
    link.notice(`Cortex refused the ${streamName} stream (${code}). The EEG goes on without it.`);
  }
}
