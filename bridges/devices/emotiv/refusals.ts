import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import { WARNING } from "./messages.js";

export const ERROR = {
  cloudFailed: -32000,
  noLicence: -32002,
  offline: -32003,
  headsetUnavailable: -32004,
  sessionExists: -32005,
  noSession: -32007,
  sessionInactive: -32012,
  invalidToken: -32014,
  expiredToken: -32015,
  streamUnavailable: -32016,
  noQuota: -32019,
  wrongCredentials: -32021,
  licenceExpired: -32024,
  licenceNotForApp: -32027,
  loggedOut: -32033,
  tokenOfOtherUser: -32034,
  notApproved: -32102,
  loginRefused: -32108,
  authorizationRefused: -32109,
  cloudTokenRefreshing: -32130,
  tokenOfOtherApp: -32135,
  appUnpublished: -32142,
  headsetNotReady: -32152,
  mustAuthorizeAgain: -32170,
  unknownMethod: -32601,
  invalidParameters: -32602,
  internal: -32603,
};

const RAW_EEG_REMEDY =
  "Raw EEG needs a licence that allows other apps to read it. " +
  "A PRO or student licence alone is not enough: " +
  "ask Emotiv for raw EEG access, and enable EEG for your app in your Emotiv account.";
const LOG_IN_AGAIN =
  "Emotiv's cloud refused the login. Log out of EMOTIV Launcher, and log in again.";
const UPDATE = "This version of Cortex does not understand the request. Update EMOTIV Launcher.";
const LOG_IN = "Nobody is logged in. Log in to EMOTIV Launcher.";

/** Faults that only the user can mend. */
const REMEDIES = new Map([
  [ERROR.noLicence, `No licence was found for this app. ${RAW_EEG_REMEDY}`],
  [
    ERROR.offline,
    "Cortex has no internet connection, and needs one to authorize. Connect to the internet.",
  ],
  [ERROR.streamUnavailable, `The stream is not available. ${RAW_EEG_REMEDY}`],
  [
    ERROR.noQuota,
    `This computer has no sessions left, and got none from the licence. Check the licence in your Emotiv account, and that ${setting("debit")} is not 0.`,
  ],
  [
    ERROR.wrongCredentials,
    "The client id or secret is wrong. Copy EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET again " +
      "from the Cortex app in your Emotiv account.",
  ],
  [ERROR.licenceExpired, "The licence has expired. Renew it in your Emotiv account."],
  [
    ERROR.licenceNotForApp,
    "This app may not use the licence. Use an app of the account that holds the licence.",
  ],
  [ERROR.loggedOut, LOG_IN],
  [
    ERROR.appUnpublished,
    "The app is unpublished, so only its owner can use it. Log in to EMOTIV Launcher as its " +
      "owner, or create an app in your own account.",
  ],
  [ERROR.notApproved, "The app is not approved. Approve it in EMOTIV Launcher."],
  [ERROR.loginRefused, LOG_IN_AGAIN],
  [ERROR.authorizationRefused, LOG_IN_AGAIN],
  [ERROR.unknownMethod, UPDATE],
  [ERROR.invalidParameters, UPDATE],
  [WARNING.loggedOut, LOG_IN],
  [
    WARNING.declined,
    "Access was declined. Approve the app in EMOTIV Launcher, then start the bridge again.",
  ],
  [
    WARNING.unfitForBluetooth,
    "The headset's settings do not work over Bluetooth. Use the dongle, or set 128 Hz without " +
      "motion in EMOTIV Launcher, over the USB cable.",
  ],
  [
    WARNING.motionMustBeOff,
    "The headset cannot connect with motion on. Turn motion off in EMOTIV Launcher, over the " +
      "USB cable, or use the dongle.",
  ],
]);

const COME_CLOSER = "Check that the headset is on, charged and in range.";
const STALE = "The session or its token is no longer valid. The bridge asks for a new one.";

const TOKEN_FAULTS = [
  ERROR.invalidToken,
  ERROR.expiredToken,
  ERROR.tokenOfOtherUser,
  ERROR.tokenOfOtherApp,
  ERROR.mustAuthorizeAgain,
];

/** Faults that the same request may not meet a moment later. */
const MOMENTARY_FAULTS = new Map([
  [ERROR.cloudTokenRefreshing, "Cortex is renewing its login. Wait a moment."],
  [ERROR.cloudFailed, "Emotiv's cloud failed. If this continues, check the internet connection."],
  [ERROR.internal, "Cortex failed. If this continues, restart EMOTIV Launcher."],
]);

/** Faults that a new connection may cure. */
const PASSING_FAULTS = new Map([
  ...MOMENTARY_FAULTS,
  ...TOKEN_FAULTS.map((code) => [code, STALE] as const),
  [ERROR.headsetUnavailable, `The headset is not available. ${COME_CLOSER}`],
  [
    ERROR.sessionExists,
    "This app already has a session with the headset. Stop any other bridge that uses it.",
  ],
  [ERROR.noSession, STALE],
  [ERROR.sessionInactive, STALE],
  [
    ERROR.headsetNotReady,
    "The headset is not ready. If it is on its USB cable, unplug it: it streams only wirelessly.",
  ],
  [WARNING.subscriptionsCancelled, `The subscriptions were cancelled. ${COME_CLOSER}`],
  [WARNING.sessionClosed, `The session was closed. ${COME_CLOSER}`],
  [WARNING.wrongHeadset, "The headset's details are wrong. Pair it again in EMOTIV Launcher."],
  [WARNING.cannotConnect, `The headset could not be connected. ${COME_CLOSER}`],
  [WARNING.connectTimedOut, `Connecting to the headset timed out. ${COME_CLOSER}`],
  [WARNING.headsetDropped, `The headset stopped sending. ${COME_CLOSER}`],
]);

/** Whether a warning with this code ends the attempt to stream. */
export function isFault(code: number): boolean {
  return REMEDIES.has(code) || PASSING_FAULTS.has(code);
}

/** Cortex's code, in an error that `explainRefusal` made. */
export function refusalCode(error: unknown): number {
  return error instanceof Error && typeof error.cause === "number" ? error.cause : NaN;
}

export const isMomentary = (error: unknown): boolean => MOMENTARY_FAULTS.has(refusalCode(error));
export const isTokenFault = (error: unknown): boolean => TOKEN_FAULTS.includes(refusalCode(error));

/** Cause and remedy for an error or a warning. `what` says what Cortex did, and `said` its words. */
export function explainRefusal(what: string, code: number, said: string): Error {
  const passing = PASSING_FAULTS.get(code);
  const remedy =
    passing ?? REMEDIES.get(code) ?? "Look up the code in Emotiv's Cortex API documentation.";
  const message = `Cortex ${what} (${code}${said && `, "${said}"`}). ${remedy}`;
  return passing ? new Error(message, { cause: code }) : new UserError(message, { cause: code });
}
