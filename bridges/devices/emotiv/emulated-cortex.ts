import { randomUUID } from "node:crypto";
import { z } from "zod";
import {
  SESSION_ID,
  describeHeadset,
  offeredStreams,
  type HeadsetSettings,
} from "./emulated-headset.js";
import type { Credentials } from "./handshake.js";
import { WARNING, parseMessage } from "./messages.js";
import { ERROR } from "./refusals.js";

/** Each of these fails one method with one code. */
const FAILING_METHODS = {
  credentials: ["hasAccessRight", ERROR.wrongCredentials],
  "logged-out": ["hasAccessRight", ERROR.loggedOut],
  unpublished: ["authorize", ERROR.appUnpublished],
  offline: ["authorize", ERROR.offline],
  "no-licence": ["authorize", ERROR.noLicence],
  "licence-expired": ["authorize", ERROR.licenceExpired],
  "other-licence": ["authorize", ERROR.licenceNotForApp],
  "not-ready": ["createSession", ERROR.headsetNotReady],
} as const;

const REFUSALS = [
  "none",
  ...(Object.keys(FAILING_METHODS) as (keyof typeof FAILING_METHODS)[]),
  "approval-pending",
  "declined",
  "quota",
  "empty-licence",
  "offline-later",
  "busy",
  "no-headset",
  "bluetooth",
  "eeg",
  "motion",
] as const;

export const cortexSettings = {
  refuse: z.enum(REFUSALS).default("none").describe("how Cortex refuses the app"),
  sessions: z
    .int()
    .min(0)
    .optional()
    .describe("sessions left on this computer (default: no limit)"),
  dropSeconds: z
    .number()
    .positive()
    .default(30)
    .describe("how long Cortex keeps a session with a silent headset"),
};

export const EMULATED_CREDENTIALS: Credentials = {
  clientId: "emulated-client-id",
  clientSecret: "emulated-client-secret",
};

const requestShape = z.object({
  id: z.union([z.number(), z.string()]),
  method: z.string(),
  params: z.record(z.string(), z.unknown()).default({}),
});

type Params = Record<string, unknown>;
type Outcome = { result: unknown; warning?: number } | { code: number };

/** One app's connection. */
export interface Caller {
  session: "none" | "open" | "active";
  streams: Set<string>;
}

/** Cortex's side of the handshake. */
export class EmulatedCortex {
  isPlugged = true;
  private status: "unseen" | "discovered" | "connected" = "unseen";
  private quota: number;
  private readonly tokens = new Set<unknown>();
  /** The methods that have met the refusal "busy", which each meets once. */
  private readonly delayed = new Set<string>();

  constructor(
    private readonly settings: HeadsetSettings & z.output<z.ZodObject<typeof cortexSettings>>,
  ) {
    const hasNone = settings.refuse === "quota" || settings.refuse === "empty-licence";
    this.quota = settings.sessions ?? (hasNone ? 0 : Infinity);
  }

  /** Gives up on a silent headset. Returns the warnings for an app that had a session with it. */
  drop(caller: Caller): object[] {
    this.status = "discovered";
    if (caller.session === "none") return [];
    this.setSession({ status: "close" }, caller);
    return [
      { code: WARNING.headsetDropped, message: { headsetId: this.settings.headset } },
      { code: WARNING.subscriptionsCancelled, message: { sessionId: SESSION_ID } },
    ].map((warning) => ({ jsonrpc: "2.0", warning }));
  }

  /** The reply, and any warning that follows it. */
  answer(bytes: Uint8Array, caller: Caller): object[] {
    const request = requestShape.safeParse(parseMessage(bytes)).data;
    const outcome = request ? this.call(request.method, request.params, caller) : { code: -32600 };
    const reply = { jsonrpc: "2.0", id: request?.id ?? null };
    if ("code" in outcome)
      return [{ ...reply, error: { ...outcome, message: "Emulated refusal" } }];
    const { result, warning: code } = outcome;
    const message = request?.params.headset ? { headsetId: request.params.headset } : {};
    const warnings = code === undefined ? [] : [{ jsonrpc: "2.0", warning: { code, message } }];
    return [{ ...reply, result }, ...warnings];
  }

