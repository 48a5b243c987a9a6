import { z } from "zod";
import type { Link } from "../../runtime/device.js";
import type { CortexClient } from "./client.js";
import { WARNING, subscribeResultShape, subscribedMessage, type Headset } from "./messages.js";
import { ERROR, isTokenFault, refusalCode } from "./refusals.js";
import type { EmotivSettings } from "./settings.js";

const POLL_SECONDS = 0.5;
const RESUBSCRIBE_SECONDS = 2;

export type Credentials = Record<"clientId" | "clientSecret", string>;

/** What a bridge keeps from one connection to the next. */
export interface CortexState {
  /** Authorizing needs the internet. Renewing this does not. */
  token?: string;
  /** The first that streamed, so that the bridge never reconnects to someone else's head. */
  headsetId?: string;
  hasStreamed?: boolean;
  /** Since it last streamed. A fault that repeats must not drain the licence. */
  hasDebited?: boolean;
}

export interface Handshake {
  client: CortexClient;
  link: Link;
  settings: EmotivSettings;
  credentials: Credentials;
  state: CortexState;
}

/** Waits, if need be, until the user has approved the app. */
async function gainAccess({ client, link, credentials }: Handshake): Promise<void> {
  const shape = z.object({ accessGranted: z.boolean() });
  const isGranted = async (method: string): Promise<boolean> =>
    (await client.request(method, credentials, shape)).accessGranted;
  if ((await isGranted("hasAccessRight")) || (await isGranted("requestAccess"))) return;
  link.notice("Waiting for you to approve this app in EMOTIV Launcher.");
  while (!client.warnings.has(WARNING.approved) && !(await isGranted("hasAccessRight")))
    await client.pause(POLL_SECONDS);
}

async function requestToken(
  { client, link, credentials, state }: Handshake,
  method: string,
  params: object,
): Promise<void> {
  const shape = z.object({ cortexToken: z.string().min(1), warning: z.unknown().optional() });
  const result = await client.request(method, { ...credentials, ...params }, shape);
  client.conceal(result.cortexToken);
  state.token = result.cortexToken;
  if (result.warning)
    link.notice("Emotiv's licence agreement has not been accepted yet. Accept it in the Launcher.");
}

/** Gives the token another 48 hours. If Cortex will not, it is kept for as long as it is valid. */
export async function renewToken(handshake: Handshake): Promise<void> {
  const { client, state } = handshake;
  if (!state.token) return;
  client.conceal(state.token);
  try {
    await requestToken(handshake, "generateNewToken", { cortexToken: state.token });
  } catch (error) {
    if (Number.isNaN(refusalCode(error))) throw error;
    if (isTokenFault(error)) state.token = undefined;
  }
}

/** Leaves a valid token in the state. */
export async function authorize(handshake: Handshake): Promise<void> {
  await renewToken(handshake);
  if (handshake.state.token) return;
  await gainAccess(handshake);
  await requestToken(handshake, "authorize", { debit: 0 });
}

/** Spends one of the licence's sessions. It debits the licence only when Cortex asks for that. */
export async function openSession(handshake: Handshake, headset: Headset): Promise<void> {
  const { client, link, settings, state } = handshake;
  if (!headset.settings?.eegRate) {
    throw new Error(`Cortex gives no sampling rate for ${headset.id}. Switch it off and on.`);
  }
  const create = async (): Promise<void> => {
    const params = { cortexToken: state.token, headset: headset.id, status: "active" };
    client.sessionId = (
      await client.request("createSession", params, z.object({ id: z.string() }))
    ).id;
  };
  try {
    await create();
  } catch (error) {
    const { debit } = settings;
    if (refusalCode(error) !== ERROR.noQuota || debit === 0 || state.hasDebited) throw error;
    await requestToken(handshake, "authorize", { debit });
    state.hasDebited = true;
    link.notice(
      `This computer had no Cortex sessions left, so it requested ${debit} from the licence.`,
    );
    await create();
  }
}

/** No stream is declared unless the EEG was granted, so that none is opened and stays empty. */
export async function subscribe(
  { client, link, settings, state }: Handshake,
  headset: Headset,
): Promise<void> {
  const hasMotion = Boolean(headset.settings?.memsRate);
  const others = settings.streams.filter(
    (name) => name !== "markers" && (name !== "mot" || hasMotion),
  );
  const hasEeg = (streams: { streamName?: string }[]): boolean =>
    streams.some(({ streamName }) => streamName === "eeg");
  for (;;) {
    const { success, failure } = await client.request(
      "subscribe",
      {
        cortexToken: state.token,
        session: client.sessionId,
        streams: [...new Set(["eeg", ...others])],
      },
      subscribeResultShape,
      ({ success: streams }) =>
        hasEeg(streams) && link.receive(subscribedMessage({ headset, streams })),
    );
    if (hasEeg(success)) {
      for (const { streamName, code } of failure)
        link.notice(
          `Cortex refused the ${streamName} stream (${code}). The EEG continues without it.`,
        );
      return;
    }
    const refusal = failure.find((each) => hasEeg([each])) ?? { code: ERROR.streamUnavailable };
    const error = client.explain("refused the EEG stream", refusal);
    if (!state.hasStreamed) throw error;
    // A bridge that has streamed tries for ever, and each new connection would spend a session.
    link.notice(error.message);
    await client.pause(RESUBSCRIBE_SECONDS);
  }
}
