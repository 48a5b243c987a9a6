import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Conversation } from "../../links/conversation.js";
import type { Link } from "../../runtime/device.js";
import type { Heard } from "./decoder.js";
import { COMMAND, MEASUREMENT, STATUS, startCommand, type Measurement } from "./protocol.js";
import { mainSignal, wantedRateHz, type PolarSettings } from "./settings.js";

type Response = Extract<Heard, { kind: "response" }>;

const ANSWER_SECONDS = 5;
const TITLES: Record<Measurement, string> = {
  ecg: "ECG",
  ppg: "PPG",
  acceleration: "acceleration",
};

export function describePairing(): string {
  return (
    "Pair the sensor in the computer's Bluetooth settings and try again, or give " +
    `${setting("signal", "heart-rate")} to continue without ECG and PPG.`
  );
}

function describeRefusal(measurement: Measurement, status: number | undefined): string {
  const title = TITLES[measurement];
  switch (status) {
    case undefined:
      return `The sensor does not answer the request for ${title}. ${describePairing()}`;
    case STATUS.charging:
      return `The sensor gives no ${title} while it is charging. Take it off the charger.`;
    case STATUS.mtu:
      return `This Bluetooth adapter's packets are too short for ${title}. Use a newer adapter, or give ${setting("signal", "heart-rate")}.`;
    default:
      return `The sensor refuses to start ${title} (status ${status}). Close other apps that use it, and turn it off and on.`;
  }
}

/** Gives what went wrong, if anything did. */
async function start(talk: Conversation<Heard>, measurement: Measurement) {
  const type = MEASUREMENT[measurement];
  const ask = (bytes: number[]) =>
    talk.ask(
      bytes,
      (reply): reply is Response =>
        reply.kind === "response" &&
        reply.command === bytes[0] &&
        reply.measurement === measurement,
      ANSWER_SECONDS,
    );
  const offer = await ask([COMMAND.query, type]);
  if (!offer?.chosen) return describeRefusal(measurement, offer?.status);
  const command = startCommand(measurement, offer.chosen);
  let answer = await ask(command);
  // It was left running, perhaps at another rate, by a program that did not stop it.
  if (answer?.status === STATUS.alreadySo) {
    await ask([COMMAND.stop, type]);
    answer = await ask(command);
  }
  return answer?.status === STATUS.done ? undefined : describeRefusal(measurement, answer?.status);
}

export async function setUpPolar(
  talk: Conversation<Heard>,
  features: readonly Measurement[],
  settings: PolarSettings,
  link: Pick<Link, "notice">,
): Promise<void> {
  const main = mainSignal(settings, features);
  if (!main) {
    throw new UserError(
      `This sensor has no ${settings.signal.toUpperCase()}. ` +
        `Give ${setting("signal", mainSignal({ ...settings, signal: "auto" }, features))}, or choose another sensor with ${setting("ble")}.`,
    );
  }
  if (main === "heart-rate") return;
  const hasAcceleration =
    features.includes("acceleration") && wantedRateHz("acceleration", settings) > 0;
  const wanted: Measurement[] = hasAcceleration ? [main, "acceleration"] : [main];
  // An H10 that is left streaming stays on until its battery is flat.
  talk.sayOnClose(...wanted.map((measurement) => [COMMAND.stop, MEASUREMENT[measurement]]));
  for (const measurement of wanted) {
    const problem = await start(talk, measurement);
    if (problem && measurement === main) throw new Error(problem);
    if (problem) link.notice(problem);
  }
}