  private call(method: string, params: Params, caller: Caller): Outcome {
    const failing = Object.entries(FAILING_METHODS).find(([name]) => name === this.settings.refuse);
    if (failing?.[1][0] === method) return { code: failing[1][1] };
    if (this.settings.refuse === "busy" && !this.delayed.has(method)) {
      this.delayed.add(method);
      return { code: ERROR.cloudTokenRefreshing };
    }
    switch (method) {
      case "generateNewToken":
        return this.tokens.delete(params.cortexToken)
          ? this.newToken()
          : { code: ERROR.invalidToken };
      case "hasAccessRight":
      case "requestAccess":
      case "authorize":
        return this.admit(method, params);
      case "controlDevice":
        return this.control(params);
      case "queryHeadsets": {
        // A headset that is switched off turns to "connecting".
        const headset = describeHeadset(this.settings, this.isPlugged ? this.status : "connecting");
        return { result: this.status === "unseen" ? [] : [headset] };
      }
      case "createSession":
      case "updateSession":
      case "subscribe":
        if (!this.tokens.has(params.cortexToken)) return { code: ERROR.invalidToken };
        if (method === "createSession") return this.createSession(params, caller);
        if (caller.session === "none" || params.session !== SESSION_ID)
          return { code: ERROR.noSession };
        return method === "subscribe"
          ? this.subscribe(params, caller)
          : this.setSession(params, caller);
      default:
        return { code: ERROR.unknownMethod };
    }
  }

  private admit(method: string, params: Params): Outcome {
    // Any id and secret will do, so that nobody has to change their environment to try it.
    if (!params.clientId || !params.clientSecret) return { code: ERROR.wrongCredentials };
    const { refuse } = this.settings;
    const accessGranted = refuse !== "declined" && refuse !== "approval-pending";
    if (method === "authorize") {
      if (refuse === "offline-later" && this.tokens.size > 0) return { code: ERROR.offline };
      if (refuse !== "empty-licence") this.quota += Number(params.debit) || 0;
      return accessGranted ? this.newToken() : { code: ERROR.notApproved };
    }
    const isDeclined = method === "requestAccess" && refuse === "declined";
    return { result: { accessGranted }, warning: isDeclined ? WARNING.declined : undefined };
  }

  private newToken(): Outcome {
    const cortexToken = `emulated-token-${randomUUID()}`;
    this.tokens.add(cortexToken);
    return { result: { cortexToken } };
  }

  private control({ command, headset }: Params): Outcome {
    const { refuse } = this.settings;
    const result = { command };
    if (command === "refresh") {
      if (this.status === "unseen" && refuse !== "no-headset") this.status = "discovered";
      return { result, warning: WARNING.scanFinished };
    }
    if (command !== "connect") return { code: ERROR.invalidParameters };
    if (headset !== this.settings.headset) return { code: ERROR.headsetUnavailable };
    if (refuse === "bluetooth") return { result, warning: WARNING.unfitForBluetooth };
    this.status = "connected";
    return { result, warning: WARNING.headsetConnected };
  }

  private createSession(params: Params, caller: Caller): Outcome {
    const isThere = this.isPlugged && this.status === "connected";
    if (!isThere || params.headset !== this.settings.headset)
      return { code: ERROR.headsetUnavailable };
    if (this.settings.connection === "usb") return { code: ERROR.headsetNotReady };
    return caller.session === "none"
      ? this.setSession(params, caller)
      : { code: ERROR.sessionExists };
  }

  private setSession({ status }: Params, caller: Caller): Outcome {
    if (status === "active") {
      if (this.quota < 1) return { code: ERROR.noQuota };
      this.quota--;
    }
    caller.session = status === "active" || status === "open" ? status : "none";
    if (caller.session === "none") caller.streams.clear();
    return { result: { id: SESSION_ID, status } };
  }

  private subscribe(params: Params, caller: Caller): Outcome {
    const { refuse } = this.settings;
    const wanted = z.array(z.string()).catch([]).parse(params.streams);
    const isRefused = (name: string): boolean =>
      name === "eeg"
        ? refuse === "eeg" || caller.session !== "active"
        : name === "mot" && refuse === "motion";
    const success = offeredStreams(this.settings)
      .filter(({ streamName }) => wanted.includes(streamName) && !isRefused(streamName))
      .map((stream) => ({ ...stream, sid: SESSION_ID }));
    for (const { streamName } of success) caller.streams.add(streamName);
    const failure = wanted
      .filter((streamName) => !caller.streams.has(streamName))
      .map((streamName) => ({ streamName, code: ERROR.streamUnavailable, message: "Unavailable" }));
    return { result: { success, failure } };
  }
}
